//! Where a first-passage run stands. In a checkpoint, this fixes which other sections there are, and their lengths.

use super::driver::Work;
use super::hops::{Hop, HopPlan};
use super::methods::Round;
use super::options::{HAS_SCHEME, Shots};
use super::pilot::{Failure, Pilot};
use super::plan::Plan;
use super::repeat::Repeat;
use super::scheme::NODES;
use crate::base::codec::{choice, record};
use crate::estimation::sampler;
use crate::estimation::sections::{Archive, Section};

choice! {
    pub enum Kind {
        #[default]
        None,
        /// It ends once there is a plan, and a settled state.
        Pilot,
        Repeat,
        /// Finding a path to show. It is no part of the estimate, nor of a checkpoint.
        Trace,
        /// The path is there to read.
        Traced,
    }
}

choice! {
    pub enum AttemptStage {
        /// The run does not try reactive flux, or has yet to begin.
        #[default]
        None,
        Piloting,
        /// It has a plan, and the other methods' pilot is searching the features.
        AwaitingSearch,
        /// The run's plan tells what came of it.
        Over,
    }
}

record! {
    /// At reactive flux.
    pub struct Attempt {
        pub stage: AttemptStage,
        /// The options with which it was begun.
        pub is_pushed: bool,
        pub wants_rate_back: bool,
    }
}

choice! {
    pub enum HoppingStage {
        /// The pilot of the methods with levels has met no well.
        #[default]
        None,
        Planning,
        Planned,
        /// It has, and found no way on from there.
        Abandoned,
    }
}

record! {
    /// Forward flux through wells.
    pub struct Hopping {
        pub stage: HoppingStage,
        /// Those of all hops.
        pub stored_levels: usize,
        /// In the pass under way: the hops that it has entered, and those that it is done with.
        pub entered: u64,
        pub done: usize,
        /// Between hops, that from A.
        pub hop: Hop,
        pub plan: HopPlan,
        pub is_in_hop: bool,
        pub is_landing: bool,
        pub is_counted: bool,
    }
}

record! {
    pub struct Pass {
        pub kind: Kind,
        pub stream: u64,
        pub is_in_round: bool,
        /// All that is not in a repeat, finished or under way.
        pub other_work: Work,
        pub traces: u64,
        pub attempt: Attempt = since 2,
        /// Of the scheme; 0 without wells.
        pub nodes: usize = since 2,
        pub hopping: Hopping = since 2,
    }
}

#[derive(Clone, Copy, Default)]
pub struct Progress {
    pub pass: Pass,
    pub pilot: Pilot,
    pub round: Round,
    pub repeat: Repeat,
}

impl Progress {
    /// The pilot is still at work on its plan.
    pub fn is_planning(&self) -> bool {
        self.pass.kind == Kind::Pilot && !self.pilot.is_finished()
    }

    pub fn uses_reactive_flux(&self) -> bool {
        self.pass.attempt.stage == AttemptStage::Piloting || self.pilot.plan().shots == Shots::ReactiveFlux
    }

    pub fn is_hopping(&self) -> bool {
        HAS_SCHEME && matches!(self.pass.hopping.stage, HoppingStage::Planning | HoppingStage::Planned)
    }

    /// Whether the origins are those of a well.
    pub fn is_in_well(&self) -> bool {
        self.is_hopping() && self.pass.hopping.hop.node() > 0
    }

    /// That of the hop which a repeat or a trace is in.
    pub fn hop_plan(&self) -> Option<&HopPlan> {
        let hopping = &self.pass.hopping;
        (HAS_SCHEME && hopping.stage == HoppingStage::Planned && hopping.is_in_hop).then_some(&hopping.plan)
    }

    /// That of the climb under way.
    pub fn plan_in_use(&self) -> &Plan {
        self.hop_plan().map_or(self.pilot.plan(), |hop| &hop.plan)
    }

    /// Whether the round is one that makes the start or the settled state, for whichever pass needs it first.
    pub fn makes_origin(&self) -> bool {
        matches!(self.round, Round::Start)
            || matches!(self.round, Round::Flux(round) if round.settles && round.span == 0.0 && !self.is_planning())
    }

    pub fn known_levels(&self) -> usize {
        if self.makes_origin() {
            0
        } else {
            self.hop_plan().map_or(self.pilot.known_levels(), |hop| hop.plan.levels)
        }
    }

    /// Whether a checkpoint has a round under way.
    pub fn saves_round(&self) -> bool {
        sampler::Progress::is_in_pass(self) && self.pass.is_in_round
    }

    /// The levels of the repeat under way that a checkpoint has.
    pub fn counted_levels(&self) -> usize {
        if self.pass.kind == Kind::Repeat { self.repeat.level() } else { 0 }
    }

    fn is_attempt_coherent(&self) -> bool {
        let is_in_stage = match self.pass.attempt.stage {
            AttemptStage::Over if self.pilot.is_finished() => true,
            AttemptStage::None | AttemptStage::Over => !self.uses_reactive_flux(),
            _ => !self.pilot.is_finished() && self.pilot.plan().shots != Shots::ReactiveFlux,
        };
        let is_its_round = match self.round {
            Round::Roaming(_) | Round::ProbeWithDraws => self.uses_reactive_flux(),
            _ => !self.uses_reactive_flux() || self.round == Round::Probe || self.makes_origin(),
        };
        is_in_stage && (is_its_round || !self.saves_round())
    }

    fn is_hopping_coherent(&self) -> bool {
        let Pass {
            nodes,
            hopping: Hopping { stage, stored_levels, hop, plan, is_in_hop, is_landing, .. },
            ..
        } = self.pass;
        let is_in_stage = match stage {
            HoppingStage::None | HoppingStage::Abandoned => {
                stored_levels == 0 && (nodes == 0 || self.pass.attempt.stage != AttemptStage::None)
            }
            HoppingStage::Planning => self.is_planning() && is_in_hop,
            HoppingStage::Planned => self.pilot.is_finished(),
        };
        let is_in_scheme =
            nodes >= 2 && hop.node() < nodes && (is_in_hop || hop.number == 0) && !self.uses_reactive_flux();
        let has_levels = (1..=plan.offset).contains(&plan.plan.levels) && plan.offset <= stored_levels;
        let is_repeating = self.hop_plan().is_some() && self.pass.kind == Kind::Repeat;
        nodes <= NODES
            && is_in_stage
            && (is_in_scheme || !self.is_hopping())
            && (has_levels && self.pass.kind != Kind::None || self.hop_plan().is_none())
            && (is_repeating || !is_landing)
            && (!self.saves_round() || is_landing == matches!(self.round, Round::Landings(_)))
    }

    pub fn is_coherent(&self) -> bool {
        let is_in_place = match self.pass.kind {
            Kind::None => !self.pass.is_in_round,
            Kind::Pilot => !self.pilot.is_finished() || self.makes_origin() || !self.pass.is_in_round,
            Kind::Repeat | Kind::Trace | Kind::Traced => self.pilot.is_finished(),
        };
        let is_repeating = self.pass.kind == Kind::Repeat || self.pilot.is_rehearsing();
        is_in_place
            && self.pilot.is_coherent()
            && (!is_repeating
                || self.repeat.level()
                    < self.plan_in_use().levels.saturating_add(self.pass.hopping.is_landing.into()))
            && self.is_hopping_coherent()
            && self.is_attempt_coherent()
            && (!self.saves_round()
                || self.pilot.failure() == Failure::None && self.round.is_coherent(self.known_levels()))
    }
}

impl sampler::Progress for Progress {
    fn pilot(&self) -> sampler::Pilot {
        match self.pilot.failure() {
            Failure::None if self.pilot.is_finished() && self.pass.kind != Kind::Pilot => {
                sampler::Pilot::Finished
            }
            Failure::None => sampler::Pilot::Unfinished,
            _ => sampler::Pilot::Stalled,
        }
    }

    fn is_in_pass(&self) -> bool {
        matches!(self.pass.kind, Kind::Pilot | Kind::Repeat)
    }

    fn archive(&mut self, archive: &mut Archive) {
        archive.value(Section::new(b"pass    ", 2), &mut self.pass);
        archive.value(Section::new(b"pilot   ", 2), &mut self.pilot);
        archive.value(Section::new(b"round   ", 2), &mut self.round);
        archive.value(Section::new(b"repeat  ", 2), &mut self.repeat);
    }
}
