//! The pilot: the one adaptive pass, which sets each threshold, tunes the moves, and sizes the repeats.
//!
//! At each level it first stores scores and takes their quantile. Then it counts, as a repeat does, for just
//! long enough to have survivors.

use super::levels::Levels;
use super::options::Score;
use super::progress::Progress;
use super::schedule::Schedule;
use super::settings::Settings;
use crate::base::codec::{Cursor, Persist};
use crate::base::workspace::Carver;
use crate::sampling::chains::Summary;
use crate::sampling::moves;
use crate::statistics::ledger::{Plan, Stage, fraction_variance};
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

/// What is known of the present level before it is sampled.
pub fn first_plan(schedule: Schedule) -> Plan {
    let Progress { level, flips, .. } = *schedule.progress;
    let shooting = level.checked_sub(1).map_or(schedule.first_shooting(), |below| {
        let Plan { shooting, fraction, .. } = schedule.entries[below].plan;
        moves::tune_shooting(shooting, flips, fraction)
    });
    Plan { stage: schedule.stage_of(level), shooting, ..Plan::default() }
}

/// The scores at the present level, `[sweep][chain]`.
pub struct Scores<'a>(&'a mut [f64]);

impl<'a> Scores<'a> {
    pub fn carve(carver: &mut Carver<'a>, settings: &Settings) -> Self {
        Self(carver.take(&[settings.stored_scores(u64::MAX)]))
    }

    /// Takes in sweep number `sweep`, counted from 1.
    pub fn record(&mut self, settings: &Settings, sweep: u64, stage: Stage, summaries: &[Summary]) {
        let new = settings.stored_scores(sweep - 1)..settings.stored_scores(sweep);
        self.0[new].iter_mut().zip(summaries).for_each(|(score, summary)| *score = summary.score(stage));
    }

    pub fn persist(&mut self, settings: &Settings, sweeps: u64, cursor: &mut Cursor) {
        self.0[..settings.stored_scores(sweeps)].persist(cursor);
    }

    /// Sets the threshold from the scores of `sweeps` sweeps, which cost `steps`, and returns the sweeps for
    /// which to count. `None` asks for more scores, since the chains are slow.
    pub fn set_threshold(
        &self,
        settings: &Settings,
        level: usize,
        sweeps: u64,
        steps: u64,
        plan: &mut Plan,
    ) -> Option<u64> {
        let scores = &self.0[..settings.stored_scores(sweeps)];
        // Where nothing is selected, the median crossing time serves to show how well the chains mix.
        let threshold = match plan.stage {
            Stage::Visits => quantile::threshold(scores, 0.5),
            Stage::End | Stage::Peak => quantile::threshold(scores, settings.keep).min(settings.target),
        };
        let tau =
            autocorrelation::time_of(scores, settings.lanes, &|score| f64::from(u8::from(score > threshold)));
        let tau = tau.map_or(0.0, |tau| if level == 0 { 1.0 } else { tau * settings.thinning() as f64 });
        if PILOT_TAUS * tau > sweeps as f64 && sweeps <= settings.pilot_sweeps().1 / 2 {
            return None;
        }
        plan.threshold = threshold;
        plan.samples = sweeps.saturating_mul(settings.lanes as u64);
        plan.fraction = quantile::count_above(scores, threshold) as f64 / scores.len().max(1) as f64;
        plan.tau = tau;
        plan.hazard = quantile::hazard(scores, plan.fraction);
        plan.cost = steps as f64 / plan.samples as f64;
        Some((sweeps / 4).min((32.0 + 8.0 * tau) as u64).max(1))
    }
}

/// Whether the pilot has counted enough in `sweeps` sweeps, or has looked for long enough in vain.
pub fn has_survivors(settings: &Settings, plan: &Plan, sweeps: u64, hits: u64) -> bool {
    plan.stage == Stage::Visits
        || hits >= FEWEST_HITS
        || sweeps / PATIENCE >= plan.samples / settings.lanes as u64
}

pub fn is_last_level(settings: &Settings, plan: &Plan) -> bool {
    let needs_visits = settings.rate.is_some() && settings.score == Score::End;
    match plan.stage {
        Stage::Peak => false,
        Stage::End => plan.threshold >= settings.target && !needs_visits,
        Stage::Visits => true,
    }
}

/// Gives each level samples in proportion to sqrt(variance / cost), which is the cheapest way to the
/// wanted variance, and then more wherever its chains would be short.
pub fn size_repeats(settings: &Settings, progress: &Progress, levels: &mut Levels) {
    let variance = |plan: &Plan| {
        if plan.stage == Stage::Visits { 0.0 } else { fraction_variance(plan.fraction, plan.tau, 1.0) }
    };
    let closed = levels.entries()[..progress.levels].iter();
    let scale = closed.map(|level| libm::sqrt(variance(&level.plan) * level.plan.cost)).sum::<f64>();
    let (fewest, lanes) = (settings.pilot_sweeps().0 as f64 / 2.0, settings.lanes as f64);
    let mut cost = 0.0;
    for level in 0..progress.levels {
        let measures_visits =
            Schedule { settings, progress, entries: levels.entries() }.measures_visits(level);
        let plan = levels.plan_mut(level);
        let mut sweeps = libm::sqrt(variance(plan) / plan.cost) * scale / (REPEAT_VARIANCE * lanes);
        sweeps = sweeps.max(REPEAT_TAUS * plan.tau).max(fewest);
        if measures_visits {
            sweeps = sweeps.max(RATE_SHARE * cost / plan.cost);
        }
        cost += sweeps * plan.cost;
        plan.sweeps = settings.sweeps.unwrap_or(libm::ceil(sweeps.min(1e9)) as u64);
    }
}
