//! A first-passage run, as a host sees it.

use core::mem::MaybeUninit;

use super::driver::Slot;
use super::lanes::Lanes;
use super::langevin::{Langevin, Motion};
use super::options::{PassageOptions, SCHEMA};
use super::reactive_flux::{ProfilePoint, ReactiveFlux};
use super::request::{Command, Report, Request};
use super::results::{self, PassageLevel, PassageResult};
use super::sampler::{Book, PassageSampler};
use super::scheme_results::{self, Product, Well};
use super::score::Scorer;
use super::umbrella::Umbrella;
use super::warnings;
use crate::base::check;
use crate::base::error::{Result, ensure, error};
use crate::base::workspace::Carver;
use crate::estimation::Estimation;
use crate::estimation::goal::Goal;
use crate::estimation::identity::{IDENTITY, Identity};
use crate::estimation::route::Route;
use crate::estimation::sampler::Sampler;
use crate::estimation::sections::Checkpoint;
use crate::estimation::status::{Status, drive};
use crate::estimation::warnings::Warning;
use crate::systems::problem::Absent;
use crate::systems::problem::Problem;

/// The most requests that [`Passage::solve_until`] makes between calls to its observer.
const REQUESTS_BETWEEN_CALLS: usize = 256;

/// The estimation of a rate from A to B, or of the probability of B before A, in memory that the host owns.
///
/// The host's engine keeps its own states, and the run knows them only by slot number. So the workspace
/// depends neither on the size of the system nor on the length of a path.
///
/// ```
/// use bifurcation::{Command, Passage, PassageOptions, Report};
///
/// // A walk that steps up one time in four, from 0 until it reaches 20.
/// let options = PassageOptions::default();
/// let mut workspace = Box::new_uninit_slice(Passage::workspace_size(&options)?);
/// let mut passage = Passage::new(&options, &mut workspace)?;
///
/// let (mut height, mut slots, mut random) = (0u32, vec![0; options.slots], 0u64);
/// passage.solve(|request| {
///     match request.command {
///         Command::Save => slots[request.slot] = height,
///         Command::Restore => (height, random) = (slots[request.slot], request.seed),
///         _ => {
///             random = random.wrapping_mul(6364136223846793005).wrapping_add(1);
///             height = if random >> 62 == 0 { height + 1 } else { height.saturating_sub(1) };
///         }
///     }
///     Ok(Report::new(height.into(), height == 0, height == 20, 1.0))
/// })?;
///
/// let (result, exact) = (passage.result(), 3f64.powi(-21));
/// assert!(result.reliable && (result.rate / exact).ln().abs() < 4.0 * result.rel_error);
/// # Ok::<(), bifurcation::Error>(())
/// ```
pub struct Passage<'a> {
    book: &'a mut Book<'a>,
    sampler: &'a mut PassageSampler<'a>,
    langevin: Option<&'a mut Langevin<'a>>,
}

impl<'a> Passage<'a> {
    /// The bytes of workspace for a host's engine. It checks every option, as [`Passage::new`] does.
    pub fn workspace_size(options: &PassageOptions) -> Result<usize> {
        options.validate()?;
        Carver::measure(|carver| _ = Passage::carve(carver, options, &[], 0))
    }

    /// Starts a run on a host's engine, in a `workspace` of any alignment.
    pub fn new(options: &PassageOptions, workspace: &'a mut [MaybeUninit<u8>]) -> Result<Self> {
        let carver = &mut Carver::new(workspace, Self::workspace_size(options)?)?;
        Self::carve(carver, options, &[], 0).ok_or(error!(Memory, "workspace is too short"))
    }

    /// The bytes of workspace for [`Passage::with_system`], which include the slots.
    pub fn system_workspace_size(
        problem: &Problem,
        home: Option<f64>,
        options: &PassageOptions,
    ) -> Result<usize> {
        let (motion, absent) = (Motion::new(problem, home, options)?, &mut Absent);
        Carver::measure(|carver| {
            Passage::carve(carver, &motion.options, &[], motion.stored_values());
            Langevin::carve(carver, problem.way.stand_in(absent), &motion);
            Lanes::carve(carver, motion.shape);
        })
    }

    /// Starts a run that integrates the system of a [`Problem::paths`] itself: drive it with [`Passage::sample`].
    ///
    /// A leg is one step, of the dynamics' time over its steps. The score is the order parameter, B is above the
    /// target, and A is at or below `home`. With `None`, that is the mean order parameter near the first start.
    pub fn with_system<'s: 'a>(
        problem: Problem<'s, '_>,
        home: Option<f64>,
        options: &PassageOptions,
        workspace: &'a mut [MaybeUninit<u8>],
    ) -> Result<Self> {
        let carver = &mut Carver::new(workspace, Self::system_workspace_size(&problem, home, options)?)?;
        let motion = Motion::new(&problem, home, options)?;
        let passage = Self::carve(carver, &motion.options, &motion.identity, motion.stored_values());
        let langevin = Langevin::carve(carver, problem.way, &motion);
        let passage = passage.ok_or(error!(Memory, "workspace is too short"))?;
        passage.sampler.set_lanes(Lanes::carve(carver, motion.shape), motion.shape.dim);
        Ok(Self { langevin, ..passage })
    }

    /// `None` while measuring.
    #[inline(never)]
    fn carve(
        carver: &mut Carver<'a>,
        options: &PassageOptions,
        system: &[u64],
        states: usize,
    ) -> Option<Self> {
        let mut identity = Identity::carve(carver, &SCHEMA, (states > 0).into());
        [&options.identity(), system].into_iter().for_each(identity.writer());
        let book = Estimation::carve(carver, identity, options.repeat_capacity);
        let sampler = PassageSampler::carve(carver, options, states);
        Some(Self { book: book?, sampler: sampler?, langevin: None })
    }

    /// Changes when the run stops. A finished run goes on if the new goal asks for more.
    ///
    /// The pilot sizes the repeats for the goal that it has, so set the goal and any budget before it runs.
    /// `max_steps` counts legs, and a trial that is under way is finished first.
    pub fn set_goal(&mut self, goal: Goal) -> Result<()> {
        self.book.set_goal(goal)?;
        self.sampler.leave_trace();
        Ok(())
    }

    /// [`Status::Running`], or why there is nothing more to do. It changes nothing.
    pub fn status(&self) -> Status {
        self.sampler.status(self.book)
    }

    #[inline]
    fn check_walker(&self, walker: usize) -> Result<()> {
        ensure!(
            self.langevin.is_none(),
            Order,
            "a run that integrates its own system uses sample, and no engine"
        );
        check::index("walker", walker, self.sampler.options().walker_count())
    }

    /// A walker's next request, or `None` once the run has stopped and the walker has finished what it began.
    /// Until it is answered, asking again gives the same request. The engine of walker 0 holds the start.
    #[inline(always)]
    pub fn ask(&mut self, walker: usize) -> Result<Option<Request>> {
        self.check_walker(walker)?;
        self.sampler.ask(walker, self.book)
    }

    /// What [`Passage::ask`] gives within a piece. It does no floating-point arithmetic.
    #[cfg(feature = "ffi")]
    #[inline(always)]
    pub(crate) fn pending(&mut self, walker: usize) -> Option<Request> {
        if self.langevin.is_none() { self.sampler.pending(walker) } else { None }
    }

    /// [`Passage::tell`] for a report that needs no floating-point arithmetic. Returns whether this was one.
    #[inline(always)]
    pub(crate) fn tell_quietly(&mut self, walker: usize, report: &Report) -> bool {
        self.langevin.is_none() && self.sampler.tell_quietly(walker, report)
    }

    /// Answers a walker's request. If the report is refused, the walker is [restarted](Passage::restart).
    #[inline(always)]
    pub fn tell(&mut self, walker: usize, report: &Report) -> Result<()> {
        self.tell_with_features(walker, report, &[])
    }

    /// [`Passage::tell`], with as many features of the state as the options say.
    #[inline(always)]
    pub fn tell_with_features(&mut self, walker: usize, report: &Report, features: &[f64]) -> Result<()> {
        if features.is_empty() && self.tell_quietly(walker, report) {
            return Ok(());
        }
        self.tell_in_full(walker, report, features)
    }

    #[inline(always)]
    pub(crate) fn tell_in_full(&mut self, walker: usize, report: &Report, features: &[f64]) -> Result<()> {
        self.check_walker(walker)?;
        let own = self.sampler.features_mut();
        check::length("features", features.len(), own.len())?;
        if !own.is_empty() {
            own.copy_from_slice(features);
        }
        self.sampler.tell(walker, report, self.book)
    }

    /// Makes a walker begin its present piece of work again, from a saved state and with the same seed.
    /// Call it when its engine has failed, or has been used for something else.
    pub fn restart(&mut self, walker: usize) -> Result<()> {
        self.check_walker(walker)?;
        self.sampler.restart(walker);
        Ok(())
    }

    /// Asks and tells with one engine until the run needs nothing more. An `Err` from the engine ends the call,
    /// and is quoted in its error; the run can go on afterwards.
    pub fn solve(
        &mut self,
        mut engine: impl FnMut(&Request) -> core::result::Result<Report, i32>,
    ) -> Result<Status> {
        check::length("features", 0, self.feature_count())?;
        self.solve_until(|request, _| engine(request), |_| false)
    }

    /// [`Passage::solve`], with an engine that also fills in any features, and an observer. That is called after
    /// each trial or shot, and at least every few hundred legs, and must leave the engine alone. If it returns true,
    /// the run stops once that trial has ended.
    pub fn solve_until(
        &mut self,
        mut engine: impl FnMut(&Request, &mut [f64]) -> core::result::Result<Report, i32>,
        stops: impl FnMut(&mut Self) -> bool,
    ) -> Result<Status> {
        ensure!(
            !self.sampler.options().has_umbrella,
            Order,
            "has_umbrella is set: the engine must be given the umbrella, so call solve_with_umbrella"
        );
        self.solve_with_umbrella(|request, features, _| engine(request, features), stops)
    }

    /// [`Passage::solve_until`], with an engine that is also given the umbrella with each request that
    /// [`is_under_umbrella`](Request::is_under_umbrella). It must keep a copy until the next restore.
    pub fn solve_with_umbrella(
        &mut self,
        mut engine: impl FnMut(&Request, &mut [f64], Option<&Umbrella>) -> core::result::Result<Report, i32>,
        mut stops: impl FnMut(&mut Self) -> bool,
    ) -> Result<Status> {
        let mut is_stopping = false;
        self.restart_all();
        drive(|| {
            let status = self.serve(&mut engine, is_stopping)?;
            is_stopping = is_stopping || status == Status::Running && stops(self);
            Ok(status)
        })
    }

    #[inline]
    pub(crate) fn feature_count(&self) -> usize {
        self.sampler.options().feature_count()
    }

    pub(crate) fn restart_all(&mut self) {
        (0..self.sampler.options().walker_count()).for_each(|walker| self.sampler.restart(walker));
    }

    /// One round of [`Passage::solve`]. A stop waits for the piece to end, or long ones would be left out.
    pub(crate) fn serve(
        &mut self,
        engine: &mut impl FnMut(&Request, &mut [f64], Option<&Umbrella>) -> core::result::Result<Report, i32>,
        is_stopping: bool,
    ) -> Result<Status> {
        let walker = self.sampler.driver().busiest();
        if is_stopping && !self.sampler.driver().is_in_piece(walker) && self.status() == Status::Running {
            return Ok(Status::Stopped);
        }
        for _ in 0..REQUESTS_BETWEEN_CALLS {
            let Some(request) = self.ask(walker)?.filter(|request| request.command != Command::Wait) else {
                break;
            };
            let (features, umbrella) = self.sampler.beside(&request);
            let report = engine(&request, features, umbrella).map_err(|code| {
                self.sampler.restart(walker);
                error!(Host, "the engine failed with code {}; the run can go on", code)
            })?;
            if self.sampler.tell_quietly(walker, &report) {
                continue;
            }
            self.sampler.tell(walker, &report, self.book)?;
            if !self.sampler.driver().is_in_piece(walker) {
                break;
            }
        }
        Ok(if self.sampler.driver().is_in_piece(walker) { Status::Running } else { self.status() })
    }

    /// For a run [with a system](Passage::with_system): makes about `max_steps` steps, or fewer if the status is
    /// no longer [`Status::Running`].
    pub fn sample(&mut self, max_steps: u64) -> Result<Status> {
        let langevin = self
            .langevin
            .as_mut()
            .ok_or(error!(Order, "a run on a host's engine uses ask and tell or solve, not sample"))?;
        langevin.sample(max_steps, self.sampler, self.book).inspect_err(|_| self.restart_all())
    }

    /// The estimate so far. It can be read at any time.
    pub fn result(&self) -> PassageResult {
        results::result(self.sampler, self.book, self.warnings().next().is_none())
    }

    /// The reasons not to trust the result: at most one of each kind.
    pub fn warnings(&self) -> impl Iterator<Item = Warning> {
        warnings::all(self.sampler, self.book.totals(), self.book.goal())
    }

    /// The record of a level below [`PassageResult::levels`].
    pub fn level(&self, level: usize) -> Result<PassageLevel> {
        check::index("level", level, self.sampler.levels().len())?;
        Ok(results::level(self.sampler, self.book.totals(), level))
    }

    /// The umbrella of reactive flux, unless the run uses other shots. It changes only in the pilot, and only while no
    /// walker has a request.
    pub fn umbrella(&self) -> Option<&Umbrella> {
        self.sampler.reactive_flux().map(ReactiveFlux::umbrella)
    }

    /// The free energy and the committor at one of the scores below [`PassageResult::profile_points`].
    pub fn profile_point(&self, index: usize) -> Result<ProfilePoint> {
        let none = error!(Unsupported, "only a run by reactive flux gives the free energy and the committor");
        let method = self.sampler.reactive_flux().ok_or(none)?;
        check::index("index", index, method.profile_points())?;
        let (point, totals) = (method.profile_point(index, self.book.totals().repeats()), self.book.totals());
        Ok(ProfilePoint {
            free_energy_error: point.free_energy_error * self.sampler.watch().widening(totals),
            ..point
        })
    }

    /// One of the wells below [`PassageResult::wells`]. The first is A, and the others follow by rising score.
    pub fn well(&self, index: usize) -> Result<Well> {
        let scheme = self
            .sampler
            .scheme_of_wells()
            .ok_or(error!(Argument, "the run has found no well between A and B"))?;
        check::index("index", index, scheme.wells().len())?;
        Ok(scheme_results::well(self.sampler, scheme, self.book.totals(), index))
    }

    /// The rate at which a system that has settled in the well `source` next settles in the well `target`, and the standard
    /// error of its logarithm. With the number of wells as the target, that at which it reaches B first.
    pub fn well_rate(&self, source: usize, target: usize) -> Result<(f64, f64)> {
        let wells = scheme_results::well_count(self.sampler);
        check::index("source", source, wells).and(check::index("target", target, wells + 1))?;
        ensure!(source != target, Argument, "source and target are both {}: they must differ", source);
        Ok(scheme_results::rate_between(self.sampler, self.book.totals(), source, target))
    }

    /// One of the products below [`PassageResult::products`], in the order of their labels.
    pub fn product(&self, index: usize) -> Result<Product> {
        let result = results::result(self.sampler, self.book, false);
        check::index("index", index, result.products)?;
        Ok(scheme_results::product(self.sampler, self.book.totals(), index, (result.rate, result.rel_error)))
    }

    /// The slot of one of the states below [`PassageResult::transition_states`], each the shooting point of a transition.
    /// The slot holds it until the run goes on.
    pub fn transition_state(&self, index: usize) -> Result<usize> {
        let none = error!(Unsupported, "only a run by reactive flux keeps transition states");
        let states = self.sampler.reactive_flux().ok_or(none)?.transition_states();
        check::index("index", index, states.count())?;
        Ok(states.state(index).number())
    }

    /// One of the routes below [`PassageResult::routes`]. Without features there is one.
    pub fn route(&self, route: usize) -> Result<Route> {
        check::index("route", route, results::route_count(self.sampler))?;
        let totals = self.book.totals();
        let of_scorer = |scorer: &Scorer| scorer.routes.route(route, totals.moments(), totals.repeats());
        Ok(self.sampler.scorer().map_or(Route { share: 1.0, share_error: 0.0 }, of_scorer))
    }

    /// Where a route lies: the mean of each feature as it crosses the last threshold before B.
    pub fn route_landmark(&self, route: usize) -> Result<&[f64]> {
        check::index("route", route, results::route_count(self.sampler))?;
        Ok(self.sampler.scorer().map_or(&[], |scorer| &scorer.routes.landmark(route)[1..]))
    }

    /// The score that the levels are set on, for a state with the host's `score` and these `features`.
    pub fn evaluate(&self, score: f64, features: &[f64]) -> Result<f64> {
        check::finite("score", score)?;
        check::length("features", features.len(), self.feature_count())?;
        check::all_finite("features", features)?;
        Ok(self.sampler.scorer().map_or(score, |scorer| scorer.evaluate(score, features)))
    }

    /// Writes how much each feature matters to the learned score. What these lack of 1 is the share of the host's score.
    pub fn importance(&self, shares: &mut [f64]) -> Result<()> {
        check::length("importance", shares.len(), self.feature_count())?;
        let of_input = |input: usize| self.sampler.scorer().map_or(0.0, |scorer| scorer.importance(input));
        shares.iter_mut().zip(1..).for_each(|(share, input)| *share = of_input(input));
        Ok(())
    }

    /// Gives a run that has not begun the learned score in the checkpoint of another with the same features, such as
    /// one at another temperature. The pilot tries that before any of its own.
    pub fn start_from_score(&mut self, checkpoint: &[u8]) -> Result<()> {
        ensure!(!self.sampler.has_start(), Order, "start_from_score: the run has begun; call this first");
        let (own, none) =
            (self.feature_count(), error!(Unsupported, "start_from_score: this run has no features"));
        let (scorer, checkpoint) = (
            self.sampler.scorer_mut().ok_or(none)?,
            Checkpoint::open(checkpoint, PassageSampler::MIGRATION)?,
        );
        let [way, features] = checkpoint.read(IDENTITY, |cursor| cursor.read::<[u64; 2]>());
        ensure!(way >> 32 == SCHEMA.sampler.into(), Mismatch, "the checkpoint is not one of first passage");
        ensure!(
            features == own as u64,
            Mismatch,
            "the checkpoint has features = {}: this run has {}",
            features,
            own
        );
        scorer.read_given(&checkpoint)
    }

    /// Sets out to find one whole transition path, for about the cost of a quarter of a repeat, or with reactive flux of a
    /// few shots.
    ///
    /// Drive the run as usual until it is done, and read [`Passage::path`]. Each trace gives an independent
    /// path. The estimate is untouched, but a repeat that was under way is dropped. Setting a goal goes back to it.
    pub fn trace(&mut self) -> Result<()> {
        self.sampler.trace(None)
    }

    /// [`Passage::trace`], for a path that ends in the [product](Passage::product) with this `index`.
    pub fn trace_product(&mut self, index: usize) -> Result<()> {
        self.sampler.trace(Some(self.product(index)?.label))
    }

    /// The path that was traced, from its last state in A, or its start, to its first in B. Writes the slot and the
    /// time of each frame, and returns their number, which is below that of the slots. More slots give more frames.
    ///
    /// It leaves out any stay in a well: there it jumps from one state to another, and no time passes.
    pub fn path(&self, slots: &mut [usize], times: &mut [f64]) -> Result<usize> {
        let path = self
            .sampler
            .path()
            .ok_or(error!(Order, "no path is traced: call trace, and drive the run until it is done"))?;
        let frames_to = |end: Slot| self.sampler.driver().slots.frames(end);
        let frames: usize = path.as_flattened().iter().map(|&end| frames_to(end).count()).sum();
        let room = slots.len().min(times.len());
        ensure!(frames > 0, Order, "every trace died out before B; trace again, or give the run more slots");
        ensure!(frames <= room, Memory, "there is room for {} frames: the path has {}", room, frames);
        let (mut first, mut start) = (0, 0.0);
        for &[back, forth] in path {
            let time_of = |end: Slot| frames_to(end).next().map_or(0.0, |(_, time)| time);
            let (turn, end) =
                (start + time_of(back), first + frames_to(back).count() + frames_to(forth).count());
            let first_half =
                (first..).zip(frames_to(back).map(|(slot, time)| (slot, start + (time_of(back) - time))));
            let second_half = (0..end).rev().zip(frames_to(forth).map(|(slot, time)| (slot, turn + time)));
            first_half.chain(second_half).for_each(|(index, frame)| (slots[index], times[index]) = frame);
            (first, start) = (end, turn + time_of(forth));
        }
        Ok(frames)
    }

    /// For a run [with a system](Passage::with_system): the positions in a slot.
    pub fn positions(&mut self, slot: usize) -> Result<&[f64]> {
        let langevin = self
            .langevin
            .as_ref()
            .ok_or(error!(Unsupported, "positions: only the host knows its engine's states"))?;
        check::index("slot", slot, self.sampler.options().slots)?;
        Ok(langevin.positions(self.sampler.states(), slot))
    }

    /// Marks the slots that a host must store beside a checkpoint written now, and put back when it loads that.
    pub fn live_slots(&mut self, is_live: &mut [bool]) -> Result<()> {
        self.mark_live_slots(is_live, [false, true])
    }

    pub(crate) fn mark_live_slots<T: Copy>(&mut self, marks: &mut [T], [free, live]: [T; 2]) -> Result<()> {
        check::length("is_live", marks.len(), self.sampler.options().slots)?;
        marks.fill(free);
        self.sampler.each_live_slot(|slot| marks[slot] = live);
        Ok(())
    }

    /// The bytes that [`Passage::save`] would write now.
    pub fn checkpoint_size(&mut self) -> usize {
        self.book.checkpoint_size(self.sampler)
    }

    /// Writes the run to the start of `buffer`, and returns its length. The run is unchanged.
    ///
    /// A piece of work that a walker has begun is not in it, and is made again after a load.
    pub fn save(&mut self, buffer: &mut [u8]) -> Result<usize> {
        self.book.save(self.sampler, buffer)
    }

    /// Replaces this run's state by a checkpoint with the same options. The goal, the patience and the
    /// capacities are not part of a checkpoint, and stay this run's own, as does `least_watched_time`.
    ///
    /// The slots and the walkers may differ too. The repeat or the pilot's climb that was under way then begins again, and
    /// only those of the stored states are needed that [`Passage::live_slots`] marks after the load.
    pub fn load(&mut self, checkpoint: &[u8]) -> Result<()> {
        self.book.load(self.sampler, checkpoint)
    }

    /// Makes this run a worker: it takes the levels from a checkpoint whose pilot is finished, and none of its
    /// repeats or slots. It is done when it has made the `count` repeats numbered from `first`.
    ///
    /// Its plain dynamics set out from its own engine's start, and after a further fork go on from where they were.
    pub fn fork(&mut self, checkpoint: &[u8], first: usize, count: usize) -> Result<()> {
        self.sampler.fork(self.book, checkpoint, first, count)
    }

    /// Adds the finished repeats of a checkpoint to this run's, with the same bits in any order. It needs no slots.
    pub fn merge(&mut self, checkpoint: &[u8]) -> Result<()> {
        self.book.merge(self.sampler, checkpoint)
    }
}
