//! The course of a pass through the levels: opening each, counting in it, and closing it.

use super::levels::Levels;
use super::options::Options;
use super::pilot::{self, Scores};
use super::progress::{Phase, Pilot, Progress};
use super::schedule::Schedule;
use super::settings::Settings;
use super::sizing::{self, Allowance};
use super::sweeps::{Sweep, Sweeper};
use crate::base::codec::Cursor;
use crate::base::error::{Result, ensure};
use crate::base::workspace::Carver;
use crate::estimation::FREE_STREAM;
use crate::estimation::goal::Goal;
use crate::paths::PathMover;
use crate::paths::visits::Visits;
use crate::sampling::chains::Summary;
use crate::sampling::ensemble::{Ensemble, Half};
use crate::sampling::moves::Move;
use crate::statistics::ledger::{Acceptance, Counts, Entry, Plan, Stage, Work};

pub struct Course<'a> {
    settings: Settings,
    progress: Progress,
    levels: Levels<'a>,
    scores: Scores<'a>,
    /// The goal's error, and its whole budget.
    allowance: Allowance,
}

impl<'a> Course<'a> {
    /// `None` while measuring.
    #[inline(never)]
    pub fn carve(carver: &mut Carver<'a>, options: &Options, settings: &Settings) -> Option<&'a mut Self> {
        let levels = Levels::carve(carver, options.level_capacity, settings.replicas, options.r);
        let scores = Scores::carve(carver, settings);
        let allowance = Allowance::of(&Goal::default());
        carver.place(Self { settings: *settings, progress: Progress::default(), levels, scores, allowance })
    }

    pub fn set_goal(&mut self, goal: &Goal) {
        self.allowance = Allowance::of(goal);
    }

    /// What is left while there are no repeats.
    fn pilot_allowance(&self, ensemble: &Ensemble) -> Allowance {
        self.allowance.after(self.progress.other_work.steps.saturating_add(ensemble.work().steps))
    }

    /// Whether the pilot is worth making again, since the budget has grown. The run has made so many `steps`.
    pub fn is_outgrown(&self, steps: u64) -> bool {
        self.progress.pilot == Pilot::Finished
            && sizing::is_outgrown(&self.settings, self.closed_levels(), self.allowance.after(steps))
    }

    /// Forgets the pilot and the repeats, but not their work, of which the `pooled` was not kept here.
    pub fn start_over(&mut self, pooled: &Work) {
        let Progress { mut other_work, has_paths, .. } = self.progress;
        other_work.add(pooled);
        self.progress = Progress { other_work, has_paths, ..Progress::default() };
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    pub fn progress(&self) -> &Progress {
        &self.progress
    }

    pub fn levels(&self) -> &Levels<'a> {
        &self.levels
    }

    /// The levels that the pilot has closed.
    pub fn closed_levels(&self) -> &[Entry] {
        &self.levels.entries()[..self.progress.levels]
    }

    fn schedule(&self) -> Schedule<'_> {
        Schedule { settings: &self.settings, progress: &self.progress, entries: self.levels.entries() }
    }

    fn plan(&self) -> &Plan {
        &self.levels.entries()[self.progress.level].plan
    }

    pub fn begin_pass(&mut self, ensemble: &mut Ensemble, stream: u64) {
        self.begin_stream(ensemble, stream);
        (self.progress.ln_p, self.progress.ln_visit) = (0.0, f64::NEG_INFINITY);
        self.open_level(ensemble, 0);
    }

    fn begin_stream(&mut self, ensemble: &mut Ensemble, stream: u64) {
        ensemble.begin_stream(self.settings.seed, stream);
        self.progress.other_work.add(&ensemble.take_work());
        self.progress.sweeper = Sweeper::default();
    }

    fn open_level(&mut self, ensemble: &mut Ensemble, level: usize) {
        (self.progress.level, self.progress.level_began) = (level, ensemble.work().steps);
        if level > 0 {
            let schedule = self.schedule();
            let (rules, below) = (schedule.level_rules(level), schedule.level_rules(level - 1));
            if rules.horizon > below.horizon {
                ensemble.extend_noise(below.horizon);
            }
            let has_new_crossings = rules.shoots && rules.level.peak != below.level.peak;
            let replays = has_new_crossings || schedule.measures_visits(level);
            self.progress.sweeper.replay_first(if replays { self.settings.replicas } else { 0 });
        }
        if self.progress.pilot == Pilot::Finished {
            return self.begin_counting(ensemble, self.plan().sweeps);
        }
        let r = self.levels.tunings(Some(level.saturating_sub(1)))[0].r;
        self.levels.open_for_pilot(level, pilot::first_plan(self.schedule(), r));
        self.progress.flips = Acceptance::default();
        let (sweeps, _) = sizing::pilot_sweeps(self.schedule(), self.pilot_allowance(ensemble));
        self.begin_phase(Phase::Seeking, sweeps);
    }

    fn begin_phase(&mut self, phase: Phase, sweeps: u64) {
        (self.progress.phase, self.progress.sweep, self.progress.sweeps) = (phase, 0, sweeps);
    }

    fn begin_counting(&mut self, ensemble: &mut Ensemble, sweeps: u64) {
        self.begin_phase(Phase::Counting, sweeps);
        ensemble.clear_tallies(&self.hit_test());
    }

    fn hit_test(&self) -> impl Fn(&Summary) -> bool + use<> {
        let (Plan { stage, threshold, .. }, level) = (*self.plan(), self.schedule().rules().level);
        move |summary| summary.score(stage) > threshold && level.admits(summary)
    }

    /// The next sweep, and the r of its first replica.
    pub fn next_sweep(&self) -> (Sweep, f64) {
        (self.schedule().next_sweep(), self.levels.tunings(self.progress.climbing_level())[0].r)
    }

    /// Makes the next sweep on paths, and takes it in. After a failure it takes up where it left off.
    pub fn sweep(&mut self, paths: &mut PathMover, ensemble: &mut Ensemble) -> Result<()> {
        let sweep = &self.schedule().next_sweep();
        let tunings = self.levels.tunings_mut(self.progress.climbing_level());
        self.progress.sweeper.make(sweep, paths, ensemble, tunings)?;
        if self.progress.phase == Phase::Held {
            self.progress.sweeper.count();
            return Ok(());
        }
        let is_counting = self.progress.phase != Phase::Seeking;
        self.record_states(ensemble, sweep.kind);
        if is_counting && sweep.rules.notes_visits && self.is_burnt_in() {
            paths.visits_mut().count();
        }
        Ok(())
    }

    /// Paths that end in B are not yet a fair sample of those that visit it.
    fn is_burnt_in(&self) -> bool {
        let Progress { level, sweep, sweeps, .. } = self.progress;
        self.schedule().stage_of(level) != Stage::Visits || sweep > sweeps / 4
    }

    /// Takes in a sweep that the host made.
    pub fn record_sweep(&mut self, ensemble: &mut Ensemble, sweep: &Sweep, acceptance: Acceptance) {
        sweep.record(&mut self.levels.tunings_mut(self.progress.climbing_level())[0], acceptance);
        self.record_states(ensemble, sweep.kind);
    }

    fn record_states(&mut self, ensemble: &mut Ensemble, kind: Move) {
        self.progress.has_paths = true;
        self.progress.sweeper.count();
        self.progress.sweep = self.progress.sweep.saturating_add(1);
        if self.progress.level == 0 && self.progress.pilot == Pilot::Unfinished {
            let ends = ensemble.chains().summaries.iter().map(|summary| summary.end);
            self.levels.count_draws(ends, self.settings.target);
        }
        match self.progress.phase {
            Phase::Seeking => self.seek(ensemble),
            _ => self.count(ensemble, kind),
        }
    }

    fn seek(&mut self, ensemble: &mut Ensemble) {
        let Progress { level, sweep, sweeps, level_began, .. } = self.progress;
        self.scores.record(&self.settings, sweep, self.plan().stage, ensemble.chains().summaries);
        if sweep >= sweeps {
            let steps = ensemble.work().steps.saturating_sub(level_began);
            let (_, most) = sizing::pilot_sweeps(self.schedule(), self.pilot_allowance(ensemble));
            let plan = self.levels.plan_mut(level);
            match self.scores.set_threshold(&self.settings, level, sweep, steps, sweep <= most / 2, plan) {
                Some(sweeps) => self.begin_counting(ensemble, sweeps),
                None => self.progress.sweeps = 2 * sweep,
            }
        }
    }

    fn count(&mut self, ensemble: &mut Ensemble, kind: Move) {
        let Progress { sweep, sweeps, .. } = self.progress;
        let half = match sweep {
            _ if sweep <= sweeps / 2 => Half::Early,
            _ if sweep > sweeps.div_ceil(2) => Half::Late,
            _ => Half::Middle,
        };
        let flips = ensemble.count(&self.hit_test(), half);
        let is_pilot = self.progress.pilot != Pilot::Finished;
        if is_pilot && kind == Move::Shoot {
            self.progress.flips.add(&Acceptance { tried: self.settings.lanes as u64, accepted: flips });
        }
        let has_survivors =
            || pilot::has_survivors(&self.settings, self.plan(), sweep, ensemble.counts(0).hits);
        if sweep >= sweeps && (!is_pilot || has_survivors()) {
            self.progress.phase = Phase::Full;
        }
    }

    /// Records the full level, restarts the chains from its survivors, and opens the next. Returns whether a
    /// repeat has ended instead.
    pub fn close_level(&mut self, ensemble: &mut Ensemble, mut visits: Option<&mut Visits>) -> bool {
        let (level, counts) = (self.progress.level, ensemble.counts(self.progress.sweep));
        if let Some(visits) = visits.as_mut().filter(|_| self.schedule().rules().notes_visits) {
            self.finish_visits(visits);
        }
        let selects = self.plan().stage != Stage::Visits;
        if selects {
            ensemble.restart_from_survivors();
            self.progress.ln_p += libm::log(counts.fraction());
        }
        let is_repeat = self.progress.pilot == Pilot::Finished;
        let goes_on = if is_repeat {
            self.levels.close_for_repeat(level, counts);
            level + 1 < self.progress.levels && (counts.hits > 0 || !selects)
        } else {
            self.progress.pilot = self.close_pilot_level(&counts, self.pilot_allowance(ensemble));
            self.progress.pilot == Pilot::Unfinished
        };
        if goes_on {
            self.open_level(ensemble, level + 1);
            if let Some(visits) = visits.filter(|_| self.schedule().rules().notes_visits) {
                visits.clear_tally();
            }
            return false;
        }
        self.progress.phase = Phase::Idle;
        if is_repeat {
            self.levels.pool(self.progress.levels);
        }
        is_repeat
    }

    /// Ends the tally of visits, and notes this repeat's probability of one.
    fn finish_visits(&mut self, visits: &mut Visits) {
        visits.finish();
        // A climb on the running maximum has just measured it. One on the end value has measured p(t'),
        // which is that probability times <h_B(t')>*.
        let is_from_end = self.plan().stage == Stage::Visits;
        let ln_visit =
            self.progress.ln_p - if is_from_end { visits.ln_share(self.settings.steps) } else { 0.0 };
        self.progress.ln_visit = if ln_visit.is_finite() { ln_visit } else { f64::NEG_INFINITY };
    }

    fn close_pilot_level(&mut self, counts: &Counts, allowance: Allowance) -> Pilot {
        let level = self.progress.level;
        let plan = self.levels.plan_mut(level);
        if counts.hits == 0 && plan.stage != Stage::Visits {
            self.progress.stuck_at = plan.threshold;
            return Pilot::Stuck;
        }
        if plan.fraction == 0.0 {
            // All stored scores tied, and only counting found higher ones.
            (plan.fraction, plan.samples) = (counts.fraction(), counts.samples);
        }
        self.levels.close_for_pilot(level);
        self.progress.levels = level + 1;
        if pilot::is_last_level(&self.settings, self.plan()) {
            sizing::size_repeats(&self.settings, &self.progress, &mut self.levels, allowance);
            Pilot::Finished
        } else if level + 1 == self.levels.entries().len() {
            Pilot::OutOfLevels
        } else {
            Pilot::Unfinished
        }
    }

    /// Lets a pilot that ran out of levels go on, if there is room now. It goes on from the last level's survivors,
    /// or begins again if a hold has changed the chains since.
    pub fn use_new_room(&mut self, ensemble: &mut Ensemble) {
        let Progress { pilot, phase, levels, sweeper, .. } = self.progress;
        if pilot != Pilot::OutOfLevels || levels >= self.levels.entries().len() {
            return;
        }
        self.progress.pilot = Pilot::Unfinished;
        if phase == Phase::Idle && !sweeper.has_stale_summaries() {
            self.open_level(ensemble, levels);
        } else {
            (self.progress.levels, self.progress.level) = (0, 0);
        }
    }

    /// Between passes, puts the chains above a fixed threshold: from `path`, or else from those they hold.
    pub fn hold(
        &mut self,
        paths: &mut PathMover,
        ensemble: &mut Ensemble,
        threshold: f64,
        path: Option<&[f64]>,
    ) -> Result<()> {
        let (rules, is_held) = (self.schedule().held_rules(threshold), self.progress.phase == Phase::Held);
        if let Some(path) = path {
            paths.seed_from_path(ensemble, path, rules)?;
        } else {
            ensure!(self.progress.has_paths, Order, "hold: the run has found no path yet; supply one");
            // If this fails, the summaries are those of the wrong level.
            self.progress.sweeper.replay_first(self.settings.replicas);
            paths.seed_from_chains(ensemble, rules)?;
        }
        if !is_held {
            self.begin_stream(ensemble, FREE_STREAM);
        }
        let progress = &mut self.progress;
        (progress.phase, progress.held_threshold, progress.has_paths) = (Phase::Held, threshold, true);
        progress.sweeper.abandon_sweep();
        self.levels.open_held();
        Ok(())
    }

    pub fn persist_levels(&mut self, progress: &Progress, cursor: &mut Cursor) {
        self.levels.persist(progress.entries(), cursor);
    }

    /// The tunings at a held level, and the pilot's stored scores.
    pub fn persist_state(&mut self, progress: &Progress, cursor: &mut Cursor) {
        self.levels.persist_held(cursor);
        let sweeps = if progress.phase == Phase::Seeking { progress.sweep } else { 0 };
        self.scores.persist(&self.settings, sweeps, cursor);
    }

    pub fn resume(&mut self, progress: &Progress) {
        self.progress = *progress;
    }

    /// Keeps only what the pilot did.
    pub fn forget_repeats(&mut self, ensemble: &mut Ensemble) {
        let (Progress { pilot, levels, mut other_work, .. }, work) = (self.progress, ensemble.take_work());
        if !self.progress.is_in_pass() {
            other_work.add(&work);
        }
        self.progress = Progress { pilot, levels, other_work, ..Progress::default() };
        self.levels.forget_repeats(levels);
    }

    pub fn merge_levels(&mut self, cursor: &mut Cursor) {
        self.levels.merge(self.progress.levels, cursor);
    }
}
