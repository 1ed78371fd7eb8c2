//! A forward trial: from a state that passed the level below, until it passes this one, is pruned or is back in A.

use super::{ADVANCE, Rules, Scene, Step};
use crate::base::simd::Vector;
use crate::passage::excursion::Excursion;
use crate::passage::glides::stays_between;
use crate::passage::levels::Tally;
use crate::passage::population::Offer;
use crate::passage::request::{Command, Report};
use crate::passage::roulette::{Descent, ROUNDER};

/// A hit's promise grows with each further threshold that it has overshot, up to so many.
const FARTHEST_PROMISE: usize = 4;
/// Promises are whole numbers, so that their sums are exact.
const LEAST_PROMISE: f64 = 8.0;

#[derive(Default)]
pub struct Trial {
    threshold: f64,
    descent: Descent,
    luck: f64,
    /// The legs that the next two sums cover. They are brought up to date only when the weight changes.
    weighed_legs: u64,
    unpruned_legs: u64,
    leg_losses: u64,
    offer: Option<Offer>,
}

/// What a hit with this `peak` is worth keeping, as a whole number. That grows by 1 / keep from each threshold to the next.
#[inline(always)]
pub fn promise_of_peak<V: Vector>(rules: Rules, peak: V) -> V {
    let (gain, mut below) = (1.0 / rules.options.keep, rules.threshold(rules.round.level));
    let (mut promise, mut at_below) = (V::splat(LEAST_PROMISE), LEAST_PROMISE);
    for level in rules.levels.iter().skip(rules.round.level + 1).take(FARTHEST_PROMISE) {
        let (above, at_above) = (level.plan.threshold, gain * at_below);
        let between =
            V::splat(at_below) + (peak - V::splat(below)) * V::splat((at_above - at_below) / (above - below));
        promise = peak.where_above(V::splat(below)).select(between, promise);
        promise = peak.where_above(V::splat(above)).select(V::splat(at_above), promise);
        (below, at_below) = (above, at_above);
    }
    (promise + V::splat(ROUNDER)) - V::splat(ROUNDER)
}

/// Completes the draft of a hit.
#[cfg_attr(not(target_os = "none"), inline(always))]
fn make_offer(scene: &mut Scene, weight: u64) -> Offer {
    let (rules, index, new) = (scene.rules, scene.assignment.index, &mut scene.draft.excursion);
    let Excursion { frames, ends, peak, time, legs, .. } = *new;
    let seat = rules.round.seat(index, 0.5);
    *new = Excursion { frames, ends, peak, time, legs, ..scene.assignment.excursion.child(seat.key) };
    Offer::new(seat, weight, promise_of_peak(rules, peak) as u32, scene.draft.dice.word())
}

impl Trial {
    #[inline(always)]
    pub fn begin(scene: &mut Scene) -> (Self, Step) {
        let (rules, parent) = (scene.rules, &scene.assignment.excursion);
        let mut trial = Self {
            threshold: rules.threshold(rules.round.level),
            descent: Descent::new(rules),
            luck: scene.draft.dice.uniform(),
            ..Self::default()
        };
        // The rest of the parent is copied only for a hit.
        let (new, slots) = (&mut scene.draft.excursion, &mut scene.commons.slots);
        (new.peak, new.time, new.legs) = (parent.peak, parent.time, parent.legs);
        new.ends = parent.ends.map(|end| slots.hold(end));
        let step = if rules.round.level == 0 {
            new.peak = f64::NEG_INFINITY;
            match rules.options.draws_starts {
                true => Step::Do(Command::DrawStart),
                false => Step::Restore(scene.commons.origins.start),
            }
        } else if parent.peak > trial.threshold {
            new.frames[0] = slots.hold(parent.frames[0]);
            trial.offer = Some(make_offer(scene, 1));
            Step::Commit
        } else {
            Step::Restore(parent.frames[0])
        };
        (trial, step)
    }

    /// Whether a leg decides nothing.
    #[inline(always)]
    pub fn glides(&self, report: &Report) -> bool {
        stays_between(report, self.descent.floor(), self.threshold)
    }

    #[inline]
    pub fn advance(&mut self, scene: &mut Scene, report: &Report) -> Step {
        let new = &mut scene.draft.excursion;
        (new.time, new.legs) = (new.time + report.time, new.legs.saturating_add(1));
        let legs = scene.draft.legs - core::mem::replace(&mut self.weighed_legs, scene.draft.legs);
        self.unpruned_legs += legs * self.descent.weight();
        self.leg_losses += legs * self.descent.weight() * self.descent.losses();
        self.look(scene, report, false)
    }

    #[inline(always)]
    pub fn look(&mut self, scene: &mut Scene, report: &Report, is_start: bool) -> Step {
        let new = &mut scene.draft.excursion;
        if report.in_a {
            return Step::Commit;
        }
        new.peak = new.peak.max(report.height());
        let (frame, is_hit) = ((report.score, new.time), new.peak > self.threshold);
        scene.draft.trace(scene.rules.round, &mut scene.commons.slots, 1, frame, is_start || report.in_b);
        if is_hit {
            let offer = self.offer.insert(make_offer(scene, self.descent.weight()));
            if scene.commons.hits.wants(offer) && !report.in_b {
                scene.draft.excursion.frames[0] = scene.draft.keep(&mut scene.commons.slots, report.score);
            }
            return Step::Commit;
        }
        while report.score <= self.descent.floor() {
            self.descent.fall(scene.rules);
            if !self.descent.spares(self.luck) {
                return Step::Commit;
            }
        }
        ADVANCE
    }

    #[inline]
    pub fn commit(&self, scene: &mut Scene) -> bool {
        let Scene { rules, commons, assignment, draft } = scene;
        let weight = self.offer.map_or(0, |_| self.descent.weight());
        if rules.round.is_seeking() {
            commons.store_peak(assignment.index, draft.excursion.peak);
        } else if let Some(offer) = &self.offer {
            commons.hits.offer(offer, &draft.excursion, &mut commons.slots);
        }
        commons.findings.tally.add(&Tally {
            tries: 1,
            legs: draft.legs,
            hits: self.offer.is_some().into(),
            weight,
            weight_squares: weight * weight,
            carried: (self.offer.is_some() && draft.legs == 0 && rules.round.level > 0).into(),
            accepted: 0,
            unpruned_legs: self.unpruned_legs,
            hit_losses: weight * self.descent.losses(),
            leg_losses: self.leg_losses,
        });
        true
    }
}
