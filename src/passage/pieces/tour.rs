//! A tour, the piece of a strand: plain dynamics from a state in A to a later one, with at most one hit on the way.
//!
//! A strand counts the excursions that begin within a fixed span of time, so that their number over that time
//! is unbiased even if legs take unequal times. If it reaches B it goes on from the start.

use super::frames::Picker;
use super::{ADVANCE, Rules, Scene, Step};
use crate::passage::excursion::Excursion;
use crate::passage::levels::{Census, Tally};
use crate::passage::options::Shots;
use crate::passage::population::Offer;
use crate::passage::request::Report;
use crate::passage::round::Round;

/// A tour without a hit ends in A after so many legs, so that little is lost with it.
const LEGS: u64 = 256;

/// The excursion under way.
#[derive(Default)]
struct Outing {
    /// Where it began in the span, from 0 to 1; `None` outside it.
    share: Option<f64>,
    time: f64,
    legs: u64,
    peak: f64,
    /// The first and the last leg that ended at the peak.
    peak_legs: (u64, u64),
    picker: Picker,
    /// Whether it is a hit that may be kept.
    is_wanted: bool,
}

#[derive(Default)]
pub struct Tour {
    /// Since the strand began.
    time: f64,
    last_leg_time: Option<f64>,
    legs_in_a: u64,
    outing: Option<Outing>,
    census: Census,
    offer: Option<Offer>,
}

/// Where in a strand's span an excursion begins, from 0 to 1; `None` outside it.
#[inline]
pub fn share_of_span(round: &Round, time: f64) -> Option<f64> {
    let share = if round.length > 0 { 0.0 } else { (time - round.settling) / round.span };
    (0.0..1.0).contains(&share).then_some(share)
}

/// `rise` and `fall` are its legs before and after the peak.
#[inline]
pub fn census_of_excursion(rules: Rules, peak: f64, (rise, fall): (u64, u64), is_late_hit: bool) -> Census {
    Census {
        exits: 1,
        late_hits: is_late_hit.into(),
        passed_1: (peak > rules.threshold(1)).into(),
        passed_2: (peak > rules.threshold(2)).into(),
        slow_rises: (rise > fall).into(),
        slow_falls: (fall > rise).into(),
        ..Census::default()
    }
}

impl Tour {
    pub fn begin(scene: &mut Scene) -> (Self, Step) {
        let (assignment, origins) = (&*scene.assignment, scene.commons.origins);
        let from = [assignment.excursion.frames[0], origins.settled].into_iter().find(|slot| slot.is_some());
        let tour = Self { time: assignment.time, legs_in_a: assignment.legs_in_a, ..Self::default() };
        (tour, Step::Restore(from.unwrap_or(origins.start)))
    }

    #[inline]
    pub fn advance(&mut self, scene: &mut Scene, report: &Report) -> Step {
        self.time += report.time;
        if let Some(last) = self.last_leg_time.replace(report.time) {
            *if report.time > last { &mut self.census.longer_legs } else { &mut self.census.other_legs } += 1;
        }
        let waited = self.legs_in_a;
        self.legs_in_a = if report.in_a { waited.saturating_add(1) } else { 0 };
        if !report.in_a || self.outing.is_some() {
            self.census.wait_squares = self.census.wait_squares.saturating_add(waited.saturating_pow(2));
            self.follow(scene, report);
        }
        let may_end = || self.offer.is_some() || scene.draft.legs >= LEGS || self.ends_strand(scene);
        if !(report.in_b || report.in_a && may_end()) {
            return self.go_on(scene, report);
        }
        let (draft, commons) = (&mut *scene.draft, &mut *scene.commons);
        draft.anchor = match report.in_b {
            true => commons.slots.hold(commons.origins.start),
            false => draft.keep(&mut commons.slots, report.score),
        };
        Step::Commit
    }

    #[inline]
    pub fn go_on(&mut self, scene: &mut Scene, report: &Report) -> Step {
        if self.outing.is_none() && scene.rules.round.is_tracing() {
            // Any state in A may turn out to be the first of a path.
            scene.commons.slots.release(&mut scene.draft.excursion.ends[1]);
            scene.draft.trace(scene.rules.round, &mut scene.commons.slots, 1, (report.score, 0.0), true);
        }
        ADVANCE
    }

    fn ends_strand(&self, scene: &Scene) -> bool {
        let round = scene.rules.round;
        match round.length {
            0 => self.time >= round.settling + round.span,
            exits => scene.assignment.exits.saturating_add(self.census.exits) >= exits,
        }
    }

    /// Takes in a leg that begins, continues or ends an excursion.
    fn follow(&mut self, scene: &mut Scene, report: &Report) {
        let round = scene.rules.round;
        let outing = self.outing.get_or_insert_with(|| {
            let share = share_of_span(round, self.time);
            Outing { share, peak: f64::NEG_INFINITY, ..Outing::default() }
        });
        (outing.time, outing.legs) = (outing.time + report.time, outing.legs + 1);
        if !report.in_a && report.height() >= outing.peak {
            let first = if report.height() > outing.peak { outing.legs } else { outing.peak_legs.0 };
            (outing.peak, outing.peak_legs) = (report.height(), (first, outing.legs));
        }
        if let Some(share) = outing.share.filter(|_| !round.is_seeking()) {
            let is_crossing = self.offer.is_none() && outing.peak > scene.rules.threshold(0);
            if is_crossing {
                let seat = round.seat(scene.assignment.index, share);
                let offer = self.offer.insert(Offer::new(seat, 1, 1, scene.draft.dice.word()));
                outing.is_wanted = scene.commons.hits.wants(offer);
                scene.draft.excursion.is_late = share >= 0.5;
                scene.draft.excursion = scene.draft.excursion.child(seat.key);
            }
            let is_two_way = round.shots == Shots::TwoWay;
            if self.offer.is_none() || outing.is_wanted && (is_crossing || is_two_way) {
                outing.note(scene, report);
            }
        }
        if !report.is_between() {
            self.end_outing(scene, report);
        }
    }

    fn end_outing(&mut self, scene: &mut Scene, report: &Report) {
        let Some(Outing { share: Some(share), peak, peak_legs, legs, .. }) = self.outing.take() else {
            return;
        };
        if scene.rules.round.is_seeking() {
            // A tour that is made again writes over the same peaks.
            scene.commons.store_peak(scene.assignment.exits.saturating_add(self.census.exits), peak);
        }
        let slopes = if report.in_a { (peak_legs.0, legs - peak_legs.1) } else { (0, 0) };
        self.census.add(&census_of_excursion(
            scene.rules,
            peak,
            slopes,
            self.offer.is_some() && share >= 0.5,
        ));
    }

    pub fn commit(&self, scene: &mut Scene) -> bool {
        let is_last = self.ends_strand(scene);
        let Scene { rules, commons, assignment, draft } = scene;
        if let Some(offer) = &self.offer {
            commons.hits.offer(offer, &draft.excursion, &mut commons.slots);
        }
        let (hits, legs) = (u64::from(self.offer.is_some()), draft.legs);
        commons.findings.tally.add(&Tally {
            tries: self.census.exits,
            legs,
            hits,
            weight: hits,
            ..Tally::default()
        });
        commons.findings.census.add(&self.census);
        assignment.exits = assignment.exits.saturating_add(self.census.exits);
        (assignment.time, assignment.legs_in_a) = (self.time, self.legs_in_a);
        let settles = is_last && rules.round.settles;
        let next = if settles { &mut commons.origins.settled } else { &mut assignment.excursion.frames[0] };
        core::mem::swap(next, &mut draft.anchor);
        if settles {
            commons.findings.time = self.time;
        }
        is_last
    }
}

impl Outing {
    /// Brings the draft up to the present state. For forward shots that stops where it crosses.
    fn note(&mut self, scene: &mut Scene, report: &Report) {
        let (round, new) = (scene.rules.round, &mut scene.draft.excursion);
        *new = Excursion { peak: self.peak, time: self.time, legs: self.legs, ..*new };
        if !report.in_a {
            scene.draft.trace(round, &mut scene.commons.slots, 1, (report.score, self.time), report.in_b);
        }
        if !self.is_wanted {
            return;
        }
        match (round.shots, report.is_between()) {
            (Shots::TwoWay, true) => self.picker.consider(scene, report.score, None),
            (Shots::TwoWay, false) => scene.draft.excursion.ln_frame_weights = self.picker.ln_sums(),
            (_, true) => {
                scene.draft.excursion.frames[0] = scene.draft.keep(&mut scene.commons.slots, report.score)
            }
            (_, false) => {}
        }
    }
}
