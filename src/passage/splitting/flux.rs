//! The flux: plain dynamics from A, whose excursions are counted and offered as the hits of level 0.
//!
//! A job counts the excursions that begin within a fixed span of time, so that their number over that time is unbiased
//! even if legs take unequal times. If it reaches B, or in a hop any other well, it goes on from the start. Each of its
//! pieces leads from a state in A to a later one, with at most one hit on the way.
//!
//! All jobs set out from the settled state, and the first continues the line. So the count is that of a stationary
//! process, and a slow mode of A goes on changing from one repeat to the next.

use super::counts::{FluxCounts, Tally};
use super::excursion::Excursion;
use super::population::Offer;
use super::samples::{LevelContext, Shared};
use crate::base::codec::{Cursor, Persist, record};
use crate::base::error::Result;
use crate::passage::driver::{ADVANCE, Halt, Holder, Job, LineCounts, Next, Slot, Slots, Step};
use crate::passage::options::HAS_SCHEME;
use crate::passage::plan::{Level, Plan, threshold};
use crate::passage::request::{Command, Report};
use crate::statistics::sums::Sums;

/// A piece without a hit ends in A after so many legs, so that little is lost with it.
const LEGS: u64 = 256;
/// A further job begins as a copy of the first, and is worth making only if it counts for this many settling times.
const SHORTEST_SPAN: f64 = 4.0;

record! {
    pub struct FluxRound {
        pub jobs: u64,
        pub places: usize,
        /// A job counts the excursions that begin in the `span` of time after its `settling`, for which it should need
        /// so many legs. The settling is negative if the span began before the settled state. Or if `exits` is not 0, it
        /// counts the first so many, and stops once the line has had so many `arrivals`, unless that is 0.
        pub settling: f64,
        pub span: f64,
        pub expected_legs: u64,
        pub exits: u64,
        /// Whether the last state of the first job becomes the settled state.
        pub settles: bool,
        pub arrivals: u64 = since 2,
        /// After it has gone on from the start, neither time nor excursions count until it has lasted so many legs. A start from
        /// which escape is easy would otherwise count again and again.
        pub dephasing_legs: u64 = since 2,
        /// A well from whose entries the jobs set out, each from its own; or 0.
        pub entered_well: usize = since 2,
    }
}

impl FluxRound {
    /// For about so many `hits`, among at most so many `walkers`.
    pub fn new(plan: &Plan, level: &Level, hits: u64, walkers: usize, places: usize) -> Self {
        let legs = hits as f64 * level.cost;
        let jobs = ((legs / (SHORTEST_SPAN * plan.settling_legs)) as usize).clamp(1, walkers);
        // Where all legs take the same time, the span then holds a whole number of them.
        let (settling, span) = (libm::ceil(plan.settling_legs) + 0.5, libm::ceil(legs / jobs as f64));
        Self {
            jobs: jobs as u64,
            places: places.min(4 * hits as usize),
            settling: settling * plan.leg_time,
            span: span * plan.leg_time,
            expected_legs: (settling + span) as u64,
            ..Self::default()
        }
    }

    /// The same round as a part of the line, which has this `overshoot`. It settles only if it is `first` there, since
    /// workers may share the state that they begin with.
    pub fn on_line(self, overshoot: f64, is_first: bool) -> Self {
        // Only the round that begins a line has no span.
        let span = self.span.max(f64::MIN_POSITIVE);
        Self { settling: if is_first { self.settling } else { -overshoot }, span, settles: true, ..self }
    }

    /// The same time in one job, so that all of it is on the line.
    pub fn in_one_job(self) -> Self {
        let (span, expected_legs) =
            (self.span * self.jobs as f64, self.expected_legs.saturating_mul(self.jobs));
        Self { jobs: 1, span, expected_legs, ..self }
    }

    /// The same time in so many `jobs`, which set out from the entries of a `well`.
    pub fn at_entries(self, well: usize, jobs: u64) -> Self {
        Self { jobs, span: self.span * self.jobs as f64 / jobs as f64, entered_well: well, ..self }
    }

    /// The time at which its span ends.
    pub fn end(&self) -> f64 {
        self.settling + self.span
    }

    /// The round that begins a line, where there is none from the pilot.
    pub fn warming(plan: &Plan) -> Self {
        let (settling, expected_legs) = (plan.warming_legs * plan.leg_time, plan.warming_legs as u64);
        Self { jobs: 1, settling, expected_legs, settles: true, ..Self::default() }
    }

    /// A job that takes so many legs has an engine whose time stands still.
    pub fn most_legs(&self, patience: u64) -> u64 {
        self.expected_legs.saturating_mul(64).saturating_add(patience)
    }

    /// Where in the span an excursion begins whose last state in A is at this `time`, from 0 to 1; `None` outside it.
    #[inline]
    pub fn share_of_span(&self, time: f64) -> Option<f64> {
        let share = if self.exits > 0 { 0.0 } else { (time - self.settling) / self.span };
        (share >= 0.0 && (self.exits > 0 || time < self.end())).then_some(share.min(1.0 - f64::EPSILON))
    }
}

/// `rise` and `fall` are its legs before and after the peak.
#[inline]
pub fn counts_of_excursion(
    levels: &[Level],
    peak: f64,
    (rise, fall): (u64, u64),
    is_late_hit: bool,
) -> FluxCounts {
    FluxCounts {
        exits: 1,
        late_hits: is_late_hit.into(),
        passed: [1, 2].map(|level| (peak > threshold(levels, level)).into()),
        slow_rises: (rise > fall).into(),
        slow_falls: (fall > rise).into(),
        ..FluxCounts::default()
    }
}

/// Makes a method's sample of a hit, as that goes by.
pub trait Keeper: Default {
    /// Whether it is shown the states that follow the one that crossed the threshold.
    const SEES_ALL: bool;

    fn see(&mut self, context: &mut LevelContext, sample: &mut Excursion, report: &Report);
}

record! {
    /// How far a job has got.
    pub struct Position {
        /// In A. Before the first piece there is none.
        state: Slot,
        time: f64,
        legs: u64,
        exits: u64,
        legs_in_a: u64,
        dephasing_legs: u64 = since 2,
    }
}

/// The excursion under way.
#[derive(Default)]
struct Away<K> {
    /// Where it began in the span, from 0 to 1; `None` outside it.
    share: Option<f64>,
    time: f64,
    legs: u64,
    peak: f64,
    /// The first and the last leg that ended at the peak.
    peak_legs: (u64, u64),
    /// If it is a hit that may be kept.
    keeper: Option<K>,
}

#[derive(Default)]
pub struct Flux<K> {
    round: FluxRound,
    committed: Position,
    // The piece under way.
    now: Position,
    last_leg_time: Option<f64>,
    away: Option<Away<K>>,
    counts: FluxCounts,
    /// The legs of an excursion that has ended it in B.
    transition_legs: u64,
    offer: Option<Offer>,
    sample: Excursion,
}

impl<K: Keeper> Flux<K> {
    pub fn new(round: FluxRound) -> Self {
        Self { round, ..Self::default() }
    }

    #[inline]
    fn go_on(&mut self, context: &mut LevelContext, report: &Report) -> Step {
        if self.away.is_none() && context.shared.samples.gathering.tracing.is_some() {
            // Any state in A may turn out to be the first of a path.
            context.slots.release(&mut self.sample.ends[1]);
            context.trace(&mut self.sample, 1, (report.score, 0.0), true);
        }
        ADVANCE
    }

    fn is_last(&self) -> bool {
        match self.round.exits {
            0 => self.now.time >= self.round.end(),
            exits => self.now.exits >= exits,
        }
    }

    /// Takes in a leg from the time `before` that begins, continues or ends an excursion.
    fn follow(&mut self, context: &mut LevelContext, report: &Report, before: f64) {
        let away = self.away.get_or_insert_with(|| Away {
            share: self.round.share_of_span(before).filter(|_| self.now.dephasing_legs == 0),
            peak: f64::NEG_INFINITY,
            ..Away::default()
        });
        (away.time, away.legs) = (away.time + report.time, away.legs + 1);
        if !report.in_a && report.height() >= away.peak {
            let first = if report.height() > away.peak { away.legs } else { away.peak_legs.0 };
            (away.peak, away.peak_legs) = (report.height(), (first, away.legs));
        }
        if let Some(share) = away.share.filter(|_| !context.shared.is_seeking(0)) {
            let is_crossing = self.offer.is_none() && away.peak > threshold(context.shared.levels, 0);
            if is_crossing {
                let key = context.shared.samples.key_of_hit(context.piece.job, share);
                let offer = self.offer.insert(Offer::new(key, 1, 1, context.piece.dice.word()));
                away.keeper = context.shared.samples.hits.wants(offer).then(K::default);
                self.sample = Excursion { is_late: share >= 0.5, ..self.sample.child(key) };
            }
            if self.offer.is_none() || away.keeper.is_some() && (is_crossing || K::SEES_ALL) {
                (self.sample.peak, self.sample.time, self.sample.legs) = (away.peak, away.time, away.legs);
                self.sample.product = if report.in_b { report.product } else { self.sample.product };
                if !report.in_a {
                    context.trace(&mut self.sample, 1, (report.score, away.time), report.in_b);
                }
                away.keeper.iter_mut().for_each(|keeper| keeper.see(context, &mut self.sample, report));
            }
        }
        self.transition_legs = if report.in_b && self.now.dephasing_legs == 0 { away.legs } else { 0 };
        if !report.is_between() {
            self.count_excursion(context.shared, report);
        }
    }

    fn count_excursion(&mut self, shared: &mut Shared, report: &Report) {
        let Some(Away { share: Some(share), peak, peak_legs, legs, .. }) = self.away.take() else { return };
        if shared.is_seeking(0) {
            // A piece that is made again writes over the same peaks.
            shared.samples.store_peak(self.now.exits, peak);
        }
        let slopes = if report.in_a { (peak_legs.0, legs - peak_legs.1) } else { (0, 0) };
        self.counts.add(&counts_of_excursion(
            shared.levels,
            peak,
            slopes,
            self.offer.is_some() && share >= 0.5,
        ));
        self.now.exits.add(&1);
    }

    /// Adds the piece to the line. Returns whether that has now arrived as often as the round waits for.
    fn extend_line(&self, slots: &mut Slots, legs: u64) -> bool {
        let (time, exits, transition_legs) =
            (self.now.time - self.committed.time, self.counts.exits, self.transition_legs);
        slots.line.seen.add(&LineCounts {
            time,
            legs,
            exits,
            arrivals: transition_legs.min(1),
            transition_legs,
        });
        slots.line.ahead = self.now.time;
        (1..=slots.line.seen.arrivals).contains(&self.round.arrivals)
    }
}

impl<K: Keeper> Job<Shared<'_, '_>> for Flux<K> {
    fn begin(&mut self, context: &mut LevelContext) -> Step {
        if context.piece.number == 0 {
            context.slots.release(&mut self.committed.state);
            self.committed = Position::default();
        }
        let (committed, origins) = (self.committed, context.slots.origins);
        *self = Self { committed, now: Position { state: Slot::NONE, ..committed }, ..Self::new(self.round) };
        let scheme = context.shared.scheme.as_mut().filter(|_| HAS_SCHEME && self.round.entered_well > 0);
        let entry = scheme.and_then(|scheme| scheme.entry(self.round.entered_well, context.piece.job));
        let from = [committed.state, entry.unwrap_or_default(), origins.settled]
            .into_iter()
            .find(|slot| slot.is_some());
        let from = from.unwrap_or(origins.start);
        if origins.settled.is_some() && self.is_last() {
            // The line's last excursion has outlasted this span too.
            self.now.state = context.slots.hold(from);
            return Step::Commit;
        }
        Step::Restore(from)
    }

    #[inline]
    fn advance(&mut self, context: &mut LevelContext, report: &Report) -> Step {
        let before = self.now.time;
        self.now.time += if self.now.dephasing_legs == 0 { report.time } else { 0.0 };
        if let Some(last) = self.last_leg_time.replace(report.time) {
            *if report.time > last { &mut self.counts.longer_legs } else { &mut self.counts.other_legs } += 1;
        }
        let waited = self.now.legs_in_a;
        self.now.legs_in_a = if report.in_a { waited.saturating_add(1) } else { 0 };
        if !report.in_a || self.away.is_some() {
            self.counts.waits.add(&waited);
            self.counts.wait_squares.add(&waited.saturating_pow(2));
            self.follow(context, report, before);
        }
        // The last leg of that is one in A, so that no excursion is counted by halves.
        self.now.dephasing_legs -= u64::from(self.now.dephasing_legs > u64::from(!report.in_a));
        self.now.state = if report.in_b || report.is_elsewhere {
            self.now.dephasing_legs = self.round.dephasing_legs;
            context.slots.hold(context.slots.origins.start)
        } else if report.in_a && (self.offer.is_some() || context.piece.legs >= LEGS || self.is_last()) {
            context.keep(report.score)
        } else {
            return self.go_on(context, report);
        };
        Step::Commit
    }

    fn observe(&mut self, context: &mut LevelContext, _: Command, report: &Report) -> Result<Step> {
        Ok(self.go_on(context, report))
    }

    fn commit(&mut self, context: &mut LevelContext) -> Result<Next> {
        let (samples, patience) = (&mut *context.shared.samples, context.shared.options.patience);
        let is_line = self.round.settles && context.piece.job == 0;
        let is_last = is_line && self.extend_line(context.slots, context.piece.legs) || self.is_last();
        context.shared.has_arrived = self.transition_legs > 0 && samples.gathering.tracing.is_none();
        if let Some(offer) = &self.offer {
            samples.hits.offer(offer, &self.sample, context.slots);
        }
        let (hits, legs) = (u64::from(self.offer.is_some()), context.piece.legs);
        samples.counts.tally.add(&Tally {
            tries: self.counts.exits,
            legs,
            hits,
            weight: hits,
            ..Tally::default()
        });
        samples.counts.flux.add(&self.counts);
        self.now.legs.add(&legs);
        core::mem::swap(&mut self.committed, &mut self.now);
        if is_last && is_line {
            core::mem::swap(&mut context.slots.origins.next, &mut self.committed.state);
            context.slots.line.next_overshoot =
                if self.round.exits > 0 { 0.0 } else { self.committed.time - self.round.end() };
            samples.counts.time = self.committed.time;
        }
        Ok(match self.committed {
            _ if is_last => Next::Done,
            Position { legs_in_a, .. } if legs_in_a >= patience => Next::Halt(Halt::NeverLeftA),
            Position { legs, .. } if self.round.exits == 0 && legs >= self.round.most_legs(patience) => {
                Next::Halt(Halt::TimeStands)
            }
            _ => Next::Piece,
        })
    }
}

impl<K> Holder for Flux<K> {
    fn release_piece(&mut self, slots: &mut Slots) {
        self.sample.release(slots);
        slots.release(&mut self.now.state);
    }

    fn each_slot(&mut self, visit: &mut dyn FnMut(&mut Slot)) {
        visit(&mut self.committed.state);
    }

    fn persist(&mut self, cursor: &mut Cursor) {
        self.committed.persist(cursor);
    }
}
