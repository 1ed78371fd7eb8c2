//! Reasons not to trust an estimate.

use super::Run;
use super::progress::Pilot;
use crate::base::message::{Message, message};
use crate::estimation::warnings::{Warning, WarningKind};
use crate::statistics::ledger::{Entry, paper_variance, share};
use crate::statistics::pool::HEAVY_VARIANCE;

const FEWEST_REPEATS: u64 = 8;
/// In autocorrelation times.
const SHORTEST_CHAINS: f64 = 8.0;
/// Drift counts when it is both this many standard errors, over however many levels, and this large.
const DRIFT_ERRORS: f64 = 5.5;
const DRIFT_SHARE: f64 = 0.05;
/// The least share of the repeats that must carry the mean.
const FEWEST_EFFECTIVE: f64 = 1.0 / (1.0 + HEAVY_VARIANCE);
/// The ratio of the repeats' variance to the paper's.
const MOST_SCATTER: f64 = 8.0;
const MOST_LOST: f64 = 0.002;

fn whole(value: f64) -> f64 {
    libm::round(value)
}

type Check = fn(&Run) -> Option<Message>;

const CHECKS: [(WarningKind, Check); 8] = [
    (WarningKind::NotReached, not_reached),
    (WarningKind::FewRepeats, few_repeats),
    (WarningKind::ShortChains, short_chains),
    (WarningKind::Drift, drift),
    (WarningKind::HeavyTail, heavy_tail),
    (WarningKind::Scatter, scatter),
    (WarningKind::NotReproducible, not_reproducible),
    (WarningKind::SlopingWindow, sloping_window),
];

impl Run<'_> {
    /// The reasons not to trust the estimate: at most one of each kind, for the worst level.
    pub fn warnings(&self) -> impl Iterator<Item = Warning> {
        CHECKS.iter().filter_map(|&(kind, check)| check(self).map(|message| Warning::new(kind, message)))
    }

    /// The level, after the pre-sampling, at which a measure is largest.
    fn worst_level(&self, measure: fn(&Entry) -> Option<f64>) -> Option<(usize, f64)> {
        let measures = self
            .closed_levels()
            .iter()
            .enumerate()
            .skip(1)
            .filter_map(|(level, entry)| Some((level, measure(entry)?)));
        measures.max_by(|a, b| a.1.total_cmp(&b.1))
    }
}

fn not_reached(run: &Run) -> Option<Message> {
    let (levels, target) = (run.progress.levels, run.settings.target);
    Some(match run.progress.pilot {
        Pilot::Finished => return None,
        Pilot::Unfinished => message!(
            "the pilot has closed {} levels and is not at the target, so p is only bounded above; let the run go on",
            levels
        ),
        Pilot::Stuck => message!(
            "level {}: no score rose above {}, short of target = {}, so p is only bounded above; the target may be unreachable, the score flat, or the moves all rejected",
            levels,
            run.progress.stuck_at,
            target
        ),
        Pilot::OutOfLevels => message!(
            "all {} levels are used short of target = {}, so p is only bounded above; the target may be unreachable, or else raise level_capacity or lower keep",
            levels,
            target
        ),
    })
}

fn few_repeats(run: &Run) -> Option<Message> {
    let repeats = run.totals.sums.repeats;
    (run.progress.pilot == Pilot::Finished && repeats < FEWEST_REPEATS).then(|| {
        message!(
            "the error cannot be checked on so few repeats as {}; run at least {}",
            repeats,
            FEWEST_REPEATS
        )
    })
}

fn short_chains(run: &Run) -> Option<Message> {
    let (level, share) = run.worst_level(|entry| {
        Some(entry.tau()? / entry.plan.sweeps.max(1) as f64).filter(|_| entry.plan.sweeps > 0)
    })?;
    (share * SHORTEST_CHAINS > 1.0).then(|| {
        message!(
            "level {}: chains are {} autocorrelation times long; raise samples, or use fewer chains",
            level,
            libm::floor(10.0 / share) / 10.0
        )
    })
}

fn drift(run: &Run) -> Option<Message> {
    let (level, rise) = run.worst_level(|Entry { pooled, .. }| {
        let change = pooled.late_hits as f64 / pooled.early_hits.max(1) as f64 - 1.0;
        (pooled.passes >= FEWEST_REPEATS && pooled.drift().abs() > DRIFT_ERRORS).then_some(change.abs())
    })?;
    (rise > DRIFT_SHARE).then(|| {
        message!(
            "level {}: the fraction drifts by {}% along the chains, so they had not found the paths that matter; use method auto, a better score, or more samples",
            level, whole(100.0 * rise)
        )
    })
}

fn heavy_tail(run: &Run) -> Option<Message> {
    let (repeats, effective) = (run.totals.sums.repeats, run.totals.sums.p.effective_repeats());
    (repeats >= 2 && effective < FEWEST_EFFECTIVE * repeats as f64).then(|| {
        message!(
            "{} of {} repeats carry the mean, so p is likely too small; raise samples, or try another score or method",
            whole(effective),
            repeats
        )
    })
}

fn scatter(run: &Run) -> Option<Message> {
    let sums = &run.totals.sums;
    let ratio = sums.p.relative_variance(sums.repeats) / paper_variance(run.closed_levels()).max(1e-12);
    (run.has_repeats() && sums.repeats >= FEWEST_REPEATS && ratio > MOST_SCATTER).then(|| {
        message!("the repeats vary {} times more than their levels explain, so a slow mode is being missed; raise samples, or try another score or method", whole(ratio))
    })
}

fn not_reproducible(run: &Run) -> Option<Message> {
    let work = run.work();
    (share(work.lost, work.replayed) > MOST_LOST).then(|| {
        message!("{} of {} stored paths fell below their level when simulated again; forces must depend on the batch alone", work.lost, work.replayed)
    })
}

fn sloping_window(run: &Run) -> Option<Message> {
    let plateau = run.plateau().filter(|plateau| run.has_rate(plateau) && !plateau.is_flat)?;
    Some(message!(
        "dp/dt changes by {}% across rate_window, so that is no plateau; move the window later",
        whole(100.0 * plateau.change)
    ))
}
