//! Ask and tell: the ways in which the host computes the scores.

use super::Run;
use super::progress::Pilot;
use super::settings::Kind;
use crate::base::check;
use crate::base::error::{Result, ensure};
use crate::estimation::status::Status;
use crate::sampling::black_box;
use crate::sampling::chains::Mark;
use crate::sampling::ensemble::StateCopy;
use crate::sampling::moves::Move;

/// What the host is to do for each chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// Black box: score the chain's vector in [`Task::noise`].
    Score = 0,
    /// Own sampler: replace the chain's state by an independent draw from the unconstrained law.
    Draw = 1,
    /// Own sampler: move the chain by any step that keeps the law restricted to score > [`Task::threshold`].
    /// A rejected move leaves the state, and its score, as they were.
    Move = 2,
}

/// One sweep's work for the host, who answers with [`Run::tell`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Task<'a> {
    /// What to do.
    pub action: Action,
    /// The number of scores to tell.
    pub chains: usize,
    /// Every chain is above this. It is minus infinity in the pre-sampling, and always below the target.
    pub threshold: f64,
    /// Black box: `[chain][steps][dim]` standard normals.
    pub noise: &'a [f64],
    /// Own sampler: copies to make first, in order. The host keeps 2 x `chains` states, of which the first
    /// half are the chains.
    pub copies: &'a [StateCopy],
    /// Own sampler: a seed for this task's random numbers, which makes the run reproducible.
    pub seed: u64,
    /// Own sampler: whether moves may still be tuned. Afterwards each level's moves must stay as they are.
    pub is_pilot: bool,
}

impl Run<'_> {
    /// The next task, or `None` if the status is not [`Status::Running`]. Until it is answered, asking again
    /// gives the same task.
    pub fn ask(&mut self) -> Result<Option<Task<'_>>> {
        ensure!(
            self.settings.kind != Kind::Paths,
            Order,
            "a built-in system or forces uses sample or solve, not ask"
        );
        if self.status() != Status::Running {
            return Ok(None);
        }
        self.enter_pass();
        let (kind, r) = (self.next_move(), self.tuning(0).r);
        let seed = self.asked.unwrap_or_else(|| {
            // The generator advances only in `tell`, so a checkpoint never holds half a sweep.
            let ensemble = &mut self.ensemble;
            *ensemble.backup = *ensemble.generator;
            if self.settings.kind == Kind::BlackBox {
                black_box::propose(ensemble, kind, r, self.settings.steps);
            }
            let seed = ensemble.generator.word();
            core::mem::swap(ensemble.generator, ensemble.backup);
            seed
        });
        self.asked = Some(seed);
        let action = match self.settings.kind {
            Kind::OwnSampler if kind == Move::Draw => Action::Draw,
            Kind::OwnSampler => Action::Move,
            _ => Action::Score,
        };
        Ok(Some(Task {
            action,
            chains: self.settings.lanes,
            threshold: self.terms().level.end,
            noise: self.ensemble.proposal.noise,
            copies: self.ensemble.copies.pending(),
            seed,
            is_pilot: self.progress.pilot != Pilot::Finished,
        }))
    }

    /// Answers the task with one score for each chain. After an error the task still stands.
    pub fn tell(&mut self, scores: &[f64]) -> Result<Status> {
        ensure!(
            self.status() != Status::LevelFull,
            Order,
            "tell: the level is full; close it, then ask again"
        );
        ensure!(self.asked.is_some(), Order, "tell: no task is waiting; call ask first");
        check::length("scores", scores.len(), self.settings.lanes)?;
        let (kind, level) = (self.next_move(), self.terms().level);
        let ensemble = &mut self.ensemble;
        let host_moved = self.settings.kind == Kind::OwnSampler && kind != Move::Draw;
        let mut changed = 0;
        for (chain, &score) in scores.iter().enumerate() {
            ensure!(
                !host_moved || score > level.end,
                Argument,
                "scores[{}] = {}: must be above threshold = {}; after a rejected move, tell the old score",
                chain,
                score,
                level.end
            );
            changed += u64::from(score != ensemble.replicas[0].chains.marks[chain].end);
            ensemble.proposal.marks[chain] = Mark::of(score + 0.0);
        }
        let mut acceptance = ensemble.accept(0, (kind != Move::Draw).then_some(level), 1)?;
        if host_moved {
            acceptance.accepted = changed;
        }
        core::mem::swap(ensemble.generator, ensemble.backup);
        ensemble.copies.clear();
        ensemble.work.steps =
            ensemble.work.steps.saturating_add(scores.len() as u64 * self.settings.steps as u64);
        self.asked = None;
        self.record_acceptance(0, kind, acceptance);
        self.record_sweep(kind);
        Ok(self.status())
    }
}
