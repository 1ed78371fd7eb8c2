//! The pilot: the one adaptive pass, which sets each threshold, tunes the moves, and sizes the repeats.
//!
//! At each level it first stores scores and takes their quantile. Then it counts, as a repeat does, for just
//! long enough to have survivors.

use super::Run;
use super::options::Score;
use super::progress::{Phase, Pilot};
use crate::sampling::moves;
use crate::statistics::ledger::{Counts, Entry, Plan, Stage, Tuning, fraction_variance};
use crate::statistics::{autocorrelation, quantile};

/// The length in autocorrelation times that the pilot wants of its own chains, and gives those of repeats.
const PILOT_TAUS: f64 = 16.0;
const REPEAT_TAUS: f64 = 25.0;
/// The relative variance that a repeat is sized for. Much more, and repeats are too skewed for their mean to
/// be normal; much less, and twenty of them cost more than a loose goal needs.
const REPEAT_VARIANCE: f64 = 0.1;
/// The share of a repeat's cost that goes to measuring p(t), when the rate is wanted.
const RATE_SHARE: f64 = 0.25;
/// The pilot counts until it has this many hits, but no longer than this many times its search.
const FEWEST_HITS: u64 = 8;
const PATIENCE: u64 = 16;

impl Run<'_> {
    pub(super) fn begin_seeking(&mut self) {
        let (level, replicas) = (self.progress.level, self.settings.replicas);
        let flips = core::mem::take(&mut self.progress.flips);
        let below = level.checked_sub(1);
        let shooting = below.map_or(self.first_shooting(), |below| {
            let Plan { shooting, fraction, .. } = self.ledger[below].plan;
            moves::tune_shooting(shooting, flips, fraction)
        });
        self.ledger[level] = Entry {
            plan: Plan { stage: self.stage_of(level), shooting, ..Plan::default() },
            ..Entry::default()
        };
        for replica in 0..replicas {
            let r = below.map_or(self.first_r[replica], |below| self.tunings[below * replicas + replica].r);
            self.tunings[level * replicas + replica] = Tuning { r, ..Tuning::default() };
        }
        let progress = &mut *self.progress;
        (progress.phase, progress.sweep, progress.sweeps) =
            (Phase::Seeking, 0, self.settings.pilot_sweeps().0);
    }

    pub(super) fn record_scores(&mut self) {
        let (sweep, stage) = (self.progress.sweep, self.ledger[self.progress.level].plan.stage);
        let new = self.settings.stored_scores(sweep - 1)..self.settings.stored_scores(sweep);
        for (score, mark) in self.scores[new].iter_mut().zip(&*self.ensemble.replicas[0].chains.marks) {
            *score = mark.score(stage);
        }
        if sweep >= self.progress.sweeps {
            self.set_threshold();
        }
    }

    /// Sets the threshold from the stored scores, or asks for more if the chains are slow.
    fn set_threshold(&mut self) {
        let (settings, level, sweeps) = (&self.settings, self.progress.level, self.progress.sweep);
        let scores = &self.scores[..settings.stored_scores(sweeps)];
        let plan = &mut self.ledger[level].plan;
        // Where nothing is selected, the median crossing time serves to show how well the chains mix.
        let threshold = match plan.stage {
            Stage::Visits => quantile::threshold(scores, 0.5),
            Stage::End | Stage::Peak => quantile::threshold(scores, settings.keep).min(settings.target),
        };
        let tau =
            autocorrelation::time_of(scores, settings.lanes, &|score| f64::from(u8::from(score > threshold)));
        let tau = tau.map_or(0.0, |tau| if level == 0 { 1.0 } else { tau * settings.thinning() as f64 });
        if PILOT_TAUS * tau > sweeps as f64 && sweeps <= settings.pilot_sweeps().1 / 2 {
            self.progress.sweeps = 2 * sweeps;
            return;
        }
        plan.threshold = threshold;
        plan.samples = sweeps.saturating_mul(settings.lanes as u64);
        plan.fraction = quantile::count_above(scores, threshold) as f64 / scores.len().max(1) as f64;
        plan.tau = tau;
        plan.hazard = quantile::hazard(scores, plan.fraction);
        plan.cost =
            self.ensemble.work.steps.saturating_sub(self.progress.level_began) as f64 / plan.samples as f64;
        self.begin_counting((sweeps / 4).min((32.0 + 8.0 * tau) as u64).max(1));
    }

    /// Whether the pilot has counted enough, or has looked for long enough in vain.
    pub(super) fn pilot_has_survivors(&self) -> bool {
        let plan = &self.ledger[self.progress.level].plan;
        plan.stage == Stage::Visits
            || self.ensemble.counts(0).hits >= FEWEST_HITS
            || self.progress.sweep / PATIENCE >= plan.samples / self.settings.lanes as u64
    }

    pub(super) fn close_pilot_level(&mut self, counts: &Counts) {
        let (settings, level) = (&self.settings, self.progress.level);
        let tunings = self.tunings_of(level);
        let plan = &mut self.ledger[level].plan;
        if counts.hits == 0 && plan.stage != Stage::Visits {
            (self.progress.pilot, self.progress.stuck_at) = (Pilot::Stuck, plan.threshold);
            return;
        }
        if plan.fraction == 0.0 {
            // All stored scores tied, and only counting found higher ones.
            (plan.fraction, plan.samples) = (counts.fraction(), counts.samples);
        }
        self.tunings[tunings]
            .iter_mut()
            .for_each(|tuning| tuning.pilot = core::mem::take(&mut tuning.current));
        self.progress.levels = level + 1;
        let needs_visits = settings.rate.is_some() && settings.score == Score::End;
        let is_last = match plan.stage {
            Stage::Peak => false,
            Stage::End => plan.threshold >= settings.target && !needs_visits,
            Stage::Visits => true,
        };
        if is_last {
            self.size_repeats();
            self.progress.pilot = Pilot::Finished;
        } else if level + 1 == self.ledger.len() {
            self.progress.pilot = Pilot::OutOfLevels;
        }
    }

    /// Gives each level samples in proportion to sqrt(variance / cost), which is the cheapest way to the
    /// wanted variance, and then more wherever its chains would be short.
    fn size_repeats(&mut self) {
        let (settings, levels) = (self.settings, self.progress.levels);
        let variance = |plan: &Plan| {
            if plan.stage == Stage::Visits { 0.0 } else { fraction_variance(plan.fraction, plan.tau, 1.0) }
        };
        let scale = self
            .closed_levels()
            .iter()
            .map(|level| libm::sqrt(variance(&level.plan) * level.plan.cost))
            .sum::<f64>();
        let (fewest, lanes) = (settings.pilot_sweeps().0 as f64 / 2.0, settings.lanes as f64);
        let mut cost = 0.0;
        for level in 0..levels {
            let plan = &self.ledger[level].plan;
            let mut sweeps = libm::sqrt(variance(plan) / plan.cost) * scale / (REPEAT_VARIANCE * lanes);
            sweeps = sweeps.max(REPEAT_TAUS * plan.tau).max(fewest);
            if self.measures_visits(level) {
                sweeps = sweeps.max(RATE_SHARE * cost / plan.cost);
            }
            cost += sweeps * plan.cost;
            self.ledger[level].plan.sweeps = settings.sweeps.unwrap_or(libm::ceil(sweeps.min(1e9)) as u64);
        }
    }
}
