//! The method as the sampler sees it: its state, the end of each round, and its sections of a checkpoint.

use super::chain::Chain;
use super::context::Pending;
use super::free_energy::FreeEnergy;
use super::pilot::{Fallback, Pilot, Resources, Verdict};
use super::plan::{A, B, Plan};
use super::pooled::{Counts, Pooled, ProfilePoint};
use super::shot::Shot;
use super::sizing;
use super::slice::Slice;
use super::tally::Tally;
use super::transition_states::{TransitionStates, Wanted};
use super::wells::Turns;
use crate::base::codec::{Cursor, Persist};
use crate::base::error::Result;
use crate::base::workspace::Carver;
use crate::estimation::goal::Goal;
use crate::estimation::sections::{Archive, Checkpoint, Section};
use crate::passage::driver::{Slot, Slots};
use crate::passage::options::{PassageOptions, Shots};
use crate::passage::plan::{self, Level, ONLY_B};
use crate::passage::scheme::{MOST_WELLS, Scheme, Well};
use crate::passage::splitting::{self, RepeatSums};
use crate::passage::umbrella::{BINS, Umbrella};
use crate::statistics::sums::Sums;

const PLAN: Section = Section::new(b"rf plan ", 1);
const POOLED: Section = Section::new(b"rf pool ", 1);
/// The depth in k_B T from which a well becomes a node. A stay in a shallower one lasts some tens of cycles, which is little
/// more than settling takes. The search of the features would be lost, so with those it takes a well that it could not wait in.
const DEPTH: [f64; 2] = [4.0, 7.0];

/// Room for the piece of a chain that is under way.
#[derive(Default)]
pub struct Pieces {
    pub pending: Pending,
    pub slice: Slice,
    pub shot: Shot,
}

/// All of the method's state. A run that would not try the method has none.
pub struct ReactiveFlux<'a> {
    pilot: &'a mut Pilot,
    free_energy: FreeEnergy<'a>,
    pub(super) plan: Plan,
    pub(super) umbrella: &'a mut Umbrella,
    /// A round has a job for each. It is the job's number that picks the chain, whichever walker does it.
    pub(super) chains: &'a mut [Chain],
    pub(super) pieces: &'a mut [Pieces],
    /// Of the round under way, for each bin.
    pub(super) counts: &'a mut [Counts],
    pub(super) turns: [Turns; MOST_WELLS],
    pooled: Pooled<'a>,
    pub(super) transition_states: TransitionStates,
    /// If the round is to find a segment of a path; and the last frames of its halves, with the node that it leads to.
    pub wanted: Option<Wanted>,
    pub(super) segment: Option<([Slot; 2], usize)>,
}

impl<'a> ReactiveFlux<'a> {
    #[inline(never)]
    pub fn carve(carver: &mut Carver<'a>, walkers: usize) -> Option<&'a mut Self> {
        let (free_energy, pooled, counts) =
            (FreeEnergy::carve(carver), Pooled::carve(carver), carver.take(&[BINS]));
        let (chains, pieces) = (carver.take(&[walkers]), carver.take(&[walkers]));
        let (plan, turns, transition_states, wanted, segment) = Default::default();
        let ([pilot], [umbrella]) = (carver.take(&[1]), carver.take(&[1])) else {
            carver.take_bytes(size_of::<Self>());
            return None;
        };
        carver.place(Self {
            pilot,
            free_energy,
            plan,
            umbrella,
            chains,
            pieces,
            counts,
            pooled,
            transition_states,
            turns,
            wanted,
            segment,
        })
    }

    pub fn umbrella(&self) -> &Umbrella {
        self.umbrella
    }

    pub(super) fn span_of_chain(&self) -> f64 {
        if self.wanted.is_some() { f64::MAX } else { self.plan.span / self.chains.len() as f64 }
    }

    /// The chains are added in their own order, so that the walkers' does not matter.
    fn tally(&self) -> Tally {
        let mut sum = Tally::default();
        self.chains.iter().for_each(|chain| sum.add(chain.tally()));
        sum
    }

    // The pilot.

    pub fn pilot(&self) -> &Pilot {
        self.pilot
    }

    /// The legs after which a piece of the pilot counts as lingering.
    pub fn patience(&self) -> u64 {
        self.pilot.patience(&self.plan)
    }

    /// Of the scheme; 0 without wells.
    pub fn nodes(&self) -> usize {
        if self.plan.cores().is_empty() { 0 } else { self.plan.barriers().len() }
    }

    /// The shots have given the scheme their flows already.
    fn add_clocks(&self, tally: &Tally, scheme: &mut Scheme) {
        for side in [A, B] {
            let flows = if side == A { scheme.flows() } else { scheme.flows_back() };
            let Some(flows) = flows.filter(|_| self.nodes() > 0) else { continue };
            flows.add_time(0, libm::log(tally.sides[side].clock));
            (1..self.nodes()).for_each(|well| {
                flows.add_time(self.plan.node_from(side, well), libm::log(tally.well_clocks[well - 1]))
            });
        }
    }

    /// For a run whose features may be searched, and in which a piece has lingered, which ends a round at once.
    pub fn close_pilot_round(
        &mut self,
        (options, has_search): (&PassageOptions, bool),
        goal: &Goal,
        mut scheme: Option<&mut Scheme>,
        slots: &mut Slots,
        has_lingered: bool,
    ) -> Verdict {
        let (tally, mut ln_rate_of_scheme) = (&self.tally(), f64::NEG_INFINITY);
        if let Some(scheme) = scheme.as_mut().filter(|_| self.nodes() > 0 && self.plan.shot_chance > 0.0) {
            self.add_clocks(tally, scheme);
            // As in `sides::add_round`.
            scheme.finish_pilot_round(self.plan.ln_top / 2.0);
            ln_rate_of_scheme = scheme.pilots_flows().ln_rate();
        }
        let depth = if scheme.is_some() { DEPTH[usize::from(has_search)] } else { f64::INFINITY };
        let Self { pilot, free_energy, plan, umbrella, counts, .. } = self;
        let resources =
            &mut Resources { options, goal, free_energy, plan, umbrella, counts, depth, ln_rate_of_scheme };
        let verdict = pilot.close_round(tally, has_lingered, resources);
        scheme.into_iter().for_each(|scheme| self.describe_wells(scheme, slots));
        if verdict == Verdict::GoOn {
            self.chains.iter_mut().for_each(Chain::clear_tally);
            self.counts.fill(Counts::default());
        } else {
            self.end_chains(slots);
        }
        verdict
    }

    fn describe_wells(&mut self, scheme: &mut Scheme, slots: &mut Slots) {
        scheme.clear_current();
        if scheme.wells().len() != self.nodes() {
            scheme.reset_wells(self.nodes(), slots);
            self.transition_states.each_slot(&mut |slot| slots.release(slot));
        }
        let bottoms = self.plan.cores().iter().map(|core| core.bottom);
        let scores = [self.plan.home].into_iter().chain(bottoms);
        scheme
            .wells_mut()
            .iter_mut()
            .zip(scores)
            .for_each(|(well, score)| *well = Well { score, ..Well::default() });
    }

    pub fn reopen_pilot(&mut self, options: &PassageOptions, goal: &Goal) {
        self.pilot.reopen(options, goal, &mut self.plan);
        self.pooled.clear();
    }

    pub fn give_up(&mut self, reason: Fallback, slots: &mut Slots) {
        self.pilot.fallback = reason;
        self.transition_states.each_slot(&mut |slot| slots.release(slot));
        self.pooled.clear();
    }

    /// Reports, once, an engine that does not push as it is told. The pilot then begins anew.
    pub fn check_force(&mut self) -> Result<()> {
        self.pilot.check_force()
    }

    /// The run's plan, once the pilot has finished. Its `levels` are only for the results.
    pub fn plan_of_run(&self, keep: f64, levels: &mut [Level]) -> plan::Plan {
        let Plan { home, leg_time, settling_legs, transition_legs, .. } = self.plan;
        let rates = (self.pilot.ln_flux(), self.pilot.estimate().map_or(0.0, |(ln_rate, _)| ln_rate));
        plan::Plan {
            shots: Shots::ReactiveFlux,
            levels: sizing::place_levels(
                levels,
                (home + self.pilot.reach_of_a(), keep),
                rates,
                self.umbrella,
                &self.plan,
            ),
            leg_time,
            warming_legs: self.pilot.warming_legs(),
            settling_legs: settling_legs as f64,
            transition_legs,
            ..plan::Plan::default()
        }
    }

    /// The relative variance and the legs of a repeat, as the pilot expects them.
    pub fn expected(&self) -> (f64, f64) {
        (self.plan.variance, self.plan.legs)
    }

    // The repeats.

    /// Why the repeat that is over does not count, if a chain ran out of legs before its clock had run through the span or
    /// found a fault that the pilot had not.
    pub fn fault_of_repeat(&self) -> Option<Fallback> {
        self.chains.iter().find_map(|chain| match chain.tally().changes {
            0 => chain.position.has_time_left(self.span_of_chain()).then_some(Fallback::FewTrips),
            _ => Some(Fallback::Velocities),
        })
    }

    /// Pools the repeat that is over, and has the next go on from its last state. Returns the log of its rate, and its sums.
    pub fn finish_repeat(
        &mut self,
        levels: &[Level],
        pooled_levels: &mut [splitting::Pooled],
        scheme: Option<&mut Scheme>,
        slots: &mut Slots,
    ) -> (f64, RepeatSums) {
        let (tally, ln_unit) = (self.tally(), -self.plan.ln_top - libm::log(self.plan.span));
        let (ln, count) = (|count: f64| libm::log(count) + ln_unit, tally.sides[A].count);
        let (ln_rate, mut sums) = (ln(count), RepeatSums::default());
        sums.duration.add_ln(ln(tally.count_by_duration), ln_rate);
        sums.halves[1].add_ln(ln((count - tally.late_count).max(0.0)), ln(tally.late_count));
        sums.flux.add_ln(libm::log(tally.exits / self.plan.span));
        self.pooled.add_repeat(&tally, self.plan.ln_top, self.counts, &self.turns);
        scheme.into_iter().for_each(|scheme| self.add_clocks(&tally, scheme));

        let mut tries = tally.shots;
        for (level, pooled) in levels.iter().zip(pooled_levels) {
            let mut above = Counts::default();
            self.counts.iter().skip(self.umbrella.knot(level.threshold)).for_each(|bin| above.add(bin));
            pooled.passing.add_ln(if level.threshold == ONLY_B {
                ln_rate
            } else {
                above.excursions.ln() + ln_unit
            });
            let legs = (tries as f64 * tally.shot_legs as f64 / tally.shots as f64) as u64;
            pooled.tally.add(&splitting::Tally { tries, legs, ..Default::default() });
            tries = above.peaks;
        }
        if let Some(first) =
            self.chains.first_mut().filter(|chain| !chain.position.is_from_b && chain.state.is_some())
        {
            core::mem::swap(&mut slots.origins.settled, &mut first.state);
            slots.line.time +=
                first.tally().plain.time + first.tally().linking_legs as f64 * self.plan.leg_time;
        }
        self.end_chains(slots);
        (ln_rate, sums)
    }

    /// By what factor the repeats depart from equilibrium, if that is beyond doubt.
    pub fn imbalance(&self, repeats: u64) -> Option<f64> {
        self.pooled.imbalance(repeats)
    }

    pub fn remembering_well(&self, errors: f64) -> Option<usize> {
        self.pooled.remembering_well(errors)
    }

    pub fn is_two_sided(&self) -> bool {
        self.plan.is_two_sided
    }

    /// The time from which transitions set out, over that by which a repeat's count is divided.
    pub fn time_over_clock(&self) -> f64 {
        self.pooled.side_of_a().time_over_clock()
    }

    /// The relative variance of the mean is never taken to be less than this, however well the repeats agree.
    pub fn least_variance(&self) -> f64 {
        self.pooled.least_variance()
    }

    /// Its logarithm, and the standard error of that.
    pub fn rate_back(&self, repeats: u64) -> Option<(f64, f64)> {
        self.pooled.rate_back(repeats)
    }

    /// With its standard error.
    pub fn score_quality(&self) -> (f64, f64) {
        self.pooled.score_quality(self.umbrella, &self.plan)
    }

    pub fn profile_points(&self) -> usize {
        self.pooled.bins_to_show(self.umbrella, &self.plan).len()
    }

    pub fn profile_point(&self, index: usize, repeats: u64) -> ProfilePoint {
        let bin = self.pooled.bins_to_show(self.umbrella, &self.plan).start + index;
        self.pooled.point(bin, self.umbrella, &self.plan, repeats)
    }

    pub fn transition_states(&self) -> &TransitionStates {
        &self.transition_states
    }

    /// After a round of tracing, with a hold on its frames.
    pub fn take_segment(&mut self, slots: &mut Slots) -> Option<([Slot; 2], usize)> {
        let segment = self.segment.take();
        self.end_chains(slots);
        segment
    }

    // Slots and checkpoints.

    pub fn end_chains(&mut self, slots: &mut Slots) {
        self.chains.iter_mut().for_each(|chain| chain.each_slot(&mut |slot| slots.release(slot)));
        self.forget_chains();
    }

    /// Without releasing their slots, which must then be counted anew.
    pub fn forget_chains(&mut self) {
        self.counts.fill(Counts::default());
        self.chains.fill(Chain::default());
        (self.turns, self.segment) = Default::default();
    }

    /// Likewise.
    pub fn forget_repeats_and_states(&mut self) {
        self.transition_states = TransitionStates::default();
        self.pooled.clear();
    }

    /// Those of its chains only if they are `in_pass`.
    pub fn each_slot(&mut self, in_pass: bool, visit: &mut dyn FnMut(&mut Slot)) {
        self.chains.iter_mut().filter(|_| in_pass).for_each(|chain| chain.each_slot(visit));
        self.transition_states.each_slot(visit);
    }

    /// Only the last section depends on the walkers, and only a run that is `in_pass` has it.
    pub fn archive(&mut self, in_pass: bool, archive: &mut Archive) {
        archive.section(PLAN, &mut |cursor| {
            self.plan.persist(cursor);
            self.umbrella.persist(cursor);
        });
        archive.value(POOLED, &mut self.pooled);
        archive.section(Section::new(b"rf pilot", 1), &mut |cursor| {
            self.pilot.persist(cursor);
            self.free_energy.persist(cursor);
        });
        archive.value(Section::new(b"rf state", 1), &mut self.transition_states);
        if in_pass {
            archive.section(Section::new(b"rf round", 1).of_room(), &mut |cursor| {
                self.turns.persist(cursor);
                self.chains.persist(cursor);
                self.counts.persist(cursor);
            });
        }
    }

    /// After its sections have been read, if the checkpoint `has_sections`.
    pub fn resume(&mut self, has_sections: bool, options: &PassageOptions, slots: &mut Slots) {
        if !has_sections {
            (*self.pilot, self.plan) = Default::default();
            self.forget_repeats_and_states();
        }
        self.umbrella.integrate();
        self.transition_states.resume(options.has_scheme(), slots);
    }

    pub fn has_same_plan(&self, checkpoint: &Checkpoint) -> bool {
        let Umbrella { low, spacing, slopes, .. } = &*self.umbrella;
        let has_table = |cursor: &mut Cursor| {
            [low, spacing].into_iter().chain(slopes).all(|own| *own == cursor.read::<f64>())
        };
        checkpoint.read(PLAN, |cursor| self.plan == cursor.read() && has_table(cursor))
    }

    pub fn merge(&mut self, checkpoint: &Checkpoint) {
        checkpoint.read(POOLED, |cursor| self.pooled.merge(cursor));
    }
}
