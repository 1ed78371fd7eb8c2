//! Pieces in which the engine just runs: plain dynamics in A, or roaming under the umbrella's force.

use super::context::{ChainContext, MOST_VISITS};
use super::tally::height;
use crate::passage::driver::{ADVANCE, Step};
use crate::passage::request::{Command, Report};
use crate::statistics::sums::Sums;

/// Jumps that go one way show in a single leg, and a flow in circles over a part of a cycle.
const LAG_CYCLES: f64 = 0.25;

/// Draws come at fixed times, so that they keep the law of the states. The plain dynamics of a repeat have none, since they
/// are to show the engine's own law.
fn go_on(context: &ChainContext) -> Step {
    let may_draw = context.driver.piece.is_under_umbrella || !context.plan.has_umbrella();
    let is_due = may_draw && context.pending.position.undrawn_legs >= context.plan.draw_legs;
    if is_due && context.has_velocities { Step::Do(Command::DrawVelocities) } else { ADVANCE }
}

fn end_if(context: &mut ChainContext, is_over: bool) -> Step {
    context.pending.position.undrawn_legs.add(&1);
    if !is_over && context.driver.piece.legs < MOST_VISITS as u64 {
        return go_on(context);
    }
    context.keep(0);
    Step::Commit
}

pub fn observe(context: &mut ChainContext, command: Command) -> Step {
    if command == Command::DrawVelocities {
        context.pending.position.undrawn_legs = 0;
    }
    go_on(context)
}

/// Takes in a leg of plain dynamics from the state `before`.
pub fn settle(context: &mut ChainContext, before: &Report) -> Step {
    let (now, home, plain) =
        (context.pending.last, context.plan.home, &mut context.pending.position.tally.plain);
    plain.longer_legs.add(&(now.time > core::mem::replace(&mut plain.last_time, now.time)).into());
    plain.legs.add(&1);
    plain.exits.add(&(before.in_a && !now.in_a).into());
    plain.arrivals.add(&now.in_b.into());
    plain.absence = if now.in_a { 0 } else { plain.absence.saturating_add(1) };
    plain.longest_absence = plain.longest_absence.max(plain.absence);
    plain.time_outside += if now.in_a { 0.0 } else { now.time };
    plain.heights += now.time * height(context.umbrella.ln_weight(before.score));
    plain.rises.add(&(before.score <= home && now.score > home).into());
    let (distance, change) = (now.score - home, (now.score - before.score).abs());
    (plain.time, plain.score) = (plain.time + now.time, now.score);
    (plain.distances, plain.squares) = (plain.distances + distance, plain.squares + distance * distance);
    if change > 0.0 {
        plain.fineness = plain.fineness.max(1.0 / change);
    }
    for (index, lag) in [1, context.plan.cycles(LAG_CYCLES)].into_iter().enumerate() {
        if plain.legs.is_multiple_of(lag) {
            let marked = core::mem::replace(&mut plain.marked_scores[index], now.score);
            plain.ups[index].add(&(plain.legs > lag && now.score > marked).into());
            plain.downs[index].add(&(plain.legs > lag && now.score < marked).into());
        }
    }
    let is_over = plain.legs >= context.plan.settling_legs;
    // From beyond the top the chain goes on from its origin, as one with no state does.
    if context.plan.cell(&now) > 0 { Step::Commit } else { end_if(context, is_over) }
}

/// Takes in a leg under the umbrella from the state `before`.
pub fn roam(context: &mut ChainContext, before: &Report) -> Step {
    let now = context.pending.last;
    context.pending.position.tally.legs.add(&1);
    context.pending.position.tally.linking_legs.add(&1);
    context.stay(before);
    context.visit(&now);
    end_if(
        context,
        context.pending.tasks.any() || context.pending.position.has_roamed(context.plan, context.span),
    )
}
