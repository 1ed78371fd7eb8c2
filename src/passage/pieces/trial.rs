//! A forward trial: from a state that passed the level below, until it passes this one or is back in A.
//!
//! Most legs would go to trials on their way home. So each time that a trial falls below one more threshold it
//! may be pruned, and if it is not, it carries the weight of those that were.

use super::{ADVANCE, Scene, Step};
use crate::passage::levels::{Tally, band};
use crate::passage::population::Offer;
use crate::passage::request::{Command, Report};

/// No trial is pruned beyond one chance in so many.
const HEAVIEST: f64 = 256.0;
/// A hit's promise grows with each further threshold that it has overshot, up to so many.
const FARTHEST_PROMISE: usize = 4;

#[derive(Default)]
pub struct Trial {
    threshold: f64,
    /// The next threshold to lose, and how many are lost.
    floor: f64,
    losses: usize,
    /// The weight is rounded, so that sums of weights are exact. The trial lives while weight x luck < 1.
    exact_weight: f64,
    weight: u64,
    luck: f64,
    unpruned_legs: u64,
    leg_losses: u64,
    offer: Option<Offer>,
}

impl Trial {
    pub fn begin(scene: &mut Scene) -> (Self, Step) {
        let (rules, parent) = (scene.rules, scene.assignment.excursion);
        let mut trial = Self {
            threshold: rules.threshold(rules.round.level),
            exact_weight: 1.0,
            weight: 1,
            luck: scene.draft.dice.uniform(),
            ..Self::default()
        };
        trial.set_floor(scene);
        let new = &mut scene.draft.excursion;
        *new = parent.share(&mut scene.commons.slots);
        new.descend(scene.assignment.index);
        let step = if rules.round.level == 0 {
            new.peak = f64::NEG_INFINITY;
            match rules.options.draws_starts {
                true => Step::Do(Command::DrawStart),
                false => Step::Restore(scene.commons.origins.start),
            }
        } else if parent.peak > trial.threshold {
            trial.make_offer(scene);
            Step::Commit
        } else {
            scene.commons.slots.release(&mut new.frames[0]);
            Step::Restore(parent.frames[0])
        };
        (trial, step)
    }

    fn set_floor(&mut self, scene: &Scene) {
        let below = scene.rules.round.level.checked_sub(2 + self.losses);
        self.floor = below.map_or(f64::NEG_INFINITY, |level| scene.rules.threshold(level));
    }

    #[inline]
    pub fn advance(&mut self, scene: &mut Scene, report: &Report) -> Step {
        let new = &mut scene.draft.excursion;
        (new.time, new.legs) = (new.time + report.time, new.legs.saturating_add(1));
        self.unpruned_legs += self.weight;
        self.leg_losses += self.weight * self.losses as u64;
        self.look(scene, report, false)
    }

    #[inline]
    pub fn look(&mut self, scene: &mut Scene, report: &Report, is_start: bool) -> Step {
        let new = &mut scene.draft.excursion;
        if report.in_a {
            return Step::Commit;
        }
        new.peak = new.peak.max(report.height());
        let (frame, is_hit) = ((report.score, new.time), new.peak > self.threshold);
        scene.draft.trace(scene.rules.round, &mut scene.commons.slots, 1, frame, is_start || report.in_b);
        if is_hit {
            if self.make_offer(scene) && !report.in_b {
                scene.draft.excursion.frames[0] = scene.draft.keep(&mut scene.commons.slots, report.score);
            }
            return Step::Commit;
        }
        while report.score <= self.floor {
            self.losses += 1;
            self.exact_weight = (self.exact_weight * scene.rules.round.pruning).min(HEAVIEST);
            self.weight = ((self.exact_weight + 0.5) as u64).max(1);
            if self.weight as f64 * self.luck >= 1.0 {
                return Step::Commit;
            }
            self.set_floor(scene);
        }
        ADVANCE
    }

    /// Returns whether the hit may be kept.
    fn make_offer(&mut self, scene: &mut Scene) -> bool {
        let (round, next) = (scene.rules.round, scene.rules.round.level + 1);
        let near = &scene.rules.levels[..scene.rules.levels.len().min(next + FARTHEST_PROMISE)];
        let overshot = band(near, scene.draft.excursion.peak, next).saturating_sub(next);
        let promise = ((1.0 / scene.rules.options.keep + 0.5) as u64).pow(overshot as u32);
        let place = round.place((scene.assignment.index as f64 + 0.5) / round.jobs as f64);
        let offer = self.offer.insert(Offer::new(place, self.weight, promise, scene.draft.dice.uniform()));
        scene.commons.hits.wants(offer)
    }

    pub fn commit(&self, scene: &mut Scene) -> bool {
        let Scene { rules, commons, assignment, draft } = scene;
        let weight = self.offer.map_or(0, |_| self.weight);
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
            hit_losses: weight * self.losses as u64,
            leg_losses: self.leg_losses,
        });
        true
    }
}
