//! The driver: it hands a round's jobs to walkers, turns their steps into requests, and keeps count of the slots.
//!
//! It knows a job only as a [`Job`], and so knows no method. Nor does it tell A from B.

pub mod job;
mod line;
pub mod quiet;
pub mod slots;
mod walker;

pub use job::{ADVANCE, Context, Halt, Holder, Job, Next, Piece, Step};
pub use line::LineCounts;
pub use quiet::{HAS_QUIET_LEGS, QuietScores};
pub use slots::{Kept, SavedOrigins, Slot, Slots};
pub use walker::LEGS_BETWEEN_LOOKS;
use walker::{Event, Walker};

use super::request::{Command, Report, Request};
use crate::base::codec::{Cursor, Persist, persist, record};
use crate::base::error::{Result, ensure};
use crate::base::workspace::Carver;
use crate::statistics::sums::{Sums, sums};

sums! {
    pub struct Work {
        pub legs: u64,
        /// Pieces that were dropped, to be made again.
        pub restarts: u64,
        /// In B, by plain dynamics.
        pub arrivals: u64 = since 2,
    }
}

record! {
    /// The longest piece so far, and the score near which it spent its time.
    pub struct Longest {
        pub legs: u64,
        pub score: f64,
    }
}

impl Sums for Longest {
    fn add(&mut self, other: &Self) {
        if (other.legs, other.score) > (self.legs, self.score) {
            *self = *other;
        }
    }
}

/// What the engines have spent since that was last taken, and whether they can go on.
#[derive(Default)]
pub struct Account {
    pub work: Work,
    pub longest: Longest,
    pub halt: Option<Halt>,
}
persist!(Account: work, longest);

/// All that the driver knows of a round.
#[derive(Clone, Copy, Default)]
pub struct Jobs {
    pub count: u64,
    /// The random stream of the pass, and the random key of the round.
    pub stream: u64,
    pub key: u64,
    pub is_for_first_walker: bool,
    /// A piece of so many legs halts the run. Or if the round `may_fail`, that or any other halt ends the round at once.
    pub patience: u64,
    pub may_fail: bool,
}

pub struct Driver<'a, J> {
    pub slots: Slots<'a>,
    pub account: Account,
    walkers: &'a mut [Walker<J>],
    jobs: Jobs,
    /// The jobs handed out, and those of them that are not done.
    assigned: u64,
    unfinished: usize,
    has_failed: bool,
}

impl<'a, J: Holder + Default> Driver<'a, J> {
    pub fn carve(carver: &mut Carver<'a>, slots: usize, walkers: usize) -> Self {
        let (slots, walkers) = (Slots::carve(carver, slots), carver.take(&[walkers]));
        let (account, jobs) = Default::default();
        Self { slots, account, walkers, jobs, assigned: 0, unfinished: 0, has_failed: false }
    }

    /// Begins a round. `idle` makes one of its jobs.
    pub fn open(&mut self, idle: impl Fn() -> J) {
        (self.assigned, self.has_failed) = (0, false);
        self.walkers.iter_mut().for_each(|walker| walker.job = idle());
    }

    /// For a round that has been opened, or read from a checkpoint.
    pub fn set_jobs(&mut self, jobs: Jobs) {
        self.jobs = jobs;
    }

    pub fn is_over(&self) -> bool {
        self.assigned >= self.jobs.count && self.unfinished == 0
    }

    /// Whether a round that may fail has done so.
    pub fn has_failed(&self) -> bool {
        self.has_failed
    }

    pub fn is_in_piece(&self, walker: usize) -> bool {
        self.walkers[walker].is_in_piece
    }

    pub fn has_job(&self, walker: usize) -> bool {
        self.walkers[walker].has_job
    }

    /// The walkers that have a job.
    pub fn unfinished(&self) -> usize {
        self.unfinished
    }

    /// The walker that a lone engine should be next: one that has work of its own, if any has.
    pub fn busiest(&self) -> usize {
        let first = |test: fn(&Walker<J>) -> bool| self.walkers.iter().position(test);
        first(|walker| walker.is_in_piece).or_else(|| first(|walker| walker.has_job)).unwrap_or(0)
    }

    /// Whether a walker's report will be read.
    pub fn needs_report(&self, walker: usize) -> bool {
        self.walkers[walker].is_asked && !self.walkers[walker].is_saving()
    }

    /// The request of a walker that is within a piece.
    #[inline(always)]
    pub fn pending(&mut self, walker: usize) -> Option<Request> {
        let walker = self.walkers.get_mut(walker).filter(|walker| walker.is_in_piece)?;
        Some(walker.request(self.jobs.stream))
    }

    /// Puts a walker that is between pieces in its next one, unless it must wait or the round is over.
    pub fn begin_piece<S>(&mut self, walker: usize, shared: &mut S) -> Result<()>
    where
        J: Job<S>,
    {
        while !self.is_in_piece(walker) && (self.has_job(walker) || self.assign(walker)) {
            let event = self.walkers[walker].begin_piece(self.jobs.key, &mut self.slots, shared);
            self.attend(walker, event)?;
        }
        Ok(())
    }

    fn assign(&mut self, walker: usize) -> bool {
        let has_job = self.assigned < self.jobs.count && (walker == 0 || !self.jobs.is_for_first_walker);
        if has_job {
            self.walkers[walker].assign(self.assigned);
            (self.assigned, self.unfinished) = (self.assigned + 1, self.unfinished + 1);
        }
        has_job
    }

    /// Takes a report that needs no arithmetic. Returns whether this was one; if not, [`Self::tell`] it.
    #[inline(always)]
    pub fn tell_quietly(&mut self, walker: usize, report: &Report) -> bool {
        let (walker, work) = (self.walkers.get_mut(walker), &mut self.account.work);
        let legs = walker.and_then(|walker| walker.tell_quietly(report, self.jobs.stream, &self.slots));
        legs.inspect(|legs| work.legs.add(legs)).is_some()
    }

    /// The score in the `report` may be a learned one. Returns whether the round is over.
    #[inline(always)]
    pub fn tell<S>(
        &mut self,
        walker: usize,
        report: &Report,
        hosts_score: f64,
        shared: &mut S,
    ) -> Result<bool>
    where
        J: Job<S>,
    {
        let (teller, slots) = (&mut self.walkers[walker], &mut self.slots);
        ensure!(teller.is_asked, Order, "tell: walker {} has no request to answer; call ask first", walker);
        self.account.work.legs.add(&teller.is_advancing().into());
        let event = if !teller.is_advancing() || report.validate(Command::Advance).is_err() {
            teller.tell(report, hosts_score, self.jobs.stream, slots, shared)
        } else if teller.tell_leg(report, hosts_score, slots, shared) {
            return Ok(false);
        } else {
            teller.settle(slots, shared)
        };
        self.attend(walker, event).map(|()| self.is_over())
    }

    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    fn attend(&mut self, walker: usize, event: Result<Event>) -> Result<()> {
        match event.inspect_err(|_| self.restart(walker))? {
            Event::Long { .. } | Event::Committed(_) if self.has_failed => self.fail(walker),
            Event::Long { legs, .. } if self.jobs.may_fail && legs >= self.jobs.patience => self.fail(walker),
            Event::Long { legs, score } if !self.jobs.may_fail => {
                self.account.longest.add(&Longest { legs, score });
                if legs >= self.jobs.patience {
                    self.account.halt = Some(Halt::Lingering);
                }
                if self.account.halt.is_some() {
                    self.restart(walker);
                }
            }
            Event::Committed(Some(_)) if self.jobs.may_fail => self.fail(walker),
            Event::Committed(halt @ Some(_)) => self.account.halt = halt,
            Event::JobDone => self.unfinished -= 1,
            _ => {}
        }
        Ok(())
    }

    /// No more jobs are handed out, and each of the other walkers ends its own as soon as it is looked at.
    #[cold]
    fn fail(&mut self, walker: usize) {
        self.walkers[walker].drop_piece(&mut self.slots);
        self.walkers[walker].end_job(&mut self.slots);
        (self.has_failed, self.assigned, self.unfinished) = (true, self.jobs.count, self.unfinished - 1);
    }

    /// Drops a walker's piece, if it has one.
    pub fn restart(&mut self, walker: usize) {
        self.account.work.restarts.add(&self.is_in_piece(walker).into());
        self.walkers[walker].drop_piece(&mut self.slots);
    }

    /// Visits the slots that the jobs hold between pieces.
    pub fn each_slot(&mut self, visit: &mut dyn FnMut(&mut Slot)) {
        self.walkers.iter_mut().for_each(|walker| walker.job.each_slot(visit));
    }

    /// Drops all jobs without releasing their slots, which must then be counted anew.
    pub fn forget_jobs(&mut self) {
        self.walkers.fill_with(Walker::default);
    }

    /// Counts the holders of slots anew: the jobs, none of which is in a piece, and the `others`.
    pub fn recount(&mut self, others: impl FnOnce(&mut dyn FnMut(&mut Slot))) {
        self.unfinished = self.walkers.iter().filter(|walker| walker.has_job).count();
        self.account.halt = None;
        self.slots.recount(|count| {
            self.walkers.iter_mut().for_each(|walker| walker.job.each_slot(count));
            others(count);
        });
        // Only in a forged checkpoint does a walker without a job hold anything.
        self.walkers
            .iter_mut()
            .filter(|walker| !walker.has_job)
            .for_each(|walker| walker.end_job(&mut self.slots));
    }

    /// How far the round has got. `idle` makes one of its jobs.
    pub fn persist_round(&mut self, idle: impl Fn() -> J, cursor: &mut Cursor) {
        self.assigned.persist(cursor);
        self.has_failed.persist(cursor);
        self.walkers.iter_mut().for_each(|walker| walker.persist(idle(), cursor));
    }
}
