//! From round to round: it takes one after another from the pilot, a repeat or a trace, and gives it to the driver.

use super::state::{Book, PassageSampler, Path};
use crate::estimation::FREE_STREAM;
use crate::estimation::goal::Goal;
use crate::estimation::sampler::{Progress as _, Sums};
use crate::passage::driver::{Jobs, LineCounts};
use crate::passage::hops::Hop;
use crate::passage::methods::Round;
use crate::passage::options::{HAS_REACTIVE_FLUX, HAS_SCHEME};
use crate::passage::pilot::{LONG_PIECE, Pilot, Resources};
use crate::passage::plan::{ROUGHEST_ERROR, pilot_error};
use crate::passage::progress::{AttemptStage, Kind, Progress};
use crate::passage::reactive_flux::ReactiveFlux;
use crate::passage::repeat::Repeat;
use crate::passage::scheme::Scheme;
use crate::passage::splitting::{FluxRound, Gathering, Pooled, RepeatSums};
use crate::random::dice::mix;

/// A goal for which ten repeats may be as rough as any may be.
const GOAL_OF_HOP: f64 = 0.25;

impl PassageSampler<'_> {
    /// A hop's pilot keeps to the host's score, and makes its repeats as small as it can.
    fn with_pilot<T>(&mut self, book: &Book, work: impl FnOnce(&mut Pilot, &mut Resources) -> T) -> T {
        let (is_hop, options) = (self.progress.is_hopping(), &self.options_in_use());
        let Self { levels, best_levels, driver, samples, .. } = self;
        let Progress { pilot, repeat, pass, .. } = &mut self.progress;
        let goal = &Goal {
            rel_error: book.goal().rel_error.max(if is_hop { GOAL_OF_HOP } else { 0.0 }),
            ..*book.goal()
        };
        let free = levels.len() - pass.hopping.stored_levels;
        let resources = &mut Resources {
            options,
            goal,
            levels: &mut levels[..free],
            best_levels,
            driver,
            samples,
            scorer: self.scorer.as_deref_mut().filter(|_| !is_hop),
            repeat,
            has_lanes: self.lanes.is_some() && !is_hop,
            is_hop,
            may_hide_modes: options.is_rate() && !self.is_plain,
        };
        work(pilot, resources)
    }

    #[inline(never)]
    pub(super) fn open_round(&mut self, book: &mut Book) {
        if self.is_outgrown(book) {
            self.start_over(book);
        }
        if self.progress.pass.kind == Kind::None {
            self.progress.pass.stream = book.begin_pass(self.progress.pilot());
            self.progress.pass.kind = if self.is_pilot() { Kind::Pilot } else { Kind::Repeat };
            self.progress.repeat = Repeat::new(self.plan());
            if self.is_pilot() && !self.has_start() {
                self.begin_attempt();
            }
        }
        let round = match self.progress.pass.kind {
            _ if !self.has_start() => Round::Start,
            _ if self.reactive_flux().is_some() && !self.is_due_to_warm() => self.round_of_reactive_flux(),
            _ if self.progress.is_planning() => {
                self.with_pilot(book, |pilot, resources| pilot.next_round(resources))
            }
            _ if self.is_due_to_warm() => Round::Flux(FluxRound::warming(self.plan())),
            Kind::Trace => self.progress.repeat.tracing_round(
                self.progress.plan_in_use(),
                self.levels_in_use(),
                &self.options_in_use(),
            ),
            _ if self.progress.is_hopping() => self.round_of_hop(),
            _ => match self.progress.repeat.next_round(self.plan(), self.levels, &self.options) {
                Round::Flux(round) if self.has_line() => {
                    // Lanes are only for speed, which must not shorten the watch where a mode may hide.
                    let round =
                        if self.lanes.is_some() && !self.is_plain { round.in_one_job() } else { round };
                    Round::Flux(round).on_line(&self.driver.slots, self.watch.series.repeats() == 0)
                }
                round => round,
            },
        };
        let round = match round {
            Round::Flux(round) => Round::Flux(FluxRound { dephasing_legs: self.dephasing_legs(), ..round }),
            round => round,
        };
        (self.progress.round, self.progress.pass.is_in_round) = (round, true);
        self.driver.open(|| round.job(self.progress.pilot.plan().shots, &self.options));
        self.take_up_round();
        self.lanes.iter_mut().for_each(|lanes| lanes.open(self.samples.key));
    }

    /// Whether a budget has left the pilot too rough to choose well, and there now is a far larger one.
    pub(super) fn is_outgrown(&self, book: &Book) -> bool {
        let is_rough = || self.is_pilot() || pilot_error(self.plan(), self.levels()) > ROUGHEST_ERROR;
        self.progress.pass.kind != Kind::Trace
            && !book.is_fork()
            && self
                .has_outgrown_attempt(book)
                .unwrap_or_else(|| self.pilot().is_outgrown(book.goal()) && is_rough())
    }

    /// Only the origins and the count of the work stay.
    pub(super) fn start_over(&mut self, book: &mut Book) {
        self.progress.pass.other_work.add(&book.totals().sums().work);
        book.start_over();
        self.reopen_attempt(book);
        if self.progress.pass.attempt.stage != AttemptStage::Piloting {
            self.forget_wells();
        }
        self.scheme_mut().into_iter().for_each(Scheme::forget_repeats);
        self.progress.pilot = Pilot::default();
        self.drop_pass();
        self.pooled.fill(Pooled::default());
        self.watch.forget_repeats();
        self.driver.slots.line.seen = LineCounts::default();
        self.scorer_mut().into_iter().for_each(|scorer| scorer.start_over());
    }

    /// Whether there is a plan, and the next round makes the state from which repeats set out.
    pub(super) fn is_due_to_warm(&self) -> bool {
        !self.progress.is_planning() && (self.progress.pass.kind == Kind::Pilot || self.needs_settling())
    }

    /// Works out all that follows from the round and the pass.
    pub(super) fn take_up_round(&mut self) {
        let (progress @ Progress { pass, pilot, round, repeat }, options) = (&self.progress, &self.options);
        let (level, count, _, places) = round.sizes();
        // The start must not depend on which pass happens to need it first, but each worker's line is its own.
        let (stream, number) = match pass.kind {
            _ if *round == Round::Start => (FREE_STREAM, 0),
            _ if progress.makes_origin() => (pass.stream, u64::MAX),
            Kind::Pilot => {
                (pass.stream, self.reactive_flux().map_or(pilot.rounds(), |method| method.pilot().rounds()))
            }
            _ => (pass.stream, level as u64),
        };
        let key = mix(mix(mix(options.seed, stream), number), round.position() as u64);
        let key = if progress.is_hopping() { mix(key, pass.hopping.entered) } else { key };
        let (known_levels, is_tracing) =
            (progress.known_levels(), pass.kind == Kind::Trace && !progress.makes_origin());
        let is_last = level + 1 == known_levels;
        let gathering = Gathering {
            jobs: count,
            places,
            // Each chain keeps its place from one round to the next.
            series: if let Round::Chains(_) = round { 0 } else { number },
            is_in_hop: progress.is_hopping() && *round != Round::Start,
            first_level: self.first_level(),
            known_levels,
            legs_to_well: self.legs_to_well(),
            notes_examples: progress.is_planning()
                && (level >= known_levels || is_last && pilot.is_rehearsing()),
            counts_routes: pass.kind == Kind::Repeat
                && is_last
                && self.scorer().is_some_and(|scorer| scorer.routes.count() > 1),
            tracing: is_tracing.then(|| {
                self.tracing_of_segment(repeat.tracing(progress.plan_in_use(), &self.options_in_use()))
            }),
        };
        let (may_fail, long) = match self.reactive_flux() {
            Some(method) => (progress.is_planning(), method.patience()),
            None if progress.is_planning() && progress.is_in_well() => (true, u64::MAX),
            None => (pilot.may_fail(), LONG_PIECE.max(self.driver.account.longest.legs.saturating_mul(4))),
        };
        let patience = if may_fail { options.patience.min(long) } else { options.patience };
        // Only the first engine holds the start, and only one walker's frames fit beside a path.
        let is_for_first_walker = *round == Round::Start || is_tracing;
        self.driver.set_jobs(Jobs { count, stream, key, is_for_first_walker, patience, may_fail });
        self.samples.open(gathering, key);
        let wanted = is_tracing.then(|| self.wanted_segment());
        self.reactive_flux_mut().into_iter().for_each(|method| method.wanted = wanted);
    }

    #[inline(never)]
    pub(super) fn close_round(&mut self, book: &mut Book) {
        let round = self.progress.round;
        self.progress.pass.is_in_round = false;
        if HAS_SCHEME && self.samples.has_sighting() && self.legs_to_well().is_some() {
            return self.add_well();
        }
        // A repeat moves the line only as it ends, so that one which is dropped can be made again just as it was.
        if self.progress.pass.kind == Kind::Pilot || self.progress.makes_origin() {
            self.driver.slots.settle();
            self.watch.note_line(self.origins_of_a().line().time);
        }
        if self.progress.makes_origin() {
            self.samples.take_counts();
        } else if self.reactive_flux().is_some() {
            self.close_round_of_reactive_flux(book);
        } else if self.progress.is_planning() {
            let has_failed = self.progress.is_hopping() && self.driver.has_failed();
            if !has_failed {
                self.with_pilot(book, |pilot, resources| pilot.close_round(&round, resources));
            }
            if self.progress.is_hopping() { self.follow_hop(has_failed, book) } else { self.await_search() }
        } else {
            return self.close_level(&round, book);
        }
        if self.progress.pass.kind == Kind::Pilot && self.pilot().is_finished() && !self.needs_settling() {
            self.end_pass(Kind::None);
        }
    }

    pub(super) fn finish_repeat(&mut self, ln_value: f64, mut sums: RepeatSums, book: &mut Book) {
        let number = self.repeat_number();
        let ln_value = self.scheme_mut().and_then(|scheme| scheme.finish_repeat(number)).unwrap_or(ln_value);
        let account = &mut self.driver.account;
        (sums.work, sums.longest) = (core::mem::take(&mut account.work), account.longest);
        book.finish_repeat(ln_value, &sums);
        if self.has_line() {
            self.driver.slots.settle();
            self.watch.add_repeat(ln_value);
            self.watch.note_line(self.driver.slots.line.time);
        }
        self.end_pass(Kind::None);
    }

    pub(super) fn close_level(&mut self, round: &Round, book: &mut Book) {
        let (progress, routes) = (&mut self.progress, self.samples.counts.routes);
        if !progress.pass.hopping.is_landing {
            let level = progress.repeat.level();
            self.counted[level] =
                progress.repeat.close_round(round, &mut self.samples, &mut self.driver.slots);
        }
        if !progress.repeat.is_over(progress.plan_in_use()) {
            return;
        }
        if progress.pass.kind != Kind::Repeat {
            return self.close_climb_of_trace();
        }
        if progress.is_hopping() && !self.close_hop() {
            return;
        }
        let Self { progress: Progress { pilot, repeat, .. }, samples, .. } = self;
        let (ln_value, mut sums) =
            (repeat.ln_passing(), repeat.finish(self.counted, &mut self.pooled[..pilot.plan().levels]));
        // A hop's landings have counted its products.
        self.scheme
            .iter_mut()
            .filter(|_| HAS_SCHEME)
            .for_each(|scheme| samples.count_products(ln_value, scheme));
        if let Some(hops) = self.hops() {
            (sums.kin_variance, sums.independent_variance) = Default::default();
            sums.kin_variance.add_ln(libm::log(hops.variances[0]));
            sums.independent_variance.add_ln(libm::log(hops.variances[1]));
        }
        self.scorer_mut().into_iter().for_each(|scorer| scorer.routes.pool(ln_value, &routes));
        self.finish_repeat(ln_value, sums, book);
    }

    pub(super) fn end_pass(&mut self, next: Kind) {
        self.samples.clear(&mut self.driver.slots);
        self.scheme_mut().into_iter().for_each(Scheme::clear_current);
        self.hops.iter_mut().for_each(|hops| hops.variances = [0.0; 2]);
        let pass = &mut self.progress.pass;
        pass.other_work.add(&core::mem::take(&mut self.driver.account.work));
        (pass.kind, pass.is_in_round, pass.hopping.entered, pass.hopping.done) = (next, false, 0, 0);
        (self.progress.round, self.progress.repeat) = (Round::default(), Repeat::new(self.plan()));
    }

    /// Like [`Self::end_pass`], wherever the pass and its walkers stand.
    pub(super) fn drop_pass(&mut self) {
        self.path = Path::default();
        self.driver.forget_jobs();
        if let Some(hops) = self.hops.as_deref_mut().filter(|_| self.progress.is_in_well()) {
            self.driver.slots.set_origins(core::mem::take(&mut hops.parked));
        }
        self.progress.pass.hopping.hop = Hop::default();
        self.leave_hop();
        self.driver.slots.forget_next();
        self.samples.forget();
        self.reactive_flux_mut().into_iter().for_each(ReactiveFlux::forget_chains);
        self.recount_slots();
        self.end_pass(Kind::None);
    }

    pub(super) fn recount_slots(&mut self) {
        let method = self.reactive_flux.as_deref_mut().filter(|_| HAS_REACTIVE_FLUX);
        self.driver.recount(|count| {
            self.samples.each_slot(count);
            method.into_iter().for_each(|method| method.each_slot(true, count));
            self.scheme.iter_mut().filter(|_| HAS_SCHEME).for_each(|scheme| scheme.each_slot(count));
            self.hops.iter_mut().for_each(|hops| hops.parked.each_slot(count));
        });
    }
}
