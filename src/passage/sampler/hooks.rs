//! What the book needs of the sampler: its rule for stopping, its sections of a checkpoint, and resuming from those.

use super::state::{Book, PassageSampler, Path};
use crate::base::codec::Persist;
use crate::base::error::Result;
use crate::estimation::goal::Goal;
use crate::estimation::sampler::{self, Progress as _, Sampler, Sums};
use crate::estimation::sections::{Archive, Checkpoint, Migration, Section};
use crate::estimation::totals::{Batches, Totals};
use crate::migration;
use crate::passage::driver::{SavedOrigins, Slot, Work};
use crate::passage::hops::Hops;
use crate::passage::options::{HAS_REACTIVE_FLUX, HAS_SCHEME};
use crate::passage::pilot::{Pilot, UNSEEN_MEMORY};
use crate::passage::plan::{Level, PILOTS_DOUBT};
use crate::passage::progress::{AttemptStage, HoppingStage, Kind, Pass, Progress};
use crate::passage::reactive_flux::ReactiveFlux;
use crate::passage::scheme::Scheme;
use crate::passage::splitting::{Pooled, RepeatSums};
use crate::statistics::blocks::Series;

const LEVELS: Section = Section::new(b"levels  ", 1);
const POOLED: Section = Section::new(b"pooled  ", 1);
const STATES: Section = Section::new(b"states  ", 1).of_room();

/// A run does not stop while a well seems by so many errors to remember, until it has the repeats to be sure.
const DOUBTED: f64 = 1.8;
const REPEATS_TO_COMPARE: u64 = 48;

impl PassageSampler<'_> {
    /// Calls `visit` with each slot that a checkpoint would depend on, some of them more than once.
    pub fn each_live_slot(&mut self, mut visit: impl FnMut(usize)) {
        let visit =
            &mut |slot: &mut Slot| slot.is_some().then(|| slot.number()).into_iter().for_each(&mut visit);
        let origins = &mut self.driver.slots.origins;
        [&mut origins.start, &mut origins.settled, &mut origins.next].into_iter().for_each(&mut *visit);
        if self.progress.is_in_pass() {
            self.samples.each_slot(visit);
            self.driver.each_slot(visit);
        }
        self.scheme_mut().into_iter().for_each(|scheme| scheme.each_slot(visit));
        self.hops.iter_mut().for_each(|hops| hops.parked.each_slot(visit));
        let is_in_pass = self.progress.is_in_pass();
        self.reactive_flux_mut().into_iter().for_each(|method| method.each_slot(is_in_pass, visit));
    }

    /// A worker stays on its own line, which the slots still hold. If it has none yet, it begins one from the start.
    pub fn fork(&mut self, book: &mut Book, checkpoint: &[u8], first: usize, count: usize) -> Result<()> {
        let own: (SavedOrigins, Series) = (self.origins_of_a(), self.watch.series);
        let keeps_origins = self.has_start() || self.states.is_empty();
        self.keeps_states = keeps_origins;
        let forked = book.fork(self, checkpoint, first, count);
        self.keeps_states = false;
        forked?;
        if keeps_origins {
            self.driver.slots.set_origins(own.0);
            self.watch.series = own.1;
        } else if self.has_line() {
            self.driver.slots.unsettle();
        }
        self.drop_pass();
        Ok(())
    }
}

impl Sampler for PassageSampler<'_> {
    type Sums = RepeatSums;
    type Progress = Progress;

    const MIGRATION: Migration = migration::passage;
    const SUMS_VERSION: u64 = 2;

    fn progress(&self) -> &Progress {
        &self.progress
    }

    fn steps(&self, pooled: &RepeatSums) -> u64 {
        self.unpooled_work().legs.saturating_add(pooled.work.legs)
    }

    fn error_floor(&self) -> f64 {
        let last = self.levels().last().zip(self.pooled().last());
        last.map_or(0.0, |(level, pooled)| 1.5 / pooled.tally.tries.max(level.pilot_tries).max(1) as f64)
    }

    fn explained_variance(&self, totals: &Totals<RepeatSums>) -> f64 {
        PILOTS_DOUBT * self.count_variance(totals).unwrap_or_else(|| self.expected_variance())
    }

    fn batches(&self, totals: &Totals<RepeatSums>) -> Batches {
        self.watch.batches(totals).unwrap_or_else(|| totals.batches())
    }

    fn gives_up(&self, totals: &Totals<RepeatSums>, goal: &Goal) -> bool {
        self.watched_time() >= self.options.least_watched_time
            && self.watch.is_out_of_reach(totals, goal, self.expected_variance(), self.is_tail_seen(totals))
    }

    fn has_own_mean(&self) -> bool {
        self.scheme_of_wells().is_some()
    }

    fn is_precise(&self, totals: &Totals<RepeatSums>, wanted: f64) -> bool {
        let least = totals.repeats() as f64 * self.least_error(totals) * self.least_error(totals);
        // Counts are often 0, which is nothing like a log-normal.
        let explained = if self.is_brute_force() {
            f64::INFINITY
        } else {
            least.max(UNSEEN_MEMORY * self.expected_variance())
        };
        self.watched_time() >= self.options.least_watched_time
            && self.mean(totals).is_some_and(|mean| mean.rel_error <= wanted)
            && self.watch.is_clear(totals, explained, self.excess_of_flux(totals))
            && (totals.repeats() >= REPEATS_TO_COMPARE || !self.do_wells_remember(DOUBTED))
    }

    fn check_room(&self, progress @ Progress { pass, pilot, .. }: &Progress) -> Result<()> {
        let needs_method =
            progress.uses_reactive_flux() || pass.attempt.stage == AttemptStage::AwaitingSearch;
        self.check_attempt(&pass.attempt, needs_method, pass.kind != Kind::None || pilot.is_finished())?;
        sampler::check_levels(pilot.entries().saturating_add(pass.hopping.stored_levels), self.levels.len())?;
        if pass.nodes > 0 {
            self.options.check_scheme("to hold the checkpoint's wells")?;
        }
        pilot.plan().shots.check_built().and(pilot.best().shots.check_built())
    }

    fn is_coherent(&self, progress: &Progress) -> bool {
        progress.is_coherent()
            && (!progress.is_hopping() || self.hops.is_some())
            && (progress.pass.attempt.stage == AttemptStage::None || self.reactive_flux.is_some())
    }

    fn archive(&mut self, progress: &Progress, archive: &mut Archive) {
        let (pilot, section) = (&progress.pilot, |tag| Section::new(tag, 1));
        archive.value(LEVELS, &mut self.levels[..pilot.entries()]);
        match pilot.is_finished() {
            true => archive.value(POOLED, &mut self.pooled[..pilot.plan().levels]),
            false => archive.value(section(b"best    "), &mut self.best_levels[..pilot.best().levels]),
        }
        archive.value(section(b"counted "), &mut self.counted[..progress.counted_levels()]);
        archive.value(Section::new(b"account ", 2), &mut self.driver.account);
        archive
            .section(Section::new(b"origins ", 2), &mut |cursor| self.driver.slots.persist_origins(cursor));
        if progress.is_in_pass() {
            archive.section(section(b"slots   ").of_room(), &mut |cursor| {
                self.driver.slots.persist_scores(cursor)
            });
            archive.value(Section::new(b"samples ", 2).of_room(), &mut self.samples);
        }
        if progress.saves_round() {
            let idle = || progress.round.job(pilot.plan().shots, &self.options);
            archive.section(Section::new(b"jobs    ", 2).of_room(), &mut |cursor| {
                self.driver.persist_round(idle, cursor)
            });
            self.lanes.iter_mut().for_each(|lanes| archive.value(section(b"lanes   ").of_room(), *lanes));
        }
        if !(self.keeps_states && matches!(archive, Archive::Read(_))) {
            archive.value(STATES, self.states);
        }
        self.watch.archive(archive);
        self.scorer_mut().into_iter().for_each(|scorer| scorer.archive(progress.is_planning(), archive));
        if let Some(method) =
            self.reactive_flux_mut().filter(|_| progress.pass.attempt.stage != AttemptStage::None)
        {
            method.archive(progress.is_in_pass() && progress.uses_reactive_flux(), archive);
        }
        Scheme::archive(self.scheme_mut(), progress.pass.nodes, progress.is_in_pass(), archive);
        let first = self.levels.len() - progress.pass.hopping.stored_levels;
        if let Some(hops) = self.hops.as_deref_mut().filter(|_| progress.is_hopping()) {
            hops.archive(&mut self.levels[first..], archive);
        }
    }

    fn resume(&mut self, progress: &Progress) {
        (self.progress, self.path) = (*progress, Path::default());
        let free = self.levels.len() - progress.pass.hopping.stored_levels;
        self.levels[progress.pilot.entries()..free].fill(Level::default());
        self.pooled[if progress.pilot.is_finished() { progress.pilot.plan().levels } else { 0 }..]
            .fill(Pooled::default());
        self.progress.pilot.reopen(free);
        self.scheme.iter().filter(|_| HAS_SCHEME).for_each(|scheme| scheme.resume(&mut self.driver.slots));
        self.hops.iter_mut().filter(|_| !progress.is_hopping()).for_each(|hops| **hops = Hops::default());
        if let Some(method) = self.reactive_flux.as_deref_mut().filter(|_| HAS_REACTIVE_FLUX) {
            method.resume(
                progress.pass.attempt.stage != AttemptStage::None,
                &self.options,
                &mut self.driver.slots,
            );
            if !progress.uses_reactive_flux() {
                method.forget_chains();
            }
        }
        if !progress.is_in_pass() {
            return self.drop_pass();
        }
        if progress.saves_round() {
            self.take_up_round()
        } else {
            self.driver.forget_jobs()
        }
        self.recount_slots();
    }

    /// Only the origins stay in their slots, and so a repeat under way is made again, under the same number. That favours no
    /// value: the plan fixes a repeat's tries, so when a run is stopped says all but nothing of what the repeat would have
    /// given, and the new one is a fair draw from the same state.
    fn resume_in_other_room(&mut self, progress: &Progress, checkpoint: &Checkpoint) {
        if !self.keeps_states {
            checkpoint.read(STATES, |cursor| self.states.persist(cursor));
        }
        let (work, is_planning) = (self.driver.account.work, progress.is_planning());
        self.resume(&Progress { pass: Pass { kind: Kind::None, ..progress.pass }, ..*progress });
        if !self.driver.slots.origins.settled.is_some() {
            self.driver.slots.unsettle();
        }
        if is_planning {
            (self.progress.pass, self.driver.account.work) =
                (Pass { is_in_round: false, ..progress.pass }, work);
            self.progress.pilot.lose_survivors(&self.options);
            if progress.pass.hopping.stage == HoppingStage::Planning {
                self.forget_wells();
                self.progress.pilot = Pilot::default();
            }
            self.scorer_mut().into_iter().for_each(|scorer| scorer.read_ground(checkpoint));
        }
    }

    fn forget_repeats(&mut self) {
        self.driver.account.work = Work::default();
        self.reactive_flux_mut().into_iter().for_each(ReactiveFlux::forget_repeats_and_states);
        if let Some(scheme) = self.scheme_mut() {
            scheme.forget_repeats();
            scheme.forget_states();
        }
        self.drop_pass();
        self.pooled.fill(Pooled::default());
        self.watch.forget_repeats();
        self.scorer_mut().into_iter().for_each(|scorer| scorer.routes.forget_repeats());
    }

    fn has_same_plan(&self, theirs: &Progress, checkpoint: &Checkpoint) -> bool {
        let stored = &self.levels[self.levels.len() - self.progress.pass.hopping.stored_levels..];
        theirs.pilot.plan() == self.plan()
            && theirs.pass.nodes == self.progress.pass.nodes
            && self.scheme().is_none_or(|scheme| scheme.has_same_wells(checkpoint))
            && self.hops().is_none_or(|hops| hops.has_same_plans(stored, checkpoint))
            && self.reactive_flux().is_none_or(|method| method.has_same_plan(checkpoint))
            && checkpoint.read(LEVELS, |cursor| self.levels().iter().all(|own| *own == cursor.read()))
    }

    fn merge(&mut self, checkpoint: &Checkpoint) {
        let pooled = &mut self.pooled[..self.progress.pilot.plan().levels];
        checkpoint.read(POOLED, |cursor| pooled.iter_mut().for_each(|own| own.add(&cursor.read())));
        self.watch.merge(checkpoint);
        self.scheme_mut().into_iter().for_each(|scheme| scheme.merge(checkpoint));
        self.scorer_mut().into_iter().for_each(|scorer| scorer.merge(checkpoint));
        self.reactive_flux_mut().into_iter().for_each(|method| method.merge(checkpoint));
    }
}
