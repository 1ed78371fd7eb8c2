//! The sampler's attempt at reactive flux, which comes first wherever the engine is in equilibrium.
//!
//! If that method's pilot gives up, or its repeats show a fault, the pilot of the methods with levels takes over. With features
//! that pilot runs in any case, to search for hidden routes, and reactive flux stays only if it finds nothing new.

use super::state::{Book, PassageSampler};
use crate::base::error::{Result, ensure};
use crate::passage::driver::{Driver, Halt};
use crate::passage::methods::{AnyJob, Round};
use crate::passage::options::{HAS_REACTIVE_FLUX, HAS_SCHEME, Reversal, Shots};
use crate::passage::pilot::{Failure, Pilot};
use crate::passage::progress::{Attempt, AttemptStage, Kind};
use crate::passage::reactive_flux::{Fallback, ReactiveFlux, Roamed, Verdict};

impl<'a> PassageSampler<'a> {
    /// If the run has tried it, whatever came of that.
    pub fn attempted(&self) -> Option<&ReactiveFlux<'a>> {
        let is_tried = self.progress.pass.attempt.stage != AttemptStage::None;
        self.reactive_flux.as_deref().filter(|_| HAS_REACTIVE_FLUX && is_tried)
    }

    /// If that is the method in use, or still being tried.
    pub fn reactive_flux(&self) -> Option<&ReactiveFlux<'a>> {
        self.attempted().filter(|_| self.progress.uses_reactive_flux())
    }

    pub(super) fn reactive_flux_mut(&mut self) -> Option<&mut ReactiveFlux<'a>> {
        self.reactive_flux.as_deref_mut().filter(|_| HAS_REACTIVE_FLUX)
    }

    /// Like [`Self::split`], in a round of roaming.
    #[inline(always)]
    pub(super) fn split_for_roaming(&mut self) -> Option<(&mut Driver<'a, AnyJob>, Roamed<'_, 'a>)> {
        let method = self.reactive_flux.as_deref_mut().filter(|_| HAS_REACTIVE_FLUX)?;
        let scheme = self.scheme.as_deref_mut().filter(|_| HAS_SCHEME);
        matches!(self.progress.round, Round::Roaming(_))
            .then_some((&mut self.driver, Roamed { method, scheme }))
    }

    /// As a new run's pilot begins.
    pub(super) fn begin_attempt(&mut self) {
        if self.reactive_flux_mut().is_some() && self.progress.pass.attempt.stage == AttemptStage::None {
            let (is_pushed, wants_rate_back) = (self.options.has_umbrella, self.options.rate_back);
            self.progress.pass.attempt =
                Attempt { stage: AttemptStage::Piloting, is_pushed, wants_rate_back };
        }
    }

    /// Refuses a checkpoint that this run could not go on with, or that would not give what it asks for.
    pub(super) fn check_attempt(&self, attempt: &Attempt, needs_method: bool, has_begun: bool) -> Result<()> {
        ensure!(
            HAS_REACTIVE_FLUX || attempt.stage == AttemptStage::None,
            Unsupported,
            "the checkpoint has tried reactive flux: this library was built with the feature without-reactive-flux"
        );
        ensure!(
            self.options.has_umbrella || !(attempt.is_pushed && needs_method),
            Mismatch,
            "the checkpoint's engine added the umbrella's force: this run does not have has_umbrella"
        );
        ensure!(
            attempt.wants_rate_back || !(self.options.rate_back && has_begun),
            Mismatch,
            "the checkpoint was made without rate_back: its umbrella does not reach into B, so start a new run"
        );
        Ok(())
    }

    pub(super) fn round_of_reactive_flux(&self) -> Round {
        let is_probing = self.reactive_flux().is_some_and(|method| method.pilot().is_probing());
        match self.progress.pass.kind {
            Kind::Pilot if is_probing && self.options.reversal == Reversal::Velocities => {
                Round::ProbeWithDraws
            }
            Kind::Pilot if is_probing => Round::Probe,
            Kind::Trace => Round::Roaming(1),
            _ => Round::Roaming(self.options.walker_count() as u64),
        }
    }

    #[inline(never)]
    pub(super) fn close_round_of_reactive_flux(&mut self, book: &mut Book) {
        let has_search = self.scorer().is_some() && self.options.shots == Shots::Auto;
        let Self { options, progress, driver, reactive_flux: Some(method), .. } = self else { return };
        let (has_lingered, slots, fault) = (driver.has_failed(), &mut driver.slots, method.fault_of_repeat());
        let scheme = self.scheme.as_deref_mut().filter(|_| HAS_SCHEME);
        match progress.pass.kind {
            Kind::Pilot => {
                let verdict =
                    method.close_pilot_round((options, has_search), book.goal(), scheme, slots, has_lingered);
                progress.pass.nodes = method.nodes();
                match verdict {
                    // The search would wait in every well.
                    Verdict::Finished if has_search && method.nodes() == 0 => {
                        progress.pass.attempt.stage = AttemptStage::AwaitingSearch
                    }
                    Verdict::Finished => self.adopt_reactive_flux(),
                    Verdict::GivenUp(reason) => self.give_up_reactive_flux(reason),
                    Verdict::GoOn | Verdict::Restart => {}
                }
            }
            Kind::Repeat if fault.is_none() => {
                let levels = progress.pilot.plan().levels;
                let (ln_value, sums) =
                    method.finish_repeat(&self.levels[..levels], self.pooled, scheme, slots);
                let is_unbalanced = method.imbalance(book.totals().repeats().saturating_add(1)).is_some();
                self.finish_repeat(ln_value, sums, book);
                if is_unbalanced && !book.is_fork() {
                    self.give_up_reactive_flux(Fallback::NotBalanced);
                    self.start_over(book);
                }
            }
            // A worker cannot change the plan of the run that it works for.
            Kind::Repeat if book.is_fork() => {
                method.end_chains(slots);
                driver.account.halt = Some(Halt::Lingering);
            }
            Kind::Repeat => {
                self.give_up_reactive_flux(fault.unwrap_or_default());
                self.start_over(book);
            }
            _ => {
                // It has been patient enough.
                let segment = method.take_segment(slots);
                self.path.traces_left = 0;
                self.close_segment(segment);
            }
        }
    }

    fn adopt_reactive_flux(&mut self) {
        let Self { options, progress, levels, reactive_flux: Some(method), .. } = self else { return };
        progress.pilot.adopt(method.plan_of_run(options.keep, levels));
        progress.pass.attempt.stage = AttemptStage::Over;
    }

    fn give_up_reactive_flux(&mut self, reason: Fallback) {
        let Self { progress, driver, reactive_flux: Some(method), .. } = self else { return };
        method.give_up(reason, &mut driver.slots);
        progress.pass.attempt.stage = AttemptStage::Over;
        if progress.pass.nodes > 0 {
            self.forget_wells();
        }
    }

    /// After each round of the other methods' pilot.
    pub(super) fn await_search(&mut self) {
        let has_failed = self.pilot().failure() != Failure::None;
        let is_awaited =
            HAS_REACTIVE_FLUX && self.progress.pass.attempt.stage == AttemptStage::AwaitingSearch;
        if !is_awaited || !has_failed && !self.pilot().is_finished() {
            return;
        }
        if has_failed {
            self.samples.clear(&mut self.driver.slots);
            self.scorer_mut().into_iter().for_each(|scorer| scorer.start_over());
        }
        match self.scorer().is_some_and(|scorer| scorer.is_hosts() && scorer.routes.count() == 1) {
            true => self.adopt_reactive_flux(),
            false => self.give_up_reactive_flux(Fallback::Features),
        }
    }

    /// For a run that starts over: a pilot of reactive flux keeps its umbrella, and goes on to see more.
    pub(super) fn reopen_attempt(&mut self, book: &Book) {
        let Self { options, progress, reactive_flux: Some(method), .. } = self else { return };
        if progress.pilot.plan().shots == Shots::ReactiveFlux && method.pilot().fallback == Fallback::None {
            method.reopen_pilot(options, book.goal());
            progress.pass.attempt.stage = AttemptStage::Piloting;
        }
    }

    /// Whether the pilot in use has had to save legs, and could now spend as many as that whole budget.
    pub(super) fn has_outgrown_attempt(&self, book: &Book) -> Option<bool> {
        self.reactive_flux().map(|method| Pilot::outgrows(book.goal(), method.pilot().short_budget()))
    }
}
