//! The sampler's way through wells by forward flux: from hop to hop in the pilot, in a repeat and in a trace.
//!
//! While it is in a hop from a well, that well's state stands in for the origins, and each report is the hop's view of the
//! engine's. So the pilot and the rounds need know nothing of wells. Between hops the run is as if that from A were all.

use super::state::{Book, PassageSampler};
use crate::passage::driver::{Kept, SavedOrigins, Slot};
use crate::passage::hops::{Hop, HopPlan, Hops, LandingRound};
use crate::passage::methods::Round;
use crate::passage::options::HAS_SCHEME;
use crate::passage::pilot::{Failure, LONG_PIECE, Pilot};
use crate::passage::plan::Plan;
use crate::passage::progress::{AttemptStage, Hopping, HoppingStage, Kind};
use crate::passage::repeat::Repeat;
use crate::passage::scheme::{NODES, Well};
use crate::passage::splitting::{PEAKS, Sighting};

/// What was not seen in so many tries is taken to be rarer than three in as many.
const UNSEEN: f64 = 3.0;

impl PassageSampler<'_> {
    /// Once wells have been found.
    pub fn hops(&self) -> Option<&Hops> {
        self.hops.as_deref().filter(|_| self.progress.is_hopping())
    }

    /// The legs after which a piece of the pilot is looked at for a well. With features, the search is worth more than a
    /// shallow well costs.
    pub(super) fn legs_to_well(&self) -> Option<u64> {
        let pass = &self.progress.pass;
        let is_open = pass.hopping.stage != HoppingStage::Abandoned && pass.nodes < NODES;
        let is_free = pass.attempt.stage != AttemptStage::AwaitingSearch && !self.pilot().may_fail();
        let is_climb = matches!(self.progress.round, Round::Flux(_) | Round::Trials(_) | Round::Chains(_));
        let has_search = self.scorer().is_some() && !self.progress.is_hopping();
        (HAS_SCHEME && self.hops.is_some() && self.progress.is_planning() && is_open && is_free && is_climb)
            .then_some(if has_search { LONG_PIECE } else { 0 })
    }

    /// A's, wherever they are.
    pub(super) fn origins_of_a(&self) -> SavedOrigins {
        let parked = self.hops().filter(|_| self.progress.is_in_well()).map(|hops| hops.parked);
        parked.unwrap_or_else(|| self.driver.slots.saved_origins())
    }

    /// A hop's rate is that of a system which has settled.
    pub(super) fn dephasing_legs(&self) -> u64 {
        let wells = self.hops().and(self.scheme()).map_or(&[][..], |scheme| scheme.wells());
        wells.get(self.progress.pass.hopping.hop.node()).map_or(0, |well| well.legs)
    }

    pub fn state_of_a(&self) -> Slot {
        self.origins_of_a().latest()
    }

    /// A hop from a well has these `origins`: its start, and its settled state.
    fn enter_hop(&mut self, hop: Hop, origins: [Slot; 2]) {
        let Self { progress, driver, hops: Some(hops), .. } = self else { return };
        if hop.node() > 0 {
            hops.parked = driver.slots.stand_in(origins);
        }
        let hopping = &mut progress.pass.hopping;
        (hopping.hop, hopping.plan, hopping.is_in_hop) = (hop, *hops.plan(hop), true);
        (hopping.is_landing, hopping.entered) = (false, hopping.entered.wrapping_add(1));
        progress.repeat = Repeat::new(&hopping.plan.plan);
    }

    pub(super) fn leave_hop(&mut self) {
        if let Some(hops) = self.hops.as_deref_mut().filter(|_| self.progress.is_in_well()) {
            self.driver.slots.take_back(core::mem::take(&mut hops.parked));
        }
        let hopping = &mut self.progress.pass.hopping;
        (hopping.hop, hopping.is_in_hop, hopping.is_landing) = Default::default();
    }

    // The pilot.

    /// After a round of the pilot in which a piece stayed in a well. The climb is dropped.
    pub(super) fn add_well(&mut self) {
        let Sighting { well, state, .. } = core::mem::take(&mut self.samples.sighting);
        let well = Well { score: self.progress.pass.hopping.hop.score(well.score), ..well };
        self.driver.slots.drop_next();
        self.leave_hop();
        self.scorer_mut().into_iter().for_each(|scorer| scorer.start_over());
        let Self { progress, scheme: Some(scheme), hops: Some(hops), .. } = self else { return };
        hops.insert(scheme.insert(well, state));
        (progress.pass.nodes, progress.pass.hopping.stage) = (scheme.wells().len(), HoppingStage::Planning);
        self.plan_next_hop();
    }

    /// Returns whether there is one.
    fn plan_next_hop(&mut self) -> bool {
        self.samples.clear(&mut self.driver.slots);
        let Self { progress, driver, scheme: Some(scheme), hops: Some(hops), .. } = self else {
            return false;
        };
        let Some(hop) = hops.next_to_plan(progress.pass.nodes) else { return false };
        let state = scheme.states[hop.node()].state;
        (progress.pilot, driver.account.longest, driver.slots.line.seen) =
            (Pilot::in_a(), Default::default(), Default::default());
        self.enter_hop(hop, [state; 2]);
        true
    }

    /// After each other round of a hop's pilot. It `has_failed` if the system never left the well's bottom, or never stopped.
    pub(super) fn follow_hop(&mut self, has_failed: bool, book: &Book) {
        let Self { progress, levels, driver, scheme: Some(scheme), hops: Some(hops), .. } = self else {
            return;
        };
        let (pilot, hopping) = (&progress.pilot, &mut progress.pass.hopping);
        let (count, hop) = (pilot.plan().levels, hopping.hop);
        let last = levels[..count].last().map(|level| level.ln_passing);
        let is_stuck = has_failed && count == 0 || pilot.failure() == Failure::Stuck;
        if pilot.is_finished() && hopping.stored_levels + 2 * count + 1 < levels.len() {
            hopping.stored_levels += count;
            let first = levels.len() - hopping.stored_levels;
            levels.copy_within(..count, first);
            if hop.node() == 0 {
                scheme.wells_mut()[0].score = driver.slots.hosts_score(driver.slots.origins.settled);
            }
            let plan = Plan { settling_legs: pilot.cooling_legs().unwrap_or(f64::MAX), ..*pilot.plan() };
            let (ln_rate, offset) = (last.unwrap_or_default(), hopping.stored_levels);
            hops.set_plan(hop, HopPlan { is_known: true, plan, ln_rate, offset, ..HopPlan::default() });
        } else if is_stuck && !hop.is_up() {
            let ln_tries =
                last.map_or(libm::log(driver.slots.line.seen.time), |ln| libm::log(PEAKS as f64) - ln);
            hops.set_plan(
                hop,
                HopPlan { is_known: true, ln_rate: libm::log(UNSEEN) - ln_tries, ..HopPlan::default() },
            );
        } else if has_failed || pilot.is_finished() || pilot.failure() != Failure::None {
            return self.abandon_hops();
        } else {
            return;
        }
        self.leave_hop();
        if !self.plan_next_hop() {
            self.adopt_hops(book);
        }
    }

    fn adopt_hops(&mut self, book: &Book) {
        let Self { progress, levels, driver, scheme: Some(scheme), hops: Some(hops), .. } = self else {
            return;
        };
        hops.size_repeats(book.goal(), driver.account.work.legs as f64, scheme, levels);
        // The lines will wander from the bottoms, and a hop must have a state there to begin again from.
        for well in 1..progress.pass.nodes {
            let state = scheme.states[well].state;
            scheme.entries(well).iter_mut().for_each(|entry| entry.replace(state, &mut driver.slots));
        }
        let from_a = hops.plan(Hop::default());
        if from_a.plan.levels > levels.len() - progress.pass.hopping.stored_levels {
            return self.abandon_hops();
        }
        levels.copy_within(from_a.levels(levels.len()), 0);
        progress.pilot.adopt(from_a.plan);
        progress.pass.hopping.stage = HoppingStage::Planned;
    }

    /// The pilot begins anew, and sits out any stay in a well. If a hop was at fault, that ends with its own warning.
    fn abandon_hops(&mut self) {
        self.forget_wells();
        self.samples.clear(&mut self.driver.slots);
        (self.progress.pilot, self.progress.pass.hopping.stage) = (Pilot::default(), HoppingStage::Abandoned);
    }

    /// Of either method.
    pub(super) fn forget_wells(&mut self) {
        self.leave_hop();
        self.scheme.iter_mut().for_each(|scheme| scheme.reset_wells(0, &mut self.driver.slots));
        self.hops.iter_mut().for_each(|hops| **hops = Hops::default());
        (self.progress.pass.nodes, self.progress.pass.hopping, self.driver.slots.line.seen) =
            Default::default();
    }

    // Repeats and traces.

    /// Whether the repeat takes up the wells' plain dynamics, and does not set out from fresh landings.
    fn is_on_lines(&self) -> bool {
        self.repeat_number().is_multiple_of(2)
    }

    /// A repeat goes through the hops from the last, so that it ends with the levels of that from A. But a worker has no
    /// states in the wells at first, and hops up to get them, which counts for nothing.
    fn enter_next_hop(&mut self) {
        let repeat = self.repeat_number();
        let Self { progress, scheme: Some(scheme), hops: Some(hops), .. } = self else { return };
        let (nodes, hopping) = (progress.pass.nodes, &mut progress.pass.hopping);
        let lacking = (1..nodes).find(|&node| !scheme.states[node].state.is_some());
        let mut left = (0..(2 * nodes - 1).saturating_sub(hopping.done)).map(|number| Hop { number });
        let next = left.rfind(|&hop| hops.plan(hop).is_in_repeat(repeat)).unwrap_or_default();
        let hop = lacking.map_or(next, |node| Hop::up_from(node - 1));
        hopping.is_counted = lacking.is_none();
        let line = scheme.states[hop.node()].state;
        let start = scheme.entry(hop.node(), repeat).unwrap_or(line);
        self.enter_hop(hop, [start, line]);
    }

    /// The next round of a repeat.
    pub(super) fn round_of_hop(&mut self) -> Round {
        if !self.progress.pass.hopping.is_in_hop {
            self.enter_next_hop();
        }
        let (Hopping { hop, plan, is_landing, is_counted, .. }, repeat) =
            (self.progress.pass.hopping, &self.progress.repeat);
        if is_landing {
            let jobs = plan.landings.max(1);
            let ln_flow = if is_counted {
                repeat.ln_passing() - libm::log(jobs as f64 / plan.period as f64)
            } else {
                f64::NEG_INFINITY
            };
            // Any landing of this round takes the place of an older one.
            for well in hop.node() + 1..NODES {
                self.scheme.iter_mut().flat_map(|scheme| scheme.entries(well)).for_each(Kept::make_stale);
            }
            return Round::Landings(LandingRound { jobs, from: hop.node(), ln_flow });
        }
        let is_first = hop.node() > 0 || self.watch.series.repeats() == 0;
        let round = repeat
            .next_round(&plan.plan, self.levels_in_use(), &self.options_in_use())
            .on_line(&self.driver.slots, is_first);
        let entries = self.scheme.as_mut().map_or(0, |scheme| scheme.entries(hop.node()).len());
        match round {
            Round::Flux(round) if entries > 0 && !self.is_on_lines() => {
                Round::Flux(round.at_entries(hop.node(), entries as u64))
            }
            round => round,
        }
    }

    /// After the last level of a hop in a repeat, and after its landings. Returns whether that ends the repeat.
    pub(super) fn close_hop(&mut self) -> bool {
        let is_on_lines = self.is_on_lines();
        let Self { progress, driver, samples, scheme: Some(scheme), hops: Some(hops), .. } = self else {
            return true;
        };
        let (hopping, slots) = (&mut progress.pass.hopping, &mut driver.slots);
        if progress.repeat.has_survivors() && !core::mem::replace(&mut hopping.is_landing, true) {
            return false;
        }
        samples.clear(slots);
        let (hop, is_counted) = (hopping.hop, hopping.is_counted);
        for well in 1..NODES {
            if let Some(entry) = scheme.entry(well, 0).filter(|_| !scheme.states[well].state.is_some()) {
                scheme.states[well].replace(entry, slots);
            }
        }
        if hop.node() > 0 && is_on_lines && slots.origins.next.is_some() {
            scheme.states[hop.node()].replace(slots.origins.next, slots);
        }
        if is_counted {
            scheme
                .flows()
                .filter(|_| hop.is_up())
                .into_iter()
                .for_each(|flows| flows.add_time(hop.node(), 0.0));
            let (own, weight) = (progress.repeat.variances(), hopping.plan.control * hopping.plan.control);
            hops.variances = [0, 1].map(|index| hops.variances[index] + weight * own[index]);
            hopping.done = 2 * progress.pass.nodes - 1 - hop.number;
        } else {
            slots.drop_next();
        }
        let is_last = is_counted && hop.number == 0;
        if !is_last {
            progress.repeat = Repeat::default();
        }
        self.leave_hop();
        is_last
    }

    /// Has a trace go on with the hop up from a `node`, in which its path has this last `state`.
    pub(super) fn trace_hop(&mut self, node: usize, state: Slot) {
        if self.progress.is_hopping() && self.progress.pass.kind == Kind::Trace {
            self.enter_hop(Hop::up_from(node.min(self.progress.pass.nodes - 1)), [state; 2]);
        }
    }
}
