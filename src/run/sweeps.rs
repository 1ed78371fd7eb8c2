//! Sampling: one sweep after another, each of which moves every chain once.

use super::Run;
use super::options::Score;
use super::progress::Phase;
use super::settings::Kind;
use crate::base::error::{Result, ensure};
use crate::estimation::status::{Status, drive};
use crate::sampling::ensemble::Ensemble;
use crate::sampling::moves::{self, Move, Moves, Terms};
use crate::sampling::paths::Paths;
use crate::statistics::ledger::{Acceptance, Tuning};

/// The share of moves that are shifts; and where p(t) is measured, which depends on them alone.
const SHIFTING: f64 = 0.2;
const SHIFTING_FOR_RATE: f64 = 0.4;
/// The steps that [`Run::solve_until`] computes between calls to its observer: some milliseconds when inlined.
const STEPS_BETWEEN_CALLS: u64 = 1 << 22;

impl Run<'_> {
    /// Makes at most `max_sweeps` sweeps, and returns early when the status is not [`Status::Running`].
    ///
    /// A sweep simulates at most one path for each chain of each replica; the first of a level may replay
    /// each once more, and an exchange takes three.
    pub fn sample(&mut self, max_sweeps: u64) -> Result<Status> {
        ensure!(
            self.settings.kind == Kind::Paths,
            Order,
            "a black box or own sampler uses ask and tell, not sample or solve"
        );
        for _ in 0..max_sweeps {
            if self.status() != Status::Running {
                break;
            }
            self.enter_pass();
            let kind = self.sweep()?;
            self.record_sweep(kind);
        }
        Ok(self.status())
    }

    /// Samples and closes levels until the run needs nothing more.
    pub fn solve(&mut self) -> Result<Status> {
        self.solve_until(|_| false)
    }

    /// [`Run::solve`], with an observer that is called after every level and every few million steps. It stops
    /// the run by returning true.
    pub fn solve_until(&mut self, mut stops: impl FnMut(&mut Self) -> bool) -> Result<Status> {
        drive(|| {
            let status = self.advance()?;
            Ok(if status == Status::Running && stops(self) { Status::Stopped } else { status })
        })
    }

    /// One round of [`Run::solve`].
    pub(crate) fn advance(&mut self) -> Result<Status> {
        let sweep = (self.settings.lanes as u64 * self.settings.rate_steps as u64)
            .saturating_mul(self.settings.dim.max(1) as u64);
        match self.sample((STEPS_BETWEEN_CALLS / sweep).max(1))? {
            Status::LevelFull => self.close_level(),
            status => Ok(status),
        }
    }

    /// The move that the next sweep makes.
    pub(super) fn next_move(&self) -> Move {
        let (settings, progress) = (&self.settings, &*self.progress);
        let is_held = progress.phase == Phase::Held;
        if progress.level == 0 && !is_held {
            return Move::Draw;
        }
        if settings.replicas > 1
            && progress.moves % (settings.move_sweeps + settings.exchange_sweeps) >= settings.move_sweeps
        {
            return Move::Exchange;
        }
        let shifting =
            if !is_held && self.measures_visits(progress.level) { SHIFTING_FOR_RATE } else { SHIFTING };
        let shooting =
            if is_held { self.first_shooting() } else { self.ledger[progress.level].plan.shooting };
        let allowed = |kind: Moves, share: f64| if settings.moves.has(kind) { share } else { 0.0 };
        moves::pick(progress.moves, allowed(Moves::SHIFT, shifting), allowed(Moves::SHOOT, shooting))
    }

    pub(super) fn first_shooting(&self) -> f64 {
        if self.settings.score == Score::Max { 0.5 } else { 0.25 }
    }

    pub(super) fn tuning(&mut self, replica: usize) -> &mut Tuning {
        match self.progress.phase {
            Phase::Held => &mut self.held[replica],
            _ => &mut self.tunings[self.progress.level * self.settings.replicas + replica],
        }
    }

    /// Makes the next move on every replica. After a failure it takes up where it left off.
    pub(super) fn sweep(&mut self) -> Result<Move> {
        let (kind, terms, replicas) = (self.next_move(), self.terms(), self.settings.replicas);
        while self.progress.stale > 0 {
            let (replica, is_climbing) = (replicas - self.progress.stale, self.progress.is_in_pass());
            self.attempt(|paths, ensemble| paths.replay(ensemble, replica, terms, is_climbing))?;
            self.progress.stale -= 1;
        }
        while self.progress.part < replicas - usize::from(kind == Move::Exchange) {
            let replica = self.progress.part;
            let r = self.tuning(replica).r;
            let acceptance = self.attempt(|paths, ensemble| paths.make(ensemble, replica, kind, r, terms))?;
            self.record_acceptance(replica, kind, acceptance);
            self.progress.part += 1;
        }
        self.progress.part = 0;
        Ok(kind)
    }

    /// Does some work on paths, or else leaves the random numbers and the counts of work as they were.
    pub(super) fn attempt<T: Default>(
        &mut self,
        work: impl FnOnce(&mut Paths, &mut Ensemble) -> Result<T>,
    ) -> Result<T> {
        let (Some(paths), ensemble) = (&mut self.paths, &mut self.ensemble) else { return Ok(T::default()) };
        let before = ensemble.work;
        *ensemble.backup = *ensemble.generator;
        paths.integrator.steps_computed = 0;
        let outcome = work(paths, ensemble);
        match outcome {
            Ok(_) => {
                ensemble.work.steps = ensemble.work.steps.saturating_add(paths.integrator.steps_computed)
            }
            Err(_) => (*ensemble.generator, ensemble.work) = (*ensemble.backup, before),
        }
        outcome
    }

    pub(super) fn record_acceptance(&mut self, replica: usize, kind: Move, acceptance: Acceptance) {
        let tunes = self.settings.tunes_r && matches!(self.progress.phase, Phase::Seeking | Phase::Held);
        let tuning = self.tuning(replica);
        match kind {
            Move::Cc => {
                if tunes {
                    tuning.r = moves::tune_r(tuning.r, acceptance, tuning.current.cc.tried);
                }
                tuning.current.cc.add(&acceptance);
            }
            Move::Exchange => tuning.current.exchange.add(&acceptance),
            Move::Draw | Move::Shift | Move::Shoot => {}
        }
    }

    /// What the present level's moves are made under.
    pub(super) fn terms(&self) -> Terms {
        match self.progress.phase {
            Phase::Held => self.held_terms(self.progress.held_threshold),
            _ => self.level_terms(self.progress.level),
        }
    }
}
