//! A trial: from a state that passed the level below, until it passes this one, is pruned or is back in A.

use super::roulette::{ROUNDER, Roulette};
use crate::base::codec::record;
use crate::base::error::Result;
use crate::base::simd::Vector;
use crate::passage::driver::{ADVANCE, Holder, Job, Next, QuietScores, Slots, Step};
use crate::passage::plan::{Level, threshold};
use crate::passage::request::{Command, Report};
use crate::passage::splitting::{Excursion, Keeper, LevelContext, Offer, Shared, Tally};
use crate::statistics::sums::Sums;

/// A hit's promise grows with each further threshold that it has overshot, up to so many.
const FARTHEST_PROMISE: usize = 4;
/// Promises are whole numbers, so that their sums are exact.
const LEAST_PROMISE: f64 = 8.0;

record! {
    pub struct TrialRound {
        pub level: usize,
        pub jobs: u64,
        pub places: usize,
        pub pruning: f64,
    }
}

/// Keeps the state with which an excursion crosses the first threshold.
#[derive(Default)]
pub struct Crossing;

impl Keeper for Crossing {
    const SEES_ALL: bool = false;

    fn see(&mut self, context: &mut LevelContext, sample: &mut Excursion, report: &Report) {
        if !report.in_a && report.is_open() {
            sample.states[0] = context.keep(report.score);
        }
    }
}

#[derive(Default)]
pub struct Trial {
    round: TrialRound,
    /// Its place among the parents.
    parent: usize,
    /// The rest of the parent is copied only for a hit.
    sample: Excursion,
    threshold: f64,
    roulette: Roulette,
    luck: f64,
    /// The legs that the next two sums cover. They are brought up to date only at a leg that is not quiet.
    weighed_legs: u64,
    unpruned_legs: u64,
    leg_losses: u64,
    offer: Option<Offer>,
}

/// What a hit with this `peak` is worth keeping, as a whole number. That grows by 1 / keep from each threshold to the next.
#[inline(always)]
pub fn promise_of_peak<V: Vector>(levels: &[Level], level: usize, keep: f64, peak: V) -> V {
    let (gain, mut below) = (1.0 / keep, threshold(levels, level));
    let (mut promise, mut at_below) = (V::splat(LEAST_PROMISE), LEAST_PROMISE);
    for level in levels.iter().skip(level + 1).take(FARTHEST_PROMISE) {
        let (above, at_above) = (level.threshold, gain * at_below);
        let between =
            V::splat(at_below) + (peak - V::splat(below)) * V::splat((at_above - at_below) / (above - below));
        promise = peak.where_above(V::splat(below)).select(between, promise);
        promise = peak.where_above(V::splat(above)).select(V::splat(at_above), promise);
        (below, at_below) = (above, at_above);
    }
    (promise + V::splat(ROUNDER)) - V::splat(ROUNDER)
}

impl Trial {
    pub fn new(round: TrialRound) -> Self {
        Self { round, ..Self::default() }
    }

    /// Completes the sample of a hit.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    fn make_offer(&mut self, context: &mut LevelContext) -> Offer {
        let Shared { options, levels, samples, .. } = &*context.shared;
        let Excursion { states, ends, peak, time, legs, product, .. } = self.sample;
        let key = samples.key_of_hit(context.piece.job, 0.5);
        self.sample = Excursion {
            states,
            ends,
            peak,
            time,
            legs,
            product,
            ..samples.parents.get(self.parent).child(key)
        };
        let promise = promise_of_peak(levels, self.round.level, options.keep, peak) as u32;
        *self.offer.insert(Offer::new(key, self.roulette.weight(), promise, context.piece.dice.word()))
    }

    #[inline(always)]
    fn set_quiet(&self, context: &mut LevelContext) {
        if context.shared.samples.gathering.tracing.is_none() {
            context.piece.quiet = QuietScores::between(self.roulette.floor(), self.threshold);
        }
    }

    #[inline(always)]
    fn look(&mut self, context: &mut LevelContext, report: &Report, is_start: bool) -> Step {
        if report.in_a {
            return Step::Commit;
        }
        self.sample.peak = self.sample.peak.max(report.height());
        let frame = (report.score, self.sample.time);
        context.trace(&mut self.sample, 1, frame, is_start || report.in_b);
        if self.sample.peak > self.threshold {
            self.sample.product = report.product;
            let offer = self.make_offer(context);
            if context.shared.samples.hits.wants(&offer) && report.is_open() {
                self.sample.states[0] = context.keep(report.score);
            }
            return Step::Commit;
        }
        while report.score <= self.roulette.floor() {
            self.roulette.fall(context.shared.levels);
            if !self.roulette.spares(self.luck) {
                return Step::Commit;
            }
        }
        self.set_quiet(context);
        ADVANCE
    }
}

impl Job<Shared<'_, '_>> for Trial {
    #[inline(always)]
    fn begin(&mut self, context: &mut LevelContext) -> Step {
        let (TrialRound { level, pruning, .. }, levels) = (self.round, context.shared.levels);
        (self.threshold, self.roulette) = (threshold(levels, level), Roulette::new(levels, level, pruning));
        (self.luck, self.offer) = (context.piece.dice.uniform(), None);
        (self.weighed_legs, self.unpruned_legs, self.leg_losses) = (0, 0, 0);
        self.parent = context.shared.samples.parent_of(context.piece.job);
        let (parent, new) = (context.shared.samples.parents.get(self.parent), &mut self.sample);
        (new.peak, new.time, new.legs, new.product) = (parent.peak, parent.time, parent.legs, parent.product);
        new.ends = parent.ends.map(|end| context.slots.hold(end));
        let state = parent.states[0];
        if level == 0 {
            new.peak = f64::NEG_INFINITY;
            let draws = context.shared.options.draws_starts;
            if draws { Step::Do(Command::DrawStart) } else { Step::Restore(context.slots.origins.start) }
        } else if new.peak > self.threshold {
            new.states[0] = context.slots.hold(state);
            self.make_offer(context);
            Step::Commit
        } else {
            self.set_quiet(context);
            Step::Restore(state)
        }
    }

    #[inline(always)]
    fn catch_up(&mut self, legs: &[(f64, f64)]) {
        let new = &mut self.sample;
        for &(score, time) in legs {
            (new.time, new.peak) = (new.time + time, if new.peak > score { new.peak } else { score });
        }
    }

    #[inline(always)]
    fn advance(&mut self, context: &mut LevelContext, report: &Report) -> Step {
        let legs = context.piece.legs - core::mem::replace(&mut self.weighed_legs, context.piece.legs);
        self.sample.time += report.time;
        self.sample.legs.add(&legs);
        self.unpruned_legs += legs * self.roulette.weight();
        self.leg_losses += legs * self.roulette.weight() * self.roulette.losses();
        self.look(context, report, false)
    }

    #[inline]
    fn observe(&mut self, context: &mut LevelContext, _: Command, report: &Report) -> Result<Step> {
        Ok(if self.round.level == 0 { self.look(context, report, true) } else { ADVANCE })
    }

    #[inline]
    fn commit(&mut self, context: &mut LevelContext) -> Result<Next> {
        let (weight, legs) = (self.offer.map_or(0, |_| self.roulette.weight()), context.piece.legs);
        if context.shared.is_seeking(self.round.level) {
            context.shared.samples.store_peak(context.piece.job, self.sample.peak);
        } else if let Some(offer) = &self.offer {
            context.shared.samples.hits.offer(offer, &self.sample, context.slots);
        }
        context.shared.samples.counts.tally.add(&Tally {
            tries: 1,
            legs,
            hits: self.offer.is_some().into(),
            weight,
            weight_squares: weight * weight,
            carried: (self.offer.is_some() && legs == 0 && self.round.level > 0).into(),
            accepted: 0,
            unpruned_legs: self.unpruned_legs,
            hit_losses: weight * self.roulette.losses(),
            leg_losses: self.leg_losses,
        });
        Ok(Next::Done)
    }
}

impl Holder for Trial {
    #[inline]
    fn release_piece(&mut self, slots: &mut Slots) {
        self.sample.release(slots);
    }
}
