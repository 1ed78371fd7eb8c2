//! Plain dynamics both ways in time from a shooting point: until A, B or a well for a shot, and briefly for a release.

use super::context::ChainContext;
use super::plan::{A, B, Plan};
use super::pooled::Counts;
use super::tally::Tally;
use super::transition_states::Transition;
use super::wells::Dwell;
use crate::passage::driver::{ADVANCE, Step};
use crate::passage::request::{Command, Report};
use crate::passage::scheme::{END, NODES, Scheme};
use crate::passage::splitting::Tracing;
use crate::passage::umbrella::{BINS, Umbrella};
use crate::statistics::sums::Sums;

/// A system with the energy to return swings high once in a cycle. Other modes may hold that energy for a few. It has
/// settled when it has stayed low for so many of A's cycles, or of its own swings through the bottom.
pub const SETTLING_CYCLES: u64 = 4;
/// In this time a state that is let go on a slope slides by about k_B T, which says most about the slope.
const RELEASE_CYCLES: f64 = 0.25;
/// Which of the held slots has the point with its new velocities. The ends of the two halves follow, and then their last
/// frames in a path.
pub const POINT: usize = 0;
const ENDS: usize = 1;
const FRAMES: usize = 3;
/// The nodes of the two sides.
const SIDES: [usize; 2] = [0, END];

#[derive(Clone, Copy, Default, PartialEq)]
enum Phase {
    #[default]
    Forward,
    Backward,
    /// The half that ended on this side is being run on.
    Settling(usize),
}

#[derive(Default)]
pub struct Shot {
    tracing: Option<Tracing>,
    phase: Phase,
    score: f64,
    /// From one end to the other: the highest score, the sum of g, the legs, and the time in each node's cell.
    peak: f64,
    density: f64,
    path_legs: u64,
    times: [f64; NODES + 1],
    /// From its last state in A to its first in B. Each state counts once, with the time of the leg that leaves it.
    duration: f64,
    /// The nodes in which the halves ended, and the label of a B that was reached.
    ends: [usize; 2],
    label: u32,
    /// The time of the half under way. And its legs in a release, or those on end for which a shot has stayed low.
    half_time: f64,
    legs: u64,
    swings: u64,
    dwell: Dwell,
    settling_times: [f64; 2],
    /// Where the half that ended on each side was then, if it was run on: there, in a well, or on the other side.
    fates: [Option<usize>; 2],
    /// How b changed in the first half of a release.
    change: f64,
}

impl Shot {
    /// With `tracing`, it keeps its frames.
    pub fn new(tracing: Option<Tracing>) -> Self {
        Self { tracing, ..Self::default() }
    }

    pub fn observe(&mut self, context: &mut ChainContext, command: Command) -> Step {
        let score = context.pending.last.score;
        match (command, self.phase) {
            (Command::Restore, Phase::Forward) if context.has_velocities => Step::Do(Command::DrawVelocities),
            (Command::Restore, Phase::Backward) if context.has_velocities => Step::Do(Command::Reverse),
            (_, Phase::Forward) => {
                self.density = context.plan.shooting_density(score, context.umbrella);
                (self.score, self.peak) = (score, score);
                context.keep(POINT);
                self.trace(context, true);
                ADVANCE
            }
            _ => ADVANCE,
        }
    }

    fn half(&self) -> usize {
        (self.phase == Phase::Backward).into()
    }

    fn trace(&self, context: &mut ChainContext, is_end: bool) {
        let Some(Tracing { stride, frame_room }) = self.tracing else { return };
        if is_end
            || self.path_legs.is_multiple_of(stride) && context.driver.slots.optional_frames() < frame_room
        {
            let frame = context.driver.keep(context.pending.last.score);
            context.driver.slots.append(
                &mut context.held[FRAMES + self.half()],
                frame,
                self.half_time,
                !is_end,
            );
        }
    }

    pub fn advance(&mut self, context: &mut ChainContext, before: &Report) -> Step {
        let (now, plan) = (context.pending.last, context.plan);
        let well = self.dwell.see(plan.cores(), now.score).filter(|_| now.is_between());
        if let Phase::Settling(side) = self.phase {
            return self.settle(side, before.score, well, context);
        }
        let cell = plan.cell(&now);
        if self.phase == Phase::Forward || self.half_time > 0.0 {
            self.duration += now.time;
        }
        (self.half_time, self.path_legs) = (self.half_time + now.time, self.path_legs + 1);
        self.times[cell] += now.time;
        let has_ended = !now.is_between() || well.is_some();
        self.trace(context, has_ended);
        if !has_ended {
            self.density += plan.shooting_density(now.score, context.umbrella);
            self.peak = self.peak.max(now.score);
            return ADVANCE;
        }
        self.ends[self.half()] = well.unwrap_or(cell);
        self.label = if now.in_b { now.product } else { self.label };
        if self.phase == Phase::Backward && !self.has_joined() {
            return Step::Commit;
        }
        if !now.in_b || plan.is_two_sided {
            context.keep(ENDS + self.half());
        }
        if self.phase == Phase::Backward {
            return self.run_on(A, context);
        }
        (self.phase, self.half_time, self.dwell) = (Phase::Backward, 0.0, Dwell::default());
        Step::Restore(context.held[POINT])
    }

    /// With the half that has ended on the `first` side, or on a later one.
    fn run_on(&mut self, first: usize, context: &mut ChainContext) -> Step {
        let half_on = |side: usize| Some((side, self.ends.iter().position(|&end| end == SIDES[side])?));
        let Some((side, half)) = (first..=usize::from(context.plan.is_two_sided)).find_map(half_on) else {
            return Step::Commit;
        };
        (self.phase, self.legs, self.swings, self.dwell) = (Phase::Settling(side), 0, 0, Dwell::default());
        Step::Restore(context.held[ENDS + half])
    }

    /// `well` is one in which it has settled instead.
    fn settle(&mut self, side: usize, before: f64, well: Option<usize>, context: &mut ChainContext) -> Step {
        let (now, plan) = (context.pending.last, context.plan);
        let (has_returned, is_high, bottom) = match side {
            A => (now.in_b, now.score > plan.settled_scores[A], plan.home),
            _ => (now.in_a, now.score < plan.settled_scores[B], plan.far_end),
        };
        if side == A && self.settling_times[A] == 0.0 {
            self.duration += now.time;
        }
        self.settling_times[side] += now.time;
        (self.legs, self.swings) = match is_high || has_returned {
            true => (0, 0),
            false => (self.legs + 1, self.swings + u64::from(before <= bottom && now.score > bottom)),
        };
        let has_settled = self.legs >= plan.cycles(SETTLING_CYCLES as f64) || self.swings >= SETTLING_CYCLES;
        self.label = if side == A && now.in_b { now.product } else { self.label };
        self.fates[side] =
            if has_returned { Some(SIDES[B - side]) } else { well.or(has_settled.then_some(SIDES[side])) };
        if self.fates[side].is_none() { ADVANCE } else { self.run_on(side + 1, context) }
    }

    pub fn advance_release(&mut self, context: &mut ChainContext) -> Step {
        self.legs += 1;
        if self.legs < context.plan.cycles(RELEASE_CYCLES) {
            return ADVANCE;
        }
        let change =
            context.umbrella.ln_weight(context.pending.last.score) - context.umbrella.ln_weight(self.score);
        if self.phase == Phase::Forward {
            (self.phase, self.legs, self.change) = (Phase::Backward, 0, change);
            return Step::Restore(context.held[POINT]);
        }
        context.pending.position.tally.balance.add([self.change, change], context.driver.piece.legs);
        Step::Commit
    }

    fn has_joined(&self) -> bool {
        self.ends[0] != self.ends[1]
    }

    fn has_settled(&self, side: usize) -> bool {
        self.fates[side] == Some(SIDES[side])
    }

    /// What it is, if it joined a settled node to a higher one.
    pub fn transition(&self) -> Option<Transition> {
        let (from, to) = (self.ends[0].min(self.ends[1]), self.ends[0].max(self.ends[1]));
        let label = if to == END { self.label } else { 0 };
        (self.has_joined() && (from > 0 || self.has_settled(A))).then_some(Transition { from, to, label })
    }

    /// What each of its ends stands for.
    fn count(&self) -> f64 {
        0.5 / self.density
    }

    /// The same in units of its own barrier, so that those of all barriers are alike.
    pub fn count_at_barrier(&self, plan: &Plan) -> f64 {
        self.count() * libm::exp(plan.barrier_of(self.score).ln_top - plan.ln_top)
    }

    /// Which of the held slots have the last frames of its halves: first of that which ended lower.
    pub fn frames(&self) -> [usize; 2] {
        if self.ends[0] < self.ends[1] { [FRAMES, FRAMES + 1] } else { [FRAMES + 1, FRAMES] }
    }

    /// The wells in which its halves ended, and which of the held slots have those ends.
    pub fn ends_in_wells(&self) -> impl Iterator<Item = (usize, usize)> {
        self.ends.into_iter().zip(ENDS..).filter(|(end, _)| self.has_joined() && !SIDES.contains(end))
    }

    /// Adds a shot that took so many `legs`, from a point that `is_late` in the span.
    pub fn add_to_tally(
        &self,
        is_late: bool,
        legs: u64,
        plan: &Plan,
        umbrella: &Umbrella,
        tally: &mut Tally,
    ) {
        let (count, is_near_top) = (self.count_at_barrier(plan), plan.is_near_top(self.score, umbrella));
        tally.shots.add(&1);
        tally.shot_legs.add(&legs);
        tally.top_shots.add(&is_near_top.into());
        tally.top_joins.add(&(is_near_top && self.has_joined()).into());
        for side in [A, B] {
            let (own, across) = (&mut tally.sides[side], self.times[SIDES[B - side]]);
            // Far from the top a count may be infinite.
            for _ in self.ends.into_iter().filter(|&end| end == SIDES[side] && across > 0.0) {
                own.time_across += count * across;
            }
            own.unsettled_time += if self.has_joined() { count * self.settling_times[side] } else { 0.0 };
            if if side == A { self.transition().is_some() } else { self.has_settled(B) } {
                own.transitions.add(&1);
                (own.count, own.squares) = (own.count + count, own.squares + count * count);
            }
        }
        if let Some(Transition { from, to, .. }) = self.transition() {
            tally.crossings[from..to].iter_mut().for_each(|crossings| crossings.add(&1));
            tally.transition_legs.add(&self.path_legs);
            tally.late_count += if is_late { count } else { 0.0 };
            tally.count_by_duration += count * self.duration;
        }
    }

    /// Adds the flows that it stands for, and its time to the node from which each end set out.
    ///
    /// A way from one node to another may swing through the side from which transitions set out, and each swing begins another
    /// excursion. It counts once: by its first excursion if it comes from a well, and otherwise by its last.
    pub fn add_to_scheme(&self, plan: &Plan, scheme: &mut Scheme) {
        let ln_count = libm::log(self.count()) - plan.ln_top;
        for side in 0..=usize::from(plan.is_two_sided && plan.wells > 0) {
            let (home, goal, node) = (SIDES[side], SIDES[B - side], |node| plan.node_from(side, node));
            for (from, other) in [(self.ends[0], self.ends[1]), (self.ends[1], self.ends[0])] {
                let to = if other == home { self.fates[side].unwrap_or(home) } else { other };
                let is_flow = self.has_joined() && from != goal && (from != home || self.has_settled(side));
                if is_flow && side == A {
                    scheme.add_flow(from, (to, self.label), ln_count);
                }
                let flows = if side == A { scheme.flows() } else { scheme.flows_back() };
                let Some(flows) = flows.filter(|_| plan.wells > 0) else { continue };
                if is_flow && side == B {
                    flows.add_flow(node(from), node(to), ln_count);
                }
                for (cell, time) in self.times.into_iter().enumerate().filter(|&(_, time)| time > 0.0) {
                    flows.move_time(node(cell), node(from), ln_count + libm::log(time));
                }
                if from == goal && other == home {
                    flows.move_time(0, END, ln_count + libm::log(self.settling_times[side]));
                }
            }
        }
    }

    /// Adds its ends to the bin of its point, and its excursions from A to that of its peak.
    pub fn add_to_bins(&self, plan: &Plan, umbrella: &Umbrella, counts: &mut [Counts]) {
        let ends = |is_counted: &dyn Fn(usize) -> bool| {
            self.ends.into_iter().filter(|&end| is_counted(end)).count() as u64
        };
        let (ends_beyond, ends_in_a) =
            (ends(&|end| end > plan.node_below(self.score)), ends(&|end| end == 0));
        if let Some(bin) = umbrella.bin(self.score) {
            counts[bin].add(&Counts {
                shots: 1,
                joins: (ends_beyond == 1).into(),
                ends_beyond,
                ..Counts::default()
            });
        }
        if ends_in_a > 0 {
            let peak = if self.ends.contains(&END) { f64::MAX } else { self.peak };
            let bin = &mut counts[(umbrella.place(peak) as usize).min(BINS - 1)];
            bin.peaks.add(&1);
            bin.excursions.add_ln(libm::log(ends_in_a as f64 * self.count()));
        }
    }
}
