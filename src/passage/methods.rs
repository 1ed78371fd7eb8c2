//! The methods side by side: their rounds and their jobs, as one type each. No other file chooses between them.

use core::ops::{Deref, DerefMut};

use super::driver::{ADVANCE, Context, Holder, Job, Kept, Next, QuietScores, Slot, Slots, Step};
use super::forward_flux::ForwardFlux;
use super::forward_flux::trial::{Crossing, Trial, TrialRound};
use super::hops::{Landing, LandingRound, Stay};
use super::interface_sampling::InterfaceSampling;
use super::interface_sampling::chain::{Chain, ChainRound};
use super::interface_sampling::frames::Picker;
use super::options::{
    HAS_FORWARD_FLUX, HAS_INTERFACE_SAMPLING, HAS_LEARNING, HAS_REACTIVE_FLUX, HAS_SCHEME, PassageOptions,
    Shots,
};
use super::plan::{Level, Plan};
use super::probe::Probe;
use super::reactive_flux::{Roamed, Roaming};
use super::request::{Command, Report};
use super::scheme::Well;
use super::splitting::{
    ExampleRound, ExampleRun, Flux, FluxRound, LevelContext, MOST_TRIES, Method, Shared, Sighting,
};
use super::start::Start;
use crate::base::codec::{Cursor, record, variants};
use crate::base::error::Result;
use crate::statistics::sums::Sums;

/// A method that is not built is never named, so none of its code is linked.
fn is_two_way(shots: Shots) -> bool {
    HAS_INTERFACE_SAMPLING && (shots == Shots::TwoWay || !HAS_FORWARD_FLUX)
}

record! {
    pub struct AnyMethod {
        shots: Shots,
        forward_flux: ForwardFlux,
        interface_sampling: InterfaceSampling,
    }
}

impl AnyMethod {
    pub fn new(shots: Shots) -> Self {
        Self { shots, ..Self::default() }
    }
}

impl Deref for AnyMethod {
    type Target = dyn Method;

    fn deref(&self) -> &Self::Target {
        if is_two_way(self.shots) { &self.interface_sampling } else { &self.forward_flux }
    }
}

impl DerefMut for AnyMethod {
    fn deref_mut(&mut self) -> &mut Self::Target {
        if is_two_way(self.shots) { &mut self.interface_sampling } else { &mut self.forward_flux }
    }
}

variants! {
    /// A fixed set of jobs that walkers do in any order. Nothing adapts until all are done.
    pub enum Round {
        Start,
        Probe,
        Flux(round: FluxRound),
        Trials(round: TrialRound),
        Chains(round: ChainRound),
        Examples(round: ExampleRound),
        ProbeWithDraws,
        Roaming(chains: u64),
        Landings(round: LandingRound),
    }
}

impl Round {
    /// The round of the level with this `index`, which has its tries and at most so many `places`.
    pub fn of_level(
        plan: &Plan,
        options: &PassageOptions,
        (index, level): (usize, &Level),
        walkers: usize,
        places: usize,
    ) -> Self {
        let tries = level.tries.clamp(1, MOST_TRIES / 2);
        let places = places.min(AnyMethod::new(plan.shots).places(plan, options));
        if options.is_flux(index) {
            Self::Flux(FluxRound::new(plan, level, tries, walkers, places))
        } else if is_two_way(plan.shots) {
            let (jobs, memory_legs) = (places as u64, (plan.memory_legs as u64).min(MOST_TRIES));
            Self::Chains(ChainRound { level: index, jobs, shots: tries.div_ceil(jobs), memory_legs })
        } else {
            let places = places.min(tries as usize);
            Self::Trials(TrialRound { level: index, jobs: tries, places, pruning: level.pruning })
        }
    }

    /// With any plain dynamics as a part of the line. See [`FluxRound::on_line`].
    pub fn on_line(self, slots: &Slots, is_first: bool) -> Self {
        if let Self::Flux(round) = self {
            Self::Flux(round.on_line(slots.line.overshoot, is_first))
        } else {
            self
        }
    }

    /// Its level, its jobs, the tries of each, and its places.
    pub fn sizes(&self) -> (usize, u64, u64, usize) {
        match *self {
            Self::Start | Self::Probe | Self::ProbeWithDraws => (0, 1, 1, 0),
            Self::Roaming(jobs) | Self::Landings(LandingRound { jobs, .. }) => (0, jobs, 1, 0),
            Self::Flux(FluxRound { jobs, exits, places, .. }) => (0, jobs, exits.max(1), places),
            Self::Trials(TrialRound { level, jobs, places, .. }) => (level, jobs, 1, places),
            Self::Chains(ChainRound { level, jobs, shots, .. }) => (level, jobs, shots, jobs as usize),
            Self::Examples(ExampleRound { level, jobs, legs }) => (level, jobs, legs.max(1), 0),
        }
    }

    pub fn is_coherent(&self, known_levels: usize) -> bool {
        let (level, jobs, tries, _) = self.sizes();
        let is_endless = matches!(self, Self::Chains(round) if round.memory_legs > MOST_TRIES);
        (1..=MOST_TRIES).contains(&jobs.saturating_mul(tries)) && level <= known_levels && !is_endless
    }

    /// Whether a repeat with these `shots` can make it in lanes, without walkers.
    pub fn suits_lanes(&self, shots: Shots) -> bool {
        !is_two_way(shots) && matches!(self, Self::Flux(_) | Self::Trials(TrialRound { level: 1.., .. }))
    }

    /// One of its jobs, for a plan with these `shots`.
    pub fn job(&self, shots: Shots, options: &PassageOptions) -> AnyJob {
        let kind = match *self {
            Self::Start => Kind::Start(Start::new(options)),
            Self::Probe => Kind::Probe(Probe::new(options, false)),
            Self::ProbeWithDraws => Kind::Probe(Probe::new(options, true)),
            Self::Roaming(_) if HAS_REACTIVE_FLUX => Kind::Roaming(Roaming::new(options)),
            Self::Roaming(_) => Kind::None,
            Self::Flux(round) if is_two_way(shots) => Kind::FluxOfFrames(Flux::new(round)),
            Self::Flux(round) => Kind::FluxOfCrossings(Flux::new(round)),
            Self::Trials(round) => Kind::Trial(Trial::new(round)),
            Self::Chains(round) => Kind::Chain(Chain::new(round)),
            Self::Examples(round) => Kind::ExampleRun(ExampleRun::new(round)),
            Self::Landings(round) => Kind::Landing(Landing::new(round)),
        };
        AnyJob { kind, ..AnyJob::default() }
    }
}

#[derive(Default)]
enum Kind {
    #[default]
    None,
    Start(Start),
    Probe(Probe),
    FluxOfCrossings(Flux<Crossing>),
    FluxOfFrames(Flux<Picker>),
    Trial(Trial),
    Chain(Chain),
    ExampleRun(ExampleRun),
    Roaming(Roaming),
    Landing(Landing),
}

/// Where the pilot seeks wells, any job that stays in one is cut short. So are those after it, and the round counts for nothing.
#[derive(Default)]
enum Lookout {
    #[default]
    None,
    Watching(Stay),
    Sighted(Well, Slot),
    Skipped,
}

#[derive(Default)]
pub struct AnyJob {
    kind: Kind,
    /// That of the state from which the piece set out, where routes are counted.
    route: Option<u8>,
    lookout: Lookout,
}

/// Evaluates `$call` on the job of any kind that is built, and otherwise gives `$default`.
macro_rules! any {
    ($self:ident, $job:ident => $call:expr, $default:expr) => {
        match &mut $self.kind {
            Kind::Trial($job) if HAS_FORWARD_FLUX => $call,
            Kind::FluxOfCrossings($job) if HAS_FORWARD_FLUX => $call,
            Kind::Chain($job) if HAS_INTERFACE_SAMPLING => $call,
            Kind::FluxOfFrames($job) if HAS_INTERFACE_SAMPLING => $call,
            Kind::ExampleRun($job) if HAS_LEARNING => $call,
            Kind::Landing($job) if HAS_SCHEME => $call,
            Kind::Probe($job) => $call,
            Kind::Start($job) => $call,
            _ => $default,
        }
    };
}

impl Job<Shared<'_, '_>> for AnyJob {
    #[inline(always)]
    fn begin(&mut self, context: &mut LevelContext) -> Step {
        self.route = None;
        if let Some(legs) = context.shared.samples.gathering.legs_to_well.filter(|_| HAS_SCHEME) {
            let samples = &context.shared.samples;
            if samples.has_sighting() && samples.sighting.job < context.piece.job {
                self.lookout = Lookout::Skipped;
                return Step::Commit;
            }
            self.lookout = Lookout::Watching(Stay::new(legs));
        }
        any!(self, job => job.begin(context), Step::Commit)
    }

    #[inline(always)]
    fn catch_up(&mut self, legs: &[(f64, f64)]) {
        if let (true, Lookout::Watching(stay)) = (HAS_SCHEME, &mut self.lookout) {
            legs.iter().for_each(|&(score, _)| _ = stay.see(score));
        }
        any!(self, job => Job::<Shared>::catch_up(job, legs), ());
    }

    #[inline(always)]
    fn advance(&mut self, context: &mut LevelContext, report: &Report) -> Step {
        let step = any!(self, job => job.advance(context, report), Step::Commit);
        if let (true, Lookout::Watching(stay)) = (HAS_SCHEME, &mut self.lookout) {
            if let Some(well) =
                stay.see(report.score).filter(|_| step == ADVANCE && !context.piece.is_bounded)
            {
                self.lookout = Lookout::Sighted(well, context.keep(report.score));
                return Step::Commit;
            }
            if stay.has_seen_well() {
                context.piece.quiet = QuietScores::default();
            }
        }
        step
    }

    #[inline]
    fn observe(&mut self, context: &mut LevelContext, command: Command, report: &Report) -> Result<Step> {
        if context.shared.samples.gathering.counts_routes
            && matches!(command, Command::Restore | Command::DrawStart)
        {
            self.route = context.shared.scorer().map(|scorer| scorer.nearest_route() as u8);
        }
        any!(self, job => job.observe(context, command, report), Ok(Step::Commit))
    }

    #[inline(always)]
    fn commit(&mut self, context: &mut LevelContext) -> Result<Next> {
        if HAS_SCHEME && matches!(self.lookout, Lookout::Sighted(..) | Lookout::Skipped) {
            self.report_sighting(context);
            return Ok(Next::Done);
        }
        let weight = context.shared.samples.counts.tally.weight;
        let next = any!(self, job => job.commit(context), Ok(Next::Done))?;
        if let Some(route) = self.route {
            let counts = &mut context.shared.samples.counts;
            counts.routes[usize::from(route)].add(&(counts.tally.weight - weight));
        }
        Ok(next)
    }
}

impl AnyJob {
    #[cold]
    fn report_sighting(&self, context: &mut LevelContext) {
        let (samples, job) = (&mut *context.shared.samples, context.piece.job);
        if let Lookout::Sighted(well, state) = self.lookout
            && (!samples.has_sighting() || job < samples.sighting.job)
        {
            context.slots.release(&mut samples.sighting.state.state);
            samples.sighting = Sighting { job, well, state: Kept::new(state, 0.0, context.slots) };
        }
    }

    fn roaming(&mut self) -> Option<&mut Roaming> {
        match &mut self.kind {
            Kind::Roaming(job) if HAS_REACTIVE_FLUX => Some(job),
            _ => None,
        }
    }
}

/// The jobs of a round of roaming share other things than the rest.
impl Job<Roamed<'_, '_>> for AnyJob {
    fn begin(&mut self, context: &mut Context<Roamed>) -> Step {
        self.roaming().map_or(Step::Commit, |job| job.begin(context))
    }

    fn advance(&mut self, context: &mut Context<Roamed>, report: &Report) -> Step {
        self.roaming().map_or(Step::Commit, |job| job.advance(context, report))
    }

    fn observe(&mut self, context: &mut Context<Roamed>, command: Command, report: &Report) -> Result<Step> {
        self.roaming().map_or(Ok(Step::Commit), |job| job.observe(context, command, report))
    }

    fn commit(&mut self, context: &mut Context<Roamed>) -> Result<Next> {
        self.roaming().map_or(Ok(Next::Done), |job| job.commit(context))
    }
}

impl Holder for AnyJob {
    #[inline]
    fn release_piece(&mut self, slots: &mut Slots) {
        if HAS_SCHEME
            && !matches!(self.lookout, Lookout::None)
            && let Lookout::Sighted(_, mut state) = core::mem::take(&mut self.lookout)
        {
            slots.release(&mut state);
        }
        any!(self, job => job.release_piece(slots), self.roaming().into_iter().for_each(|job| job.release_piece(slots)));
    }

    #[inline]
    fn each_slot(&mut self, visit: &mut dyn FnMut(&mut Slot)) {
        any!(self, job => job.each_slot(visit), ());
    }

    fn persist(&mut self, cursor: &mut Cursor) {
        any!(self, job => job.persist(cursor), ());
    }
}
