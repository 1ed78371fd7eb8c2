//! All that a first-passage run consists of beside its book, and the ways to read it.

use crate::base::workspace::Carver;
use crate::estimation::Estimation;
use crate::estimation::sampler::{self, Progress as _, Sums};
use crate::estimation::totals::Totals;
use crate::passage::driver::{Driver, Slot, Work};
use crate::passage::forward_flux::most_places;
use crate::passage::hops::Hops;
use crate::passage::lanes::Lanes;
use crate::passage::methods::AnyJob;
use crate::passage::options::{
    HAS_FORWARD_FLUX, HAS_LEARNING, HAS_REACTIVE_FLUX, HAS_SCHEME, PassageOptions, Shots,
};
use crate::passage::pilot::Pilot;
use crate::passage::plan::{Level, Plan, missed_time};
use crate::passage::progress::{Kind, Progress};
use crate::passage::reactive_flux::{Fallback, ReactiveFlux};
use crate::passage::request::Request;
use crate::passage::scheme::{NODES, Scheme};
use crate::passage::score::Scorer;
use crate::passage::splitting::{Counted, Pooled, RepeatSums, Samples};
use crate::passage::umbrella::Umbrella;
use crate::passage::watch::Watch;

/// A share of the time so far below what is warned of that a pilot's rough figures can rule that out.
const NEGLIGIBLE_TIME: f64 = 5e-4;

pub type Book<'a> = Estimation<'a, RepeatSums>;

/// One that is being traced, or has been.
#[derive(Default)]
pub(super) struct Path {
    /// For each segment the ends of its two halves, the one that leads back first.
    pub segments: heapless::Vec<[Slot; 2], NODES>,
    /// The node that it has got to, and the product that it is to end in.
    pub node: usize,
    pub label: Option<u32>,
    /// Those that may yet die out.
    pub traces_left: u64,
}

pub struct PassageSampler<'a> {
    pub(super) options: PassageOptions,
    pub(super) progress: Progress,
    /// Only the pilot changes these two.
    pub(super) levels: &'a mut [Level],
    pub(super) best_levels: &'a mut [Level],
    pub(super) counted: &'a mut [Counted],
    pub(super) pooled: &'a mut [Pooled],
    pub(super) driver: Driver<'a, AnyJob>,
    pub(super) samples: Samples<'a>,
    pub(super) watch: Watch<'a>,
    /// Where there are features.
    pub(super) scorer: Option<&'a mut Scorer<'a>>,
    /// Where the run would try it.
    pub(super) reactive_flux: Option<&'a mut ReactiveFlux<'a>>,
    /// Where the run integrates a system itself: its lanes, and the slots' contents.
    pub(super) lanes: Option<&'a mut Lanes<'a>>,
    pub(super) states: &'a mut [f64],
    /// Whether that system has one coordinate; and whether its slots are to outlast the checkpoint that is being read.
    pub(super) is_plain: bool,
    pub(super) keeps_states: bool,
    /// Where there are the slots for wells and products; and where forward flux may go through wells.
    pub(super) scheme: Option<&'a mut Scheme<'a>>,
    pub(super) hops: Option<&'a mut Hops>,
    pub(super) path: Path,
}

impl<'a> PassageSampler<'a> {
    #[inline(never)]
    pub fn carve(carver: &mut Carver<'a>, options: &PassageOptions, states: usize) -> Option<&'a mut Self> {
        let sampler = Self {
            options: *options,
            progress: Progress::default(),
            levels: carver.take(&[options.level_capacity]),
            best_levels: carver.take(&[options.level_capacity]),
            counted: carver.take(&[options.level_capacity]),
            pooled: carver.take(&[options.level_capacity]),
            driver: Driver::carve(carver, options.slots, options.walker_count()),
            samples: Samples::carve(carver, most_places(options)),
            watch: Watch::carve(carver),
            scorer: Scorer::carve(carver, options.feature_count(), options.slots),
            reactive_flux: match options.tries_reactive_flux(states > 0) {
                true => ReactiveFlux::carve(carver, options.walker_count()),
                false => None,
            },
            lanes: None,
            states: carver.take(&[states]),
            is_plain: false,
            keeps_states: false,
            scheme: Scheme::carve(carver, options),
            hops: carver
                .take(&[(options.has_scheme() && options.is_rate() && HAS_FORWARD_FLUX).into()])
                .first_mut(),
            path: Path::default(),
        };
        carver.place(sampler)
    }

    pub fn options(&self) -> &PassageOptions {
        &self.options
    }

    /// Those by which rounds are made. A hop uses forward shots, and leaves the wells their slots. So that nothing rests on drawn
    /// velocities that were never checked, an event that was too common for reactive flux does the former too.
    pub(super) fn options_in_use(&self) -> PassageOptions {
        let (own, is_hop) = (self.options, self.progress.is_hopping());
        let is_common = self.attempted().is_some_and(|method| method.pilot().fallback == Fallback::NotRare);
        let shots = if is_hop || is_common && HAS_FORWARD_FLUX { Shots::Forward } else { own.shots };
        PassageOptions { shots, slots: if is_hop { own.free_slots() } else { own.slots }, ..own }
    }

    pub fn pilot(&self) -> &Pilot {
        &self.progress.pilot
    }

    pub fn is_pilot(&self) -> bool {
        self.progress.pilot() != sampler::Pilot::Finished
    }

    pub fn plan(&self) -> &Plan {
        self.progress.pilot.plan()
    }

    /// Those that the pilot has closed.
    pub fn levels(&self) -> &[Level] {
        &self.levels[..self.plan().levels]
    }

    /// Those of the climb under way, and any after them.
    pub(super) fn levels_in_use(&self) -> &[Level] {
        &self.levels[self.first_level()..]
    }

    #[inline(always)]
    pub(super) fn first_level(&self) -> usize {
        self.progress.hop_plan().map_or(0, |hop| hop.levels(self.levels.len()).start)
    }

    pub fn scheme(&self) -> Option<&Scheme<'a>> {
        self.scheme.as_deref().filter(|_| HAS_SCHEME)
    }

    pub(super) fn scheme_mut(&mut self) -> Option<&mut Scheme<'a>> {
        self.scheme.as_deref_mut().filter(|_| HAS_SCHEME)
    }

    /// If it has any.
    pub fn scheme_of_wells(&self) -> Option<&Scheme<'a>> {
        self.scheme().filter(|_| self.progress.pass.nodes > 0)
    }

    /// That of the repeat under way.
    pub(super) fn repeat_number(&self) -> u64 {
        self.progress.pass.stream.wrapping_sub(1)
    }

    /// The pilot's best climb to B; or its present one, before there is any and once that is the plan.
    pub fn best_climb(&self) -> (&Plan, &[Level]) {
        match self.pilot().best() {
            best if best.levels > 0 && !self.pilot().is_finished() => {
                (best, &self.best_levels[..best.levels])
            }
            _ => (self.plan(), self.levels()),
        }
    }

    pub fn pooled(&self) -> &[Pooled] {
        &self.pooled[..self.plan().levels]
    }

    pub fn driver(&self) -> &Driver<'a, AnyJob> {
        &self.driver
    }

    pub fn watch(&self) -> &Watch<'a> {
        &self.watch
    }

    /// The longest line, of this run or of any that it has merged.
    pub fn watched_time(&self) -> f64 {
        self.watch.time().max(self.origins_of_a().line().length())
    }

    /// Whether each repeat goes on from where the last left the line. Where a state is its one coordinate, nothing slow can
    /// hide but a long excursion. Without those its repeats all set out from one state, and have the same bits in any worker.
    pub fn has_line(&self) -> bool {
        let (plan, levels) = (self.plan(), self.levels());
        let missed = |pair: &[Level]| {
            missed_time(plan, &levels[0], libm::exp(pair[0].ln_passing) * plan.leg_time, pair[1].cost)
        };
        let is_asked = self.options.least_watched_time > 0.0
            || self.is_brute_force()
            || self.reactive_flux().is_some()
            || self.progress.is_hopping();
        self.options.is_rate()
            && (!self.is_plain || is_asked || levels.windows(2).map(missed).sum::<f64>() > NEGLIGIBLE_TIME)
    }

    pub fn is_brute_force(&self) -> bool {
        self.pilot().is_finished() && self.plan().is_brute_force(&self.options) && !self.progress.is_hopping()
    }

    /// With brute force: the relative variance of a repeat's count, if that is Poisson's.
    pub fn count_variance(&self, totals: &Totals<RepeatSums>) -> Option<f64> {
        let hits = self.pooled().first().filter(|_| self.is_brute_force())?.tally.hits;
        (hits > 0).then(|| totals.repeats() as f64 / hits as f64)
    }

    pub fn has_start(&self) -> bool {
        self.driver.slots.origins.start.is_some()
    }

    pub(super) fn needs_settling(&self) -> bool {
        self.options.is_rate() && !self.driver.slots.origins.settled.is_some()
    }

    pub fn scorer(&self) -> Option<&Scorer<'a>> {
        self.scorer.as_deref().filter(|_| HAS_LEARNING)
    }

    pub fn scorer_mut(&mut self) -> Option<&mut Scorer<'a>> {
        self.scorer.as_deref_mut().filter(|_| HAS_LEARNING)
    }

    /// What an engine needs beside a `request`: where its features go, and any umbrella that it is to run under.
    #[inline]
    pub fn beside(&mut self, request: &Request) -> (&mut [f64], Option<&Umbrella>) {
        let method = self.reactive_flux.as_deref().filter(|_| HAS_REACTIVE_FLUX && request.is_under_umbrella);
        let scorer = self.scorer.as_deref_mut().filter(|_| HAS_LEARNING);
        (scorer.map_or(&mut [], |scorer| scorer.features_mut()), method.map(ReactiveFlux::umbrella))
    }

    /// Where the features of the next report go.
    #[inline]
    pub fn features_mut(&mut self) -> &mut [f64] {
        self.scorer_mut().map_or(&mut [], |scorer| scorer.features_mut())
    }

    pub fn states(&mut self) -> &mut [f64] {
        self.states
    }

    /// The segments of a trace that has ended.
    pub fn path(&self) -> Option<&[[Slot; 2]]> {
        (self.progress.pass.kind == Kind::Traced).then_some(&self.path.segments)
    }

    /// All that is not in a finished repeat.
    pub fn unpooled_work(&self) -> Work {
        let mut work = self.progress.pass.other_work;
        work.add(&self.driver.account.work);
        work
    }

    /// Counts legs that were made for the run, but not at its request.
    pub fn spend(&mut self, legs: u64) {
        self.progress.pass.other_work.legs.add(&legs);
    }
}
