//! The job of a chain: plain dynamics until it has settled, and then roaming and shots by turns.
//!
//! To trace a path it shoots from the transition states, after roaming until there is one.

use super::chain::{Chain, MOST_POINTS};
use super::context::{ChainContext, MOST_HELD};
use super::method::{Pieces, ReactiveFlux};
use super::plan::Plan;
use super::shot::{POINT, Shot};
use super::slice::Slice;
use super::transition_states::TRANSITION_STATES;
use super::walk;
use crate::base::error::Result;
use crate::passage::driver::{Context, Holder, Job, Next, Piece, Slot, Slots, Step};
use crate::passage::options::{PassageOptions, Reversal};
use crate::passage::request::{Command, Report};
use crate::passage::scheme::Scheme;
use crate::passage::splitting::Tracing;
use crate::statistics::sums::Sums;

/// The slots of the origins and of the transition states.
const LASTING_SLOTS: usize = 2 + TRANSITION_STATES;
/// A trace gives up after so many pieces. The pilot has seen that one shot in a few dozen joins A and B.
const PIECES_OF_TRACE: u64 = 1 << 20;

#[derive(Clone, Copy, Default, PartialEq)]
enum Kind {
    /// There is nothing left to do.
    #[default]
    Idle,
    Settle,
    Walk,
    Slice,
    Shot,
    Release,
    Trace,
}

/// What the jobs of a round of roaming share.
pub struct Roamed<'s, 'a> {
    pub method: &'s mut ReactiveFlux<'a>,
    pub scheme: Option<&'s mut Scheme<'a>>,
}

#[derive(Default)]
pub struct Roaming {
    kind: Kind,
    has_velocities: bool,
    /// The shooting points that may wait, and the frames that a path may have beside its ends.
    point_room: usize,
    frame_room: usize,
    /// What the piece has saved. A piece that moves the chain leaves its new state in the first.
    held: [Slot; MOST_HELD],
}

impl Roaming {
    pub fn new(options: &PassageOptions) -> Self {
        let slots = options.free_slots() - LASTING_SLOTS;
        Self {
            has_velocities: options.reversal == Reversal::Velocities,
            // Beside its points a walker holds its state, and three of a shot.
            point_room: (slots / options.walker_count() - 4).min(MOST_POINTS),
            frame_room: slots - MOST_HELD,
            ..Self::default()
        }
    }

    fn next_kind(&self, chain: &Chain, plan: &Plan, span: f64) -> Kind {
        let has_roamed = chain.position.has_roamed(plan, span);
        let room = if plan.is_pushed { self.point_room } else { 1 };
        let is_due = chain.is_shooting || has_roamed || chain.waiting_points() >= room;
        match chain.last_point().filter(|_| is_due).map(|point| point.tasks.is_shot) {
            Some(true) => Kind::Shot,
            Some(false) => Kind::Release,
            None if chain.tally().plain.legs < plan.settling_legs => Kind::Settle,
            None if has_roamed => Kind::Idle,
            None if plan.is_pushed => Kind::Walk,
            None => Kind::Slice,
        }
    }

    fn in_chain<T>(
        &mut self,
        context: &mut Context<Roamed>,
        work: impl FnOnce(&mut ChainContext, &mut Slice, &mut Shot) -> T,
    ) -> T {
        let (span, has_velocities, held) =
            (context.shared.method.span_of_chain(), self.has_velocities, &mut self.held);
        let Context {
            piece,
            slots,
            shared: Roamed { method: ReactiveFlux { plan, umbrella, pieces, .. }, .. },
        } = context;
        let Pieces { pending, slice, shot } = &mut pieces[number(piece, pieces.len())];
        let driver = Context { piece, slots, shared: &mut () };
        work(&mut ChainContext { plan, span, umbrella, has_velocities, pending, held, driver }, slice, shot)
    }
}

/// That of its chain, which only a forged checkpoint puts out of range.
fn number(piece: &Piece, chains: usize) -> usize {
    (piece.job % chains as u64) as usize
}

impl Job<Roamed<'_, '_>> for Roaming {
    fn begin(&mut self, context: &mut Context<Roamed>) -> Step {
        let span = context.shared.method.span_of_chain();
        let Context { piece, slots, shared: Roamed { method, .. } } = context;
        let ReactiveFlux { plan, chains, pieces, transition_states, wanted, .. } = method;
        let mut states = wanted.iter().flat_map(|&wanted| transition_states.states_for(wanted));
        let (number, known) = (number(piece, chains.len()), states.clone().count());
        let (chain, pieces) = (&chains[number], &mut pieces[number]);
        self.kind = match known {
            _ if wanted.is_some() && piece.number >= PIECES_OF_TRACE => Kind::Idle,
            0 => self.next_kind(chain, plan, span),
            _ => Kind::Trace,
        };
        let stride = (libm::ceil(1.5 * plan.transition_legs / self.frame_room as f64) as u64).max(1);
        let whole = Tracing { stride, frame_room: self.frame_room };
        let tracing =
            wanted.filter(|_| known > 0).map(|wanted| whole.of_segment(wanted.from, plan.barriers().len()));
        pieces.shot = Shot::new(tracing);
        pieces.slice.begin();
        pieces.pending.begin(&chain.position);
        piece.is_under_umbrella = self.kind == Kind::Walk;
        piece.is_bounded = !matches!(self.kind, Kind::Shot | Kind::Trace);
        let origins = [chain.state, slots.origins.settled, slots.origins.start];
        match (self.kind, chain.last_point()) {
            (Kind::Idle, _) => Step::Commit,
            (Kind::Trace, _) => {
                Step::Restore(states.nth((piece.dice.word() % known as u64) as usize).unwrap_or_default())
            }
            (Kind::Shot | Kind::Release, Some(point)) => Step::Restore(point.state),
            _ => Step::Restore(origins.into_iter().find(|state| state.is_some()).unwrap_or_default()),
        }
    }

    fn advance(&mut self, context: &mut Context<Roamed>, report: &Report) -> Step {
        let kind = self.kind;
        self.in_chain(context, |context, slice, shot| {
            let before = core::mem::replace(&mut context.pending.last, *report);
            let is_leap =
                context.plan.node(&before).zip(context.plan.node(report)).is_some_and(|(from, to)| from < to);
            context.pending.position.tally.leaps.add(&is_leap.into());
            match kind {
                Kind::Idle => Step::Commit,
                Kind::Settle => walk::settle(context, &before),
                Kind::Walk => walk::roam(context, &before),
                Kind::Slice => slice.advance(context),
                Kind::Shot | Kind::Trace => shot.advance(context, &before),
                Kind::Release => shot.advance_release(context),
            }
        })
    }

    fn observe(&mut self, context: &mut Context<Roamed>, command: Command, report: &Report) -> Result<Step> {
        let kind = self.kind;
        self.in_chain(context, |context, slice, shot| {
            let before = core::mem::replace(&mut context.pending.last, *report);
            // A score that differs by rounding may by chance be on the other side of an edge.
            let has_changed = match report.score == before.score {
                true => (report.in_a, report.in_b) != (before.in_a, before.in_b),
                false => !context.driver.slots.is_same_score(before.score, report.score),
            };
            context.pending.position.tally.changes.add(&(has_changed && command != Command::Restore).into());
            Ok(match kind {
                Kind::Idle => Step::Commit,
                Kind::Settle | Kind::Walk => walk::observe(context, command),
                Kind::Slice => slice.observe(context, command),
                Kind::Shot | Kind::Release | Kind::Trace => shot.observe(context, command),
            })
        })
    }

    fn commit(&mut self, context: &mut Context<Roamed>) -> Result<Next> {
        let Context { piece, slots, shared: Roamed { method, scheme } } = context;
        let ReactiveFlux {
            plan,
            umbrella,
            chains,
            pieces,
            counts,
            turns,
            transition_states,
            wanted,
            segment,
            ..
        } = method;
        let number = number(piece, chains.len());
        let (chain, Pieces { pending, shot, .. }) = (&mut chains[number], &pieces[number]);
        chain.position = pending.position;
        pending.bins().for_each(|bin| counts[bin].visits.add(&1));
        turns.iter_mut().zip(&pending.turns).take(plan.wells).for_each(|(own, more)| own.add(more));
        let found = || shot.transition().filter(|kind| wanted.is_some_and(|wanted| wanted.is_met_by(kind)));
        match (self.kind, chain.last_point()) {
            (Kind::Idle, _) => return Ok(Next::Done),
            (Kind::Trace, _) => {
                if let Some(kind) = found() {
                    *segment =
                        Some((shot.frames().map(|frame| core::mem::take(&mut self.held[frame])), kind.to));
                    return Ok(Next::Done);
                }
            }
            (Kind::Shot, Some(point)) => {
                shot.add_to_tally(point.tasks.is_late, piece.legs, plan, umbrella, &mut chain.position.tally);
                shot.add_to_bins(plan, umbrella, counts);
                chain.finish_task(slots);
                if let Some(kind) = shot.transition() {
                    let weight = shot.count_at_barrier(plan) * plan.shot_chance;
                    transition_states.offer((self.held[POINT], kind), weight, piece.dice.uniform(), slots);
                }
                if let Some(scheme) = scheme {
                    shot.add_to_scheme(plan, scheme);
                    for (well, end) in shot.ends_in_wells() {
                        scheme.states[well].offer(self.held[end], piece.dice.uniform(), slots);
                    }
                }
                if found().is_some() {
                    // The frames need its slots.
                    chain.each_slot(&mut |slot| slots.release(slot));
                }
            }
            (Kind::Release, _) => chain.finish_task(slots),
            _ => {
                core::mem::swap(&mut chain.state, &mut self.held[0]);
                chain.add_point(pending.tasks, slots);
            }
        }
        Ok(Next::Piece)
    }
}

impl Holder for Roaming {
    fn release_piece(&mut self, slots: &mut Slots) {
        self.held.iter_mut().for_each(|slot| slots.release(slot));
    }
}
