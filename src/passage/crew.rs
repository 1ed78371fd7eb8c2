//! The walkers together: handing out a round's jobs, and gathering what they find.

use super::dice::{Dice, mix};
use super::excursion::Excursion;
use super::lanes::{Lanes, Shift, Spell};
use super::options::{PassageOptions, Shots};
use super::pieces::{Commons, Findings, Origins, Rules};
use super::population::{Population, Survivors};
use super::request::{Command, Report, Request};
use super::round::{Job, Round, most_places};
use super::score::examples::Examples;
use super::slots::{Slot, Slots};
use super::walker::{Event, Walker};
use crate::base::codec::{Cursor, Persist, choice, record};
use crate::base::error::{Result, ensure};
use crate::base::workspace::Carver;

/// The most peaks that a threshold is taken from.
pub const PEAKS: usize = 2048;

choice! {
    /// Why the walkers have given up.
    pub enum Halt {
        #[default]
        None,
        NeverLeftA,
        Lingering,
        TimeStands,
    }
}

record! {
    /// What has been spent since it was last taken.
    pub struct Work {
        pub legs: u64,
        /// Pieces that were dropped, to be made again.
        pub restarts: u64,
    }
}

record! {
    /// The longest piece so far, and the score near which it spent its time.
    pub struct Longest {
        pub legs: u64,
        pub score: f64,
    }
}

impl Work {
    pub fn add(&mut self, other: &Self) {
        self.legs = self.legs.saturating_add(other.legs);
        self.restarts = self.restarts.saturating_add(other.restarts);
    }
}

impl Longest {
    pub fn add(&mut self, other: &Self) {
        if (other.legs, other.score) > (self.legs, self.score) {
            *self = *other;
        }
    }
}

/// The origins, and the scores with which they were saved.
#[derive(Clone, Copy, Default)]
pub struct SavedOrigins(Origins, [f64; 2]);

/// What the run must attend to.
#[derive(PartialEq)]
pub enum News {
    None,
    RoundOver,
}

pub struct Crew<'a> {
    commons: Commons<'a>,
    parents: Population<'a>,
    walkers: &'a mut [Walker],
    /// Where the run integrates a system itself.
    lanes: Option<&'a mut Lanes<'a>>,
    /// The jobs handed out, and those of them that are not done.
    assigned: u64,
    unfinished: usize,
    /// The round's random key, and the offset and spacing of its systematic resampling.
    key: u64,
    offset: f64,
    spacing: f64,
    work: Work,
    longest: Longest,
    halt: Halt,
}

impl<'a> Crew<'a> {
    #[inline(never)]
    pub fn carve(carver: &mut Carver<'a>, options: &PassageOptions) -> Self {
        let places = most_places(options, Shots::Forward);
        Self {
            commons: Commons {
                slots: Slots::carve(carver, options.slots),
                origins: Origins::default(),
                movement: 0.0,
                hits: Population::carve(carver, places),
                findings: Findings::default(),
                peaks: carver.take(&[PEAKS]),
                examples: Examples::carve(carver, options.feature_count(), options.slots),
            },
            parents: Population::carve(carver, places),
            walkers: carver.take(&[options.walker_count()]),
            lanes: None,
            assigned: 0,
            unfinished: 0,
            key: 0,
            offset: 0.0,
            spacing: 0.0,
            work: Work::default(),
            longest: Longest::default(),
            halt: Halt::None,
        }
    }

    pub fn open(&mut self, round: &Round, seed: u64) {
        self.assigned = 0;
        self.set_key(round, seed);
        self.lanes.iter_mut().for_each(|lanes| lanes.open(self.key));
    }

    pub fn set_lanes(&mut self, lanes: Option<&'a mut Lanes<'a>>) {
        self.lanes = lanes;
    }

    pub fn has_lanes(&self) -> bool {
        self.lanes.is_some()
    }

    /// Lets `spell` go on with a round that needs no walkers.
    pub fn work_in_lanes(
        &mut self,
        rules: Rules,
        spell: impl FnOnce(Shift<'_, 'a>) -> Result<Spell>,
    ) -> Result<News> {
        let Self { commons, parents, lanes: Some(lanes), key, offset, work, longest, .. } = self else {
            return Ok(News::None);
        };
        match spell(Shift { rules, key: *key, offset: *offset, lanes, parents, commons, work, longest })? {
            Spell::Paused => {}
            Spell::Halted(halt) => self.halt = halt,
            Spell::RoundOver => return Ok(News::RoundOver),
        }
        Ok(News::None)
    }

    fn set_key(&mut self, round: &Round, seed: u64) {
        self.key = mix(mix(mix(seed, round.stream), round.number), round.job as u64);
        (self.offset, self.spacing) = (Dice::new(self.key).uniform(), 1.0 / round.jobs as f64);
    }

    pub fn is_in_piece(&self, walker: usize) -> bool {
        self.walkers[walker].is_in_piece()
    }

    pub fn has_job(&self, walker: usize) -> bool {
        self.walkers[walker].has_job()
    }

    /// The walkers that have a job.
    pub fn unfinished(&self) -> usize {
        self.unfinished
    }

    /// The walker that a lone engine should be next: one that has work of its own, if any has.
    pub fn busiest(&self) -> usize {
        let first = |test: fn(&Walker) -> bool| self.walkers.iter().position(test);
        first(Walker::is_in_piece).or_else(|| first(Walker::has_job)).unwrap_or(0)
    }

    /// The request of a walker that is within a piece.
    #[inline(always)]
    pub fn pending(&mut self, walker: usize, round: &Round) -> Option<Request> {
        let walker = self.walkers.get_mut(walker).filter(|walker| walker.is_in_piece())?;
        Some(walker.request(round.stream))
    }

    /// Puts a walker that is between pieces in its next one, unless it must wait or the round is over.
    pub fn begin_piece(&mut self, walker: usize, rules: Rules) -> Result<News> {
        while !self.is_in_piece(walker) {
            if self.is_over(rules.round) {
                return Ok(News::RoundOver);
            }
            if !self.walkers[walker].has_job() && !self.assign(walker, rules.round) {
                break;
            }
            let key = self.key;
            self.attend(walker, rules, |walker, commons| walker.begin_piece(key, rules, commons))?;
        }
        Ok(News::None)
    }

    fn is_over(&self, round: &Round) -> bool {
        self.assigned >= round.jobs && self.unfinished == 0
    }

    fn assign(&mut self, walker: usize, round: &Round) -> bool {
        // Only the first engine holds the start, and only one walker's frames fit beside a path.
        let is_barred = walker > 0 && (round.job == Job::Start || round.is_tracing());
        if is_barred || self.assigned >= round.jobs {
            return false;
        }
        let parent = match round.level {
            0 => None,
            _ => self.parents.at((f64::from(self.assigned as u32) + self.offset) * self.spacing),
        };
        self.walkers[walker].assign(self.assigned, parent, &mut self.commons.slots);
        (self.assigned, self.unfinished) = (self.assigned + 1, self.unfinished + 1);
        true
    }

    /// Takes a report that needs no arithmetic. Returns whether this was one.
    #[inline(always)]
    pub fn glide(&mut self, walker: usize, report: &Report, round: &Round) -> bool {
        let walker = self.walkers.get_mut(walker).filter(|_| !round.is_tracing());
        let legs = walker.and_then(|walker| walker.glide(report, round, &self.commons.slots));
        legs.inspect(|&legs| self.work.legs = self.work.legs.saturating_add(legs)).is_some()
    }

    #[inline(never)]
    pub fn tell(&mut self, walker: usize, report: &Report, rules: Rules) -> Result<News> {
        let teller = &mut self.walkers[walker];
        ensure!(teller.is_asked(), Order, "tell: walker {} has no request to answer; call ask first", walker);
        if teller.is_advancing() {
            self.work.legs = self.work.legs.saturating_add(1);
            if report.validate(Command::Advance).is_ok() {
                return match teller.tell_leg(report, rules, &mut self.commons) {
                    true => Ok(News::None),
                    false => self.attend(walker, rules, |walker, commons| walker.settle(rules, commons)),
                };
            }
        }
        self.attend(walker, rules, |walker, commons| walker.tell(report, rules, commons))
    }

    /// Deals with the event that a walker's `work` leads to.
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    fn attend(
        &mut self,
        walker: usize,
        rules: Rules,
        work: impl FnOnce(&mut Walker, &mut Commons<'a>) -> Result<Event>,
    ) -> Result<News> {
        let (patience, round) = (rules.options.patience, rules.round);
        match work(&mut self.walkers[walker], &mut self.commons) {
            Err(error) => {
                self.restart(walker);
                if round.job == Job::Probe {
                    self.walkers[walker].rewind();
                }
                return Err(error);
            }
            Ok(Event::Long { legs, .. }) if round.longest_piece > 0 => {
                if legs >= round.longest_piece && round.job != Job::Scout || self.commons.findings.is_given_up
                {
                    self.give_up(walker, round);
                }
            }
            Ok(Event::Committed) if self.commons.findings.is_given_up => self.give_up(walker, round),
            Ok(Event::Long { legs, score }) if round.job != Job::Probe => {
                self.longest.add(&Longest { legs, score });
                if legs >= patience {
                    self.halt = Halt::Lingering;
                }
                if self.halt != Halt::None {
                    self.restart(walker);
                }
            }
            Ok(Event::Committed) if round.job == Job::Strand => {
                let strand = self.walkers[walker].assignment();
                if strand.legs_in_a >= patience {
                    self.halt = Halt::NeverLeftA;
                } else if round.length == 0 && strand.legs >= round.most_legs(patience) {
                    self.halt = Halt::TimeStands;
                }
            }
            Ok(Event::JobDone) => self.unfinished -= 1,
            Ok(_) => {}
        }
        Ok(if self.is_over(round) { News::RoundOver } else { News::None })
    }

    /// No more jobs are handed out, and each of the other walkers ends its own as soon as it is looked at.
    #[cold]
    fn give_up(&mut self, walker: usize, round: &Round) {
        self.walkers[walker].drop_piece(&mut self.commons.slots);
        self.walkers[walker].end_job(&mut self.commons.slots);
        (self.commons.findings.is_given_up, self.assigned) = (true, round.jobs);
        self.unfinished -= 1;
    }

    /// Whether a walker's report will be read.
    pub fn needs_report(&self, walker: usize) -> bool {
        self.walkers[walker].is_asked() && !self.walkers[walker].saving().is_some()
    }

    /// After a report with another score in it: gives the host's own to the state, if that is to be saved.
    pub fn note_hosts_score(&mut self, walker: usize, score: f64) {
        self.commons.slots.set_hosts_score(self.walkers[walker].saving(), score);
    }

    pub fn examples_mut(&mut self) -> &mut Examples<'a> {
        &mut self.commons.examples
    }

    /// Drops a walker's piece, if it has one.
    pub fn restart(&mut self, walker: usize) {
        self.work.restarts = self.work.restarts.saturating_add(self.is_in_piece(walker).into());
        self.walkers[walker].drop_piece(&mut self.commons.slots);
    }

    pub fn findings(&self) -> &Findings {
        &self.commons.findings
    }

    pub fn peaks(&self, count: u64) -> &[f64] {
        &self.commons.peaks[..count.min(PEAKS as u64) as usize]
    }

    /// Takes what has been found, and leaves the hits and the parents.
    pub fn take_findings(&mut self) -> Findings {
        core::mem::take(&mut self.commons.findings)
    }

    /// Makes the hits the parents of the rounds that follow.
    pub fn promote_hits(&mut self) -> Survivors {
        self.parents.clear(&mut self.commons.slots);
        core::mem::swap(&mut self.parents, &mut self.commons.hits);
        self.parents.close(&mut self.commons.slots)
    }

    /// Ends a climb, and frees all that it held.
    pub fn clear(&mut self) {
        self.commons.hits.clear(&mut self.commons.slots);
        self.parents.clear(&mut self.commons.slots);
        self.commons.findings = Findings::default();
    }

    /// One of the parents, drawn by weight, with a hold on its slots.
    pub fn draw_parent(&mut self) -> Excursion {
        let parent = self.parents.at(Dice::new(!self.key).uniform());
        parent.map(|parent| parent.share(&mut self.commons.slots)).unwrap_or_default()
    }

    pub fn slots(&self) -> &Slots<'a> {
        &self.commons.slots
    }

    pub fn origins(&self) -> SavedOrigins {
        let Origins { start, settled } = self.commons.origins;
        SavedOrigins(self.commons.origins, [start, settled].map(|slot| self.commons.slots.hosts_score(slot)))
    }

    pub fn has_start(&self) -> bool {
        self.commons.origins.start.is_some()
    }

    pub fn has_settled(&self) -> bool {
        self.commons.origins.settled.is_some()
    }

    /// Makes the next strand set out from the start.
    pub fn unsettle(&mut self) {
        self.commons.slots.release(&mut self.commons.origins.settled);
    }

    pub fn work(&self) -> Work {
        self.work
    }

    pub fn take_work(&mut self) -> Work {
        core::mem::take(&mut self.work)
    }

    pub fn longest(&self) -> Longest {
        self.longest
    }

    pub fn halt(&self) -> Halt {
        self.halt
    }

    /// Visits each hold on a slot that a checkpoint depends on: those of a pass only if it has one.
    pub fn each_slot(&mut self, is_in_pass: bool, visit: &mut dyn FnMut(&mut Slot)) {
        let Self { commons: Commons { origins, hits, .. }, parents, walkers, .. } = self;
        each_slot(origins, is_in_pass.then_some((hits, parents, walkers)), visit);
    }

    /// Drops every piece, and unless it `keeps_pass` all else but the origins. Then counts the slots anew.
    pub fn reset(&mut self, keeps_pass: bool) {
        self.walkers.iter_mut().for_each(|walker| walker.forget(keeps_pass));
        if !keeps_pass {
            self.parents.forget();
            self.commons.hits.forget();
            self.commons.findings = Findings::default();
        }
        self.unfinished = self.walkers.iter().filter(|walker| walker.has_job()).count();
        self.halt = Halt::None;
        let Self { commons: Commons { slots, origins, hits, .. }, parents, walkers, .. } = self;
        slots.recount(|count| each_slot(origins, Some((hits, parents, walkers)), count));
    }

    /// Takes up the round of a checkpoint that has just been read.
    pub fn resume(&mut self, round: Option<&Round>, is_in_pass: bool, seed: u64) {
        match round {
            Some(round) => self.set_key(round, seed),
            None => self.walkers.iter_mut().for_each(|walker| walker.forget(false)),
        }
        self.reset(is_in_pass);
    }

    /// Puts back origins that were this run's own, before a checkpoint replaced them.
    pub fn set_origins(&mut self, SavedOrigins(origins, scores): SavedOrigins) {
        self.commons.origins = origins;
        self.commons.slots.set_hosts_score(origins.start, scores[0]);
        self.commons.slots.set_hosts_score(origins.settled, scores[1]);
    }

    /// Pieces under way are left out. A checkpoint outside a pass has only the origins.
    pub fn persist(&mut self, is_in_pass: bool, cursor: &mut Cursor) {
        let SavedOrigins(mut origins, mut scores) = self.origins();
        origins.persist(cursor);
        scores.persist(cursor);
        self.set_origins(SavedOrigins(origins, scores));
        self.commons.movement.persist(cursor);
        self.work.persist(cursor);
        self.longest.persist(cursor);
        if is_in_pass {
            self.assigned.persist(cursor);
            self.commons.findings.persist(cursor);
            self.commons.slots.persist_scores(cursor);
            self.parents.persist(cursor);
            self.commons.hits.persist(cursor);
            self.walkers.persist(cursor);
            self.lanes.iter_mut().for_each(|lanes| lanes.persist(cursor));
            self.commons.peaks.persist(cursor);
        }
    }
}

fn each_slot<'a>(
    origins: &mut Origins,
    pass: Option<(&mut Population<'a>, &mut Population<'a>, &mut &mut [Walker])>,
    visit: &mut dyn FnMut(&mut Slot),
) {
    visit(&mut origins.start);
    visit(&mut origins.settled);
    if let Some((hits, parents, walkers)) = pass {
        let of_walkers = walkers.iter_mut().flat_map(Walker::slots_mut);
        hits.slots_mut().chain(parents.slots_mut()).chain(of_walkers).for_each(visit);
    }
}
