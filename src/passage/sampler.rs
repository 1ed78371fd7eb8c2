//! What makes a first-passage pass: one round after another, as the pilot or the schedule says.

use super::crew::{Crew, Halt, News, SavedOrigins, Work};
use super::excursion::Excursion;
use super::glides::MAY_GLIDE;
use super::lanes::{Lanes, Shift, Spell};
use super::levels::{Level, Tally, planned_variance};
use super::options::{PassageOptions, Quantity};
use super::pieces::Rules;
use super::pilot::{Pilot, Sighting, Stage, Survey};
use super::repeat::Repeat;
use super::request::{Command, Report, Request};
use super::round::{Job, Round};
use super::schedule::Schedule;
use super::score::Scorer;
use super::sums::Sums;
use crate::base::check;
use crate::base::codec::{Cursor, Persist, choice, record};
use crate::base::error::{ErrorKind, Result, ensure};
use crate::base::workspace::Carver;
use crate::estimation::sampler::{self, Sampler};
use crate::estimation::status::Status;
use crate::estimation::totals::Totals;
use crate::estimation::{Estimation, FREE_STREAM};
use crate::statistics::pool::Moments;

/// A trace that dies out so many times on end finds no path.
const TRACES: u64 = 64;

choice! {
    pub enum Pass {
        #[default]
        None,
        Pilot,
        Repeat,
        /// Finding a path to show. It is no part of the estimate, nor of a checkpoint.
        Trace,
        /// The path is there to read.
        Traced,
    }
}

record! {
    pub struct Progress {
        pilot: Pilot,
        pass: Pass,
        stream: u64,
        is_in_round: bool,
        round: Round,
        repeat: Repeat,
        /// All that is not in a repeat, finished or under way.
        other_work: Work,
        traces: u64,
    }
}

impl sampler::Progress for Progress {
    fn pilot(&self) -> sampler::Pilot {
        match self.pilot.stage() {
            Stage::Finished => sampler::Pilot::Finished,
            stage if stage.has_failed() => sampler::Pilot::Stalled,
            _ => sampler::Pilot::Unfinished,
        }
    }

    fn is_in_pass(&self) -> bool {
        matches!(self.pass, Pass::Pilot | Pass::Repeat)
    }

    fn persist_with(&mut self, bookmark: &mut impl Persist, cursor: &mut Cursor) {
        self.persist(cursor);
        bookmark.persist(cursor);
    }
}

pub struct PassageSampler<'a> {
    options: PassageOptions,
    progress: Progress,
    levels: &'a mut [Level],
    crew: Crew<'a>,
    /// Where there are features.
    scorer: Option<&'a mut Scorer<'a>>,
    /// The slots' contents, where the run integrates a system itself.
    states: &'a mut [f64],
    /// The path that was traced, and the traces that may yet die out.
    path: Excursion,
    traces_left: u64,
}

type Book<'a> = Estimation<'a, Sums>;

impl<'a> PassageSampler<'a> {
    #[inline(never)]
    pub fn carve(carver: &mut Carver<'a>, options: &PassageOptions, states: usize) -> Option<&'a mut Self> {
        let (crew, levels) = (Crew::carve(carver, options), carver.take(&[options.level_capacity]));
        let (states, progress, path) = (carver.take(&[states]), Progress::default(), Excursion::default());
        let scorer = Scorer::carve(carver, options.feature_count());
        carver.place(Self { options: *options, progress, levels, crew, scorer, states, path, traces_left: 0 })
    }

    pub fn options(&self) -> &PassageOptions {
        &self.options
    }

    pub fn stage(&self) -> Stage {
        self.progress.pilot.stage()
    }

    pub fn schedule(&self) -> &Schedule {
        self.progress.pilot.schedule()
    }

    /// Those that the pilot has closed.
    pub fn levels(&self) -> &[Level] {
        &self.levels[..self.schedule().levels]
    }

    pub fn crew(&self) -> &Crew<'a> {
        &self.crew
    }

    pub fn scorer(&self) -> Option<&Scorer<'a>> {
        self.scorer.as_deref()
    }

    pub fn scorer_mut(&mut self) -> Option<&mut Scorer<'a>> {
        self.scorer.as_deref_mut()
    }

    /// Where the features of the next report go.
    #[inline]
    pub fn features_mut(&mut self) -> &mut [f64] {
        self.scorer.as_mut().map_or(&mut [], |scorer| scorer.features_mut())
    }

    pub fn lost_route(&self) -> Option<Sighting> {
        self.progress.pilot.lost_route()
    }

    pub fn states(&mut self) -> &mut [f64] {
        self.states
    }

    /// The path of a trace that has ended.
    pub fn path(&self) -> Option<&Excursion> {
        (self.progress.pass == Pass::Traced).then_some(&self.path)
    }

    /// All that is not in a finished repeat.
    pub fn unpooled_work(&self) -> Work {
        let mut work = self.progress.other_work;
        work.add(&self.crew.work());
        work
    }

    /// Counts legs that were made for the run, but not at its request.
    pub fn spend(&mut self, legs: u64) {
        self.progress.other_work.add(&Work { legs, restarts: 0 });
    }

    #[inline]
    pub fn status(&self, book: &Book) -> Status {
        match self.progress.pass {
            _ if self.crew.halt() != Halt::None => Status::Stalled,
            Pass::Trace => Status::Running,
            Pass::Traced => Status::Done,
            Pass::Pilot if sampler::Progress::pilot(&self.progress) == sampler::Pilot::Stalled => {
                Status::Stalled
            }
            _ => book.status(self),
        }
    }

    /// The request of a walker that is within a piece.
    #[inline(always)]
    pub fn pending(&mut self, walker: usize) -> Option<Request> {
        self.crew.pending(walker, &self.progress.round)
    }

    #[inline(always)]
    pub fn ask(&mut self, walker: usize, book: &mut Book) -> Result<Option<Request>> {
        if !self.crew.is_in_piece(walker) && !self.begin_piece(walker, book)? {
            return Ok(None);
        }
        Ok(Some(self.pending(walker).unwrap_or(Request { command: Command::Wait, ..Request::default() })))
    }

    /// Returns whether the run goes on.
    #[inline(never)]
    fn begin_piece(&mut self, walker: usize, book: &mut Book) -> Result<bool> {
        while self.status(book) == Status::Running {
            if !self.progress.is_in_round {
                self.open_round(book);
            }
            if self.is_in_lanes() {
                return Ok(true);
            }
            let round = &self.progress.round;
            let (levels, scorer) = (&self.levels[..round.known_levels], self.scorer.as_deref());
            let rules = Rules { options: &self.options, round, levels, scorer };
            match self.crew.begin_piece(walker, rules)? {
                News::RoundOver => self.close_round(book),
                News::None => return Ok(true),
            }
        }
        Ok(false)
    }

    /// Takes a report that needs no arithmetic. Returns whether this was one; if not, [`Self::tell`] it.
    #[inline(always)]
    pub fn glide(&mut self, walker: usize, report: &Report) -> bool {
        MAY_GLIDE && self.scorer.is_none() && self.crew.glide(walker, report, &self.progress.round)
    }

    #[inline(always)]
    pub fn tell(&mut self, walker: usize, report: &Report, book: &mut Book) -> Result<()> {
        match self.scorer.is_some() && self.crew.needs_report(walker) {
            true => self.rescore_and_tell(walker, report, book),
            false => self.tell_crew(walker, report, book),
        }
    }

    /// The start is checked against the host's own A, and a bad report is left as it is for the crew to refuse.
    #[inline(never)]
    fn rescore_and_tell(&mut self, walker: usize, report: &Report, book: &mut Book) -> Result<()> {
        let Some(scorer) = &mut self.scorer else { return Ok(()) };
        check::all_finite("features", scorer.features_mut()).map_err(|error| {
            self.crew.restart(walker);
            error.of_kind(ErrorKind::NotFinite)
        })?;
        let is_plain = self.progress.round.job == Job::Start || report.validate(Command::Restore).is_err();
        let rescored = scorer.rescore(report);
        self.tell_crew(walker, if is_plain { report } else { &rescored }, book)?;
        self.crew.note_hosts_score(walker, report.score);
        Ok(())
    }

    #[inline(always)]
    fn tell_crew(&mut self, walker: usize, report: &Report, book: &mut Book) -> Result<()> {
        let round = &self.progress.round;
        let (levels, scorer) = (&self.levels[..round.known_levels], self.scorer.as_deref());
        let rules = Rules { options: &self.options, round, levels, scorer };
        if self.crew.tell(walker, report, rules)? == News::RoundOver {
            self.close_round(book);
        }
        Ok(())
    }

    pub fn set_lanes(&mut self, lanes: Option<&'a mut Lanes<'a>>) {
        self.crew.set_lanes(lanes);
    }

    /// Whether the round under way is for [`Self::work_in_lanes`], while the walkers wait.
    pub fn is_in_lanes(&self) -> bool {
        let Progress { pass, is_in_round, round, .. } = &self.progress;
        let has_hosts_score = !round.counts_routes && self.scorer().is_none_or(Scorer::is_hosts);
        self.crew.has_lanes()
            && *pass == Pass::Repeat
            && *is_in_round
            && round.suits_lanes()
            && has_hosts_score
    }

    /// `spell` is also given the slots' contents.
    pub fn work_in_lanes(
        &mut self,
        book: &mut Book,
        spell: impl FnOnce(Shift<'_, 'a>, &mut [f64]) -> Result<Spell>,
    ) -> Result<()> {
        let round = &self.progress.round;
        let rules =
            Rules { options: &self.options, round, levels: &self.levels[..round.known_levels], scorer: None };
        if self.crew.work_in_lanes(rules, |shift| spell(shift, self.states))? == News::RoundOver {
            self.close_round(book);
        }
        Ok(())
    }

    pub fn restart(&mut self, walker: usize) {
        self.crew.restart(walker);
    }

    #[inline(never)]
    fn open_round(&mut self, book: &mut Book) {
        let (progress, options) = (&mut self.progress, &self.options);
        if progress.pass == Pass::None {
            let pilot = sampler::Progress::pilot(progress);
            progress.pass = if pilot == sampler::Pilot::Finished { Pass::Repeat } else { Pass::Pilot };
            (progress.stream, progress.repeat) = (book.begin_pass(pilot), Repeat::default());
        }
        let (schedule, level) = (progress.pilot.schedule(), progress.repeat.level());
        let round = match progress.pass {
            _ if !self.crew.has_start() => Round::of(Job::Start),
            Pass::Pilot => {
                let survey = &Survey {
                    options,
                    goal: book.goal(),
                    levels: self.levels,
                    crew: &mut self.crew,
                    scorer: self.scorer.as_deref_mut(),
                };
                progress.pilot.next_round(survey)
            }
            _ if options.quantity == Quantity::Rate && !self.crew.has_settled() => schedule.warming_round(),
            Pass::Trace => {
                Round { number: level as u64, ..schedule.tracing_round(options, self.levels, level) }
            }
            _ => {
                let has_routes = self.scorer.as_ref().is_some_and(|scorer| scorer.routes.count() > 1);
                let counts_routes = has_routes && level + 1 == schedule.levels;
                Round {
                    number: level as u64,
                    counts_routes,
                    ..schedule.repeat_round(options, self.levels, level)
                }
            }
        };
        // The origins must not depend on which pass happens to need them first.
        let finds_origin =
            round.job == Job::Start || round.settles && round.known_levels == 0 && round.length == 0;
        progress.round = Round { stream: if finds_origin { FREE_STREAM } else { progress.stream }, ..round };
        progress.is_in_round = true;
        self.crew.open(&progress.round, options.seed);
    }

    #[inline(never)]
    fn close_round(&mut self, book: &mut Book) {
        let (round, progress) = (self.progress.round, &mut self.progress);
        progress.is_in_round = false;
        if progress.pass == Pass::Pilot && round.job != Job::Start {
            let (options, goal) = (&self.options, book.goal());
            progress.pilot.close_round(
                &round,
                &mut Survey {
                    options,
                    goal,
                    levels: self.levels,
                    crew: &mut self.crew,
                    scorer: self.scorer.as_deref_mut(),
                },
            );
            if progress.pilot.stage() == Stage::Finished {
                self.end_pass(Pass::None);
            }
        } else if round.job == Job::Start || round.settles {
            self.crew.take_findings();
        } else {
            self.close_level(&round, book);
        }
    }

    fn close_level(&mut self, round: &Round, book: &mut Book) {
        let (findings, survivors) = (self.crew.take_findings(), self.crew.promote_hits());
        let levels = &mut self.levels[..self.progress.pilot.schedule().levels];
        self.progress.repeat.close_level(round, &findings, &survivors, levels);
        if survivors.weight > 0.0 && self.progress.repeat.level() < levels.len() {
            return;
        }
        if self.progress.pass == Pass::Repeat {
            let (ln_value, sums) = self.progress.repeat.finish(levels);
            self.scorer.iter_mut().for_each(|scorer| scorer.routes.pool(ln_value, &findings.routes));
            book.finish_repeat(
                ln_value,
                &Sums { work: self.crew.take_work(), longest: self.crew.longest(), ..sums },
            );
            self.end_pass(Pass::None);
        } else if survivors.weight > 0.0 || self.traces_left == 0 {
            self.path = self.crew.draw_parent();
            self.end_pass(Pass::Traced);
        } else {
            self.traces_left -= 1;
            self.begin_trace();
        }
    }

    fn end_pass(&mut self, next: Pass) {
        self.crew.clear();
        self.progress.other_work.add(&self.crew.take_work());
        (self.progress.pass, self.progress.is_in_round) = (next, false);
        self.progress.repeat = Repeat::default();
    }

    /// Drops any repeat under way, and sets out to find a path.
    pub fn trace(&mut self) -> Result<()> {
        ensure!(
            self.stage() == Stage::Finished,
            Order,
            "trace: the pilot has not reached B; let the run go on first"
        );
        self.path = Excursion::default();
        self.crew.reset(false);
        self.traces_left = TRACES;
        self.begin_trace();
        Ok(())
    }

    fn begin_trace(&mut self) {
        self.end_pass(Pass::Trace);
        self.progress.traces = self.progress.traces.wrapping_add(1);
        self.progress.stream = FREE_STREAM.wrapping_add(self.progress.traces);
    }

    /// Goes back to the estimate after a trace, ended or not.
    pub fn leave_trace(&mut self) {
        if matches!(self.progress.pass, Pass::Trace | Pass::Traced) {
            self.path = Excursion::default();
            self.crew.reset(false);
            self.end_pass(Pass::None);
        }
    }

    /// Calls `visit` with each slot that a checkpoint would depend on, some of them more than once.
    pub fn each_live_slot(&mut self, mut visit: impl FnMut(usize)) {
        let is_in_pass = sampler::Progress::is_in_pass(&self.progress);
        self.crew.each_slot(is_in_pass, &mut |slot| {
            if slot.is_some() {
                visit(slot.number());
            }
        });
    }

    /// After a fork: a host's slots still hold this run's own origins, and not the checkpoint's.
    pub fn keep_origins(&mut self, origins: SavedOrigins) {
        if self.states.is_empty() {
            self.crew.set_origins(origins);
            self.crew.reset(false);
        }
    }

    /// The relative error of the mean that the levels show, whatever the repeats' own scatter.
    pub fn least_error(&self, totals: &Totals<Sums>) -> f64 {
        let by_kinship = libm::exp(totals.sums().mean_kin_variance(totals.repeats()).min(1.0)) - 1.0;
        libm::sqrt(planned_variance(self.levels()).max(by_kinship) / totals.repeats().max(1) as f64)
    }

    /// The planned variance with the memory that the pilot saw.
    pub fn expected_variance(&self) -> f64 {
        self.levels()
            .iter()
            .map(|Level { plan, .. }| plan.memory * plan.variance / plan.tries.max(1) as f64)
            .sum()
    }
}

impl Sampler for PassageSampler<'_> {
    type Sums = Sums;
    type Progress = Progress;

    fn progress(&self) -> &Progress {
        &self.progress
    }

    fn steps(&self, pooled: &Sums) -> u64 {
        self.unpooled_work().legs.saturating_add(pooled.work.legs)
    }

    fn error_floor(&self) -> f64 {
        self.levels()
            .last()
            .map_or(0.0, |level| 1.5 / level.pooled.tries.max(level.plan.pilot_tries).max(1) as f64)
    }

    /// The pilot's idea of it is often too low by a factor of 2 or 3.
    fn explained_variance(&self, _: &Totals<Sums>) -> f64 {
        3.0 * self.expected_variance()
    }

    fn is_precise(&self, totals: &Totals<Sums>, wanted: f64) -> bool {
        self.least_error(totals) <= wanted
    }

    fn check_room(&self, progress: &Progress) -> Result<()> {
        sampler::check_levels(progress.pilot.entries(), self.levels.len())
    }

    fn is_coherent(&self, progress: &Progress) -> bool {
        let (levels, round) = (progress.pilot.schedule().levels, &progress.round);
        let is_finished = progress.pilot.stage() == Stage::Finished;
        let is_in_place = match progress.pass {
            Pass::None => !progress.is_in_round,
            Pass::Pilot => !is_finished,
            Pass::Repeat | Pass::Trace | Pass::Traced => is_finished,
        };
        is_in_place
            && (levels > 0 || !is_finished && progress.pilot.stage() != Stage::Settling)
            && progress.repeat.level() < levels.max(1)
            && (!progress.is_in_round || round.is_coherent(progress.pilot.entries()))
    }

    fn persist_levels(&mut self, progress: &Progress, cursor: &mut Cursor) {
        self.levels[..progress.pilot.entries()].persist(cursor);
    }

    fn persist_state(&mut self, progress: &Progress, cursor: &mut Cursor) {
        self.scorer.iter_mut().for_each(|scorer| scorer.routes.persist(cursor));
        self.crew.persist(sampler::Progress::is_in_pass(progress), cursor);
        self.states.persist(cursor);
        if let Some(scorer) = &mut self.scorer {
            if progress.pass == Pass::Pilot {
                self.crew.examples_mut().persist(cursor);
            }
            scorer.persist(cursor);
        }
    }

    fn resume(&mut self, progress: &Progress) {
        let is_in_pass = sampler::Progress::is_in_pass(progress);
        (self.progress, self.path) = (*progress, Excursion::default());
        self.levels[progress.pilot.entries()..].fill(Level::default());
        if !(is_in_pass && progress.is_in_round) {
            (self.progress.is_in_round, self.progress.round) = (false, Round::default());
        }
        self.crew.resume(self.progress.is_in_round.then_some(&progress.round), is_in_pass, self.options.seed);
        self.progress.pilot.reopen(self.levels.len());
        if !is_in_pass {
            self.end_pass(Pass::None);
        }
    }

    fn forget_repeats(&mut self) {
        self.crew.reset(false);
        self.crew.take_work();
        self.end_pass(Pass::None);
        self.scorer.iter_mut().for_each(|scorer| scorer.routes.forget_repeats());
        for level in self.levels.iter_mut().take(self.progress.pilot.entries()) {
            (level.pooled, level.passing) = (Tally::default(), Moments::default());
        }
    }

    fn has_same_levels(&self, theirs: &Progress, cursor: &mut Cursor) -> bool {
        theirs.pilot == self.progress.pilot
            && self.levels().iter().all(|own| own.plan == cursor.read::<Level>().plan)
    }

    fn merge_levels(&mut self, cursor: &mut Cursor) {
        for own in &mut self.levels[..self.progress.pilot.entries()] {
            let theirs: Level = cursor.read();
            own.pooled.add(&theirs.pooled);
            own.passing.merge(&theirs.passing);
        }
    }

    fn merge_state(&mut self, cursor: &mut Cursor) {
        self.scorer.iter_mut().for_each(|scorer| scorer.routes.merge(cursor));
    }
}
