//! A pass through the levels: opening each, counting in it, and closing it.

use super::Run;
use super::options::Score;
use super::progress::{Phase, Pilot};
use crate::base::error::{Result, ensure};
use crate::estimation::status::Status;
use crate::random::generator::Generator;
use crate::sampling::chains::{Constraint, Mark};
use crate::sampling::ensemble::Half;
use crate::sampling::moves::{Move, Moves, Terms};
use crate::statistics::ledger::{Acceptance, Counts, Plan, Stage, Tries, Work};

impl Run<'_> {
    /// What a level counts. It follows from the level below.
    pub(super) fn stage_of(&self, level: usize) -> Stage {
        let Some(below) = level.checked_sub(1).map(|below| &self.ledger[below].plan) else {
            return if self.settings.score == Score::Max { Stage::Peak } else { Stage::End };
        };
        match below.stage {
            stage if below.threshold < self.settings.target => stage,
            Stage::Peak => Stage::End,
            Stage::End | Stage::Visits => Stage::Visits,
        }
    }

    /// Whether a level samples the paths that visit B, in a run that wants p(t) from them.
    pub(super) fn measures_visits(&self, level: usize) -> bool {
        let is_first_end = || level > 0 && self.ledger[level - 1].plan.stage == Stage::Peak;
        self.settings.rate.is_some()
            && match self.stage_of(level) {
                Stage::Visits => true,
                Stage::End => is_first_end(),
                Stage::Peak => false,
            }
    }

    pub(super) fn level_terms(&self, level: usize) -> Terms {
        let (settings, stage) = (&self.settings, self.stage_of(level));
        let climbs_on_peaks = settings.score == Score::Max;
        let constraint = match level.checked_sub(1).map(|below| self.ledger[below].plan) {
            None => Constraint::NONE,
            Some(_) if stage == Stage::Visits => Constraint::visiting(settings.target),
            Some(Plan { stage: Stage::Peak, threshold, .. }) => Constraint::visiting(threshold),
            Some(Plan { threshold, .. }) => {
                Constraint { gate: if climbs_on_peaks { settings.target } else { threshold }, end: threshold }
            }
        };
        Terms {
            level: constraint,
            horizon: if climbs_on_peaks || stage == Stage::Visits {
                settings.rate_steps
            } else {
                settings.steps
            },
            end_step: settings.steps,
            shoots: settings.moves.has(Moves::SHOOT),
            needs_crossings: settings.moves.has(Moves::SHOOT) || self.measures_visits(level),
            notes_visits: self.progress.pilot == Pilot::Finished && self.measures_visits(level),
        }
    }

    /// Begins the next pass, unless one is under way. The pilot has stream 0, and repeat i stream i + 1.
    pub(super) fn enter_pass(&mut self) {
        if self.progress.is_in_pass() {
            return;
        }
        let is_repeat = self.progress.pilot == Pilot::Finished;
        self.progress.repeat = self.totals.next_unfinished(self.progress.first);
        self.begin_stream(if is_repeat { self.progress.repeat as u64 + 1 } else { 0 });
        (self.progress.ln_p, self.progress.ln_visit) = (0.0, f64::NEG_INFINITY);
        self.open_level(0);
    }

    pub(super) fn begin_stream(&mut self, stream: u64) {
        *self.ensemble.generator = Generator::new(self.settings.seed, stream);
        self.progress.other_work.add(&core::mem::take(&mut self.ensemble.work));
        (self.progress.moves, self.progress.part, self.progress.stale) = (0, 0, 0);
    }

    pub(super) fn open_level(&mut self, level: usize) {
        self.progress.level = level;
        self.progress.level_began = self.ensemble.work.steps;
        let terms = self.level_terms(level);
        if let (Some(paths), Some(below)) = (self.paths.as_deref_mut(), level.checked_sub(1)) {
            if terms.notes_visits {
                paths.watch.visits.clear_tally();
            }
            let below = self.level_terms(below);
            if terms.horizon > below.horizon {
                self.ensemble.extend_noise(below.horizon);
            }
            let has_new_gate = terms.level.gate != below.level.gate;
            let needs_marks = terms.shoots && has_new_gate || self.measures_visits(level);
            self.progress.stale = if needs_marks { self.settings.replicas } else { 0 };
        }
        match self.progress.pilot {
            Pilot::Finished => self.begin_counting(self.ledger[level].plan.sweeps),
            _ => self.begin_seeking(),
        }
    }

    fn hit_test(&self) -> impl Fn(&Mark) -> bool + use<> {
        let (Plan { stage, threshold, .. }, level) =
            (self.ledger[self.progress.level].plan, self.terms().level);
        move |mark| mark.score(stage) > threshold && level.admits(mark)
    }

    pub(super) fn begin_counting(&mut self, sweeps: u64) {
        (self.progress.phase, self.progress.sweep, self.progress.sweeps) = (Phase::Counting, 0, sweeps);
        self.ensemble.clear_tallies(&self.hit_test());
    }

    /// Takes in the states that a sweep has left.
    pub(super) fn record_sweep(&mut self, kind: Move) {
        self.progress.has_paths = true;
        self.progress.moves = self.progress.moves.wrapping_add(1);
        self.progress.sweep = self.progress.sweep.saturating_add(1);
        if self.progress.phase == Phase::Seeking {
            return self.record_scores();
        }
        let (sweep, sweeps) = (self.progress.sweep, self.progress.sweeps);
        let half = match sweep {
            _ if sweep <= sweeps / 2 => Half::Early,
            _ if sweep > sweeps.div_ceil(2) => Half::Late,
            _ => Half::Middle,
        };
        let flips = self.ensemble.count(&self.hit_test(), half);
        // Paths that end in B are not yet a fair sample of those that visit it.
        let is_burnt_in = self.stage_of(self.progress.level) != Stage::Visits || sweep > sweeps / 4;
        if self.terms().notes_visits && is_burnt_in {
            self.paths.iter_mut().for_each(|paths| paths.watch.visits.count());
        }
        let is_pilot = self.progress.pilot != Pilot::Finished;
        if is_pilot && kind == Move::Shoot {
            self.progress.flips.add(&Acceptance { tried: self.settings.lanes as u64, accepted: flips });
        }
        if sweep >= sweeps && (!is_pilot || self.pilot_has_survivors()) {
            self.progress.phase = Phase::Full;
        }
    }

    /// Records a full level, restarts the chains from its survivors, and opens the next.
    pub fn close_level(&mut self) -> Result<Status> {
        ensure!(
            self.progress.phase == Phase::Full,
            Order,
            "close_level: the level is not full; sample until it is"
        );
        let (level, counts) = (self.progress.level, self.ensemble.counts(self.progress.sweep));
        let selects = self.ledger[level].plan.stage != Stage::Visits;
        if self.terms().notes_visits {
            self.finish_visits();
        }
        if selects {
            self.ensemble.restart_from_survivors();
            self.progress.ln_p += libm::log(counts.fraction());
        }
        let goes_on = if self.progress.pilot == Pilot::Finished {
            self.ledger[level].current = counts;
            let goes_on = level + 1 < self.progress.levels && (counts.hits > 0 || !selects);
            if !goes_on {
                self.pool_repeat();
            }
            goes_on
        } else {
            self.close_pilot_level(&counts);
            self.progress.pilot == Pilot::Unfinished
        };
        if goes_on {
            self.open_level(level + 1);
        } else {
            self.progress.phase = Phase::Idle;
        }
        Ok(self.status())
    }

    /// Adds the repeat that has just ended to the totals. One that died out counts as p = 0.
    fn pool_repeat(&mut self) {
        for entry in &mut self.ledger[..self.progress.levels] {
            entry.pooled.add(&core::mem::take::<Counts>(&mut entry.current));
        }
        for tuning in &mut self.tunings[..self.progress.levels * self.settings.replicas] {
            tuning.pooled.add(&core::mem::take::<Tries>(&mut tuning.current));
        }
        self.pool_visits();
        let (totals, repeat) = (&mut *self.totals, self.progress.repeat);
        totals.sums.repeats = totals.sums.repeats.saturating_add(1);
        totals.sums.p.add_ln(self.progress.ln_p);
        totals.sums.work.add(&core::mem::take(&mut self.ensemble.work));
        totals.finished[repeat / 64] |= 1 << (repeat % 64);
        self.progress.finished_words = self.progress.finished_words.max(repeat / 64 + 1);
    }

    /// All the work that the run has done, and that of the repeats merged into it.
    pub(super) fn work(&self) -> Work {
        let mut work = self.ensemble.work;
        work.add(&self.progress.other_work);
        work.add(&self.totals.sums.work);
        work
    }
}
