//! Sampling at a fixed level, apart from any estimate.

use super::Run;
use super::options::Score;
use super::progress::Phase;
use super::settings::Kind;
use crate::base::check;
use crate::base::error::{Result, ensure};
use crate::sampling::chains::Constraint;
use crate::sampling::moves::{Moves, Terms};
use crate::statistics::ledger::Tuning;

/// Beyond that of any repeat.
const STREAM: u64 = 1 << 32;

impl Run<'_> {
    pub(super) fn held_terms(&self, threshold: f64) -> Terms {
        Terms {
            level: if self.settings.score == Score::Max {
                Constraint::visiting(threshold)
            } else {
                Constraint { gate: threshold, end: threshold }
            },
            horizon: self.settings.rate_steps,
            end_step: self.settings.steps,
            shoots: self.settings.moves.has(Moves::SHOOT),
            needs_crossings: self.settings.moves.has(Moves::SHOOT),
            notes_visits: false,
        }
    }

    /// Puts the chains above a fixed `threshold` of the run's score, for [`Run::sample_held`].
    ///
    /// They start from `path`, `[path_points][dim]` positions of overdamped dynamics, or else from those
    /// paths that the run holds which are above it. The run must be new or between passes, as a
    /// finished one is. Its estimate is untouched, and [`Run::sample`] ends the hold.
    pub fn hold(&mut self, threshold: f64, path: Option<&[f64]>) -> Result<()> {
        let settings = self.settings;
        ensure!(
            settings.kind == Kind::Paths,
            Unsupported,
            "hold: this needs paths, from a built-in system or forces"
        );
        ensure!(!self.progress.is_in_pass(), Order, "hold: a pass is under way; let it finish first");
        check::finite("threshold", threshold)?;
        let terms = self.held_terms(threshold);
        if let Some(path) = path {
            let is_inertial = self.paths.as_ref().is_some_and(|paths| paths.integrator.shape.inertial);
            ensure!(
                !is_inertial,
                Unsupported,
                "path: inertial dynamics can start only from a path that the run found"
            );
            check::length("path", path.len(), (terms.horizon + 1) * settings.dim)?;
            check::all_finite("path", path)?;
            self.attempt(|paths, ensemble| paths.seed_from_path(ensemble, path, terms))?;
        } else {
            ensure!(self.progress.has_paths, Order, "hold: the run has found no path yet; supply one");
            // If this fails, a level that is held already gets its marks back before its next sweep.
            self.progress.stale = if self.progress.phase == Phase::Held { settings.replicas } else { 0 };
            self.attempt(|paths, ensemble| paths.seed_from_chains(ensemble, terms))?;
        }
        if self.progress.phase != Phase::Held {
            self.begin_stream(STREAM);
        }
        let progress = &mut *self.progress;
        (progress.phase, progress.held_threshold, progress.has_paths, progress.part) =
            (Phase::Held, threshold, true, 0);
        progress.stale = 0;
        for (tuning, &r) in self.held.iter_mut().zip(&*self.first_r) {
            *tuning = Tuning { r, ..Tuning::default() };
        }
        Ok(())
    }

    /// Makes `sweeps` sweeps at the held level, and writes each sample's end value and running maximum as
    /// `[sweep][chain]`. Either slice may be empty. The first samples still remember their start.
    pub fn sample_held(&mut self, sweeps: usize, ends: &mut [f64], peaks: &mut [f64]) -> Result<()> {
        ensure!(self.progress.phase == Phase::Held, Order, "sample_held: no level is held; call hold first");
        let lanes = self.settings.lanes;
        for (name, given) in [("ends", ends.len()), ("peaks", peaks.len())] {
            check::length(name, given, if given == 0 { 0 } else { sweeps.saturating_mul(lanes) })?;
        }
        let (mut ends, mut peaks) = (ends.iter_mut(), peaks.iter_mut());
        for _ in 0..sweeps {
            self.sweep()?;
            self.progress.moves = self.progress.moves.wrapping_add(1);
            let marks = &*self.ensemble.replicas[0].chains.marks;
            marks.iter().zip(&mut ends).for_each(|(mark, end)| *end = mark.end);
            marks.iter().zip(&mut peaks).for_each(|(mark, peak)| *peak = mark.peak);
        }
        Ok(())
    }
}
