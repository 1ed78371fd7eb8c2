//! The book of an estimation: its goal, its repeats, the rule for stopping, and the uses of a checkpoint.
//!
//! `docs/checkpoints.md` gives the format. A checkpoint is checked whole before any of it is used.

use super::envelope;
use super::goal::Goal;
use super::identity::{IDENTITY, Identity};
use super::repeats::{Bookmark, Repeats};
use super::sampler::{Pilot, Progress, Sampler, Sums};
use super::sections::{Archive, Checkpoint, MISFIT, Section};
use super::status::Status;
use super::totals::{Batches, Totals};
use crate::base::error::{Result, ensure};
use crate::base::workspace::Carver;

/// A run gives up when, after this many repeats, fewer than this share of them carry the mean. Otherwise a
/// repeat's relative variance is bounded, and any goal is met in the end.
const PATIENCE: u64 = 32;
const FEWEST_EFFECTIVE: f64 = 0.1;

const BOOKMARK: Section = Section::new(b"bookmark", 1);
const FINISHED: Section = Section::new(b"finished", 1);

const fn totals_of<T: Sampler>(_: &T) -> Section {
    Section::new(b"totals  ", T::SUMS_VERSION)
}

/// All that an estimate consists of apart from its sampler, whose [`Sums`] are `S`.
pub struct Estimation<'a, S> {
    goal: Goal,
    identity: Identity<'a>,
    repeats: Repeats<'a>,
    totals: Totals<S>,
}

/// The sections of a checkpoint that fix the lengths of the rest.
#[derive(Default)]
struct Head<P> {
    progress: P,
    bookmark: Bookmark,
}

impl<P: Progress> Head<P> {
    fn archive(&mut self, archive: &mut Archive) {
        self.progress.archive(archive);
        archive.value(BOOKMARK, &mut self.bookmark);
    }
}

fn is_repeating(progress: &impl Progress) -> bool {
    progress.pilot() == Pilot::Finished && progress.is_in_pass()
}

impl<'a, S: Sums> Estimation<'a, S> {
    /// With room for `capacity` repeats, at most 2^30. `None` while measuring.
    #[inline(never)]
    pub fn carve(carver: &mut Carver<'a>, identity: Identity<'a>, capacity: usize) -> Option<&'a mut Self> {
        let repeats = Repeats::carve(carver, capacity);
        carver.place(Self { goal: Goal::default(), identity, repeats, totals: Totals::default() })
    }

    pub fn set_goal(&mut self, goal: Goal) -> Result<()> {
        goal.validate()?;
        self.goal = goal;
        Ok(())
    }

    pub fn goal(&self) -> &Goal {
        &self.goal
    }

    pub fn totals(&self) -> &Totals<S> {
        &self.totals
    }

    /// Notes that the next pass begins, and returns its random stream. The status must be `Running`.
    pub fn begin_pass(&mut self, pilot: Pilot) -> u64 {
        self.repeats.begin(pilot == Pilot::Finished)
    }

    /// Pools the repeat under way. One that died out counts too, with an `ln_value` of minus infinity.
    pub fn finish_repeat(&mut self, ln_value: f64, sums: &S) {
        self.totals.add_repeat(ln_value, sums);
        self.repeats.finish();
    }

    /// Whether this is a worker, whose repeats are for another run.
    pub fn is_fork(&self) -> bool {
        self.repeats.is_fork()
    }

    /// Drops all repeats, for a sampler that makes its pilot again.
    pub fn start_over(&mut self) {
        self.repeats.reset(Bookmark::default());
        self.totals = Totals::default();
    }

    /// `Running`, or why not. Within a pass only `max_steps` stops a run.
    pub fn status(&self, sampler: &impl Sampler<Sums = S>) -> Status {
        let status = match sampler.progress().pilot() {
            _ if sampler.progress().is_in_pass() => Status::Running,
            Pilot::Unfinished => Status::Running,
            Pilot::Stalled => Status::Stalled,
            Pilot::Finished => self.status_between_repeats(sampler),
        };
        let is_spent = status == Status::Running && sampler.steps(self.totals.sums()) >= self.goal.max_steps;
        if is_spent { Status::Budget } else { status }
    }

    fn status_between_repeats(&self, sampler: &impl Sampler<Sums = S>) -> Status {
        if self.repeats.is_fork() {
            return if self.repeats.has_next() { Status::Running } else { Status::Done };
        }
        let repeats = self.totals.repeats();
        let may_stop = repeats >= self.goal.min_repeats;
        if repeats >= self.goal.max_repeats || may_stop && self.is_precise(sampler) {
            Status::Done
        } else if may_stop && self.is_unsettled(sampler) {
            Status::Unsettled
        } else if self.repeats.has_next() {
            Status::Running
        } else {
            Status::Budget
        }
    }

    fn is_unsettled(&self, sampler: &impl Sampler<Sums = S>) -> bool {
        let Batches { count, effective, .. } = sampler.batches(&self.totals);
        count >= PATIENCE && effective < FEWEST_EFFECTIVE * count as f64
            || sampler.gives_up(&self.totals, &self.goal)
    }

    fn is_precise(&self, sampler: &impl Sampler<Sums = S>) -> bool {
        let (totals, wanted) = (&self.totals, self.goal.rel_error);
        (sampler.has_own_mean() || totals.rel_error(sampler.error_floor()) <= wanted)
            && sampler.is_tail_seen(totals)
            && sampler.is_precise(totals, wanted)
    }

    /// The bytes that [`Self::save`] would write now.
    pub fn checkpoint_size(&mut self, sampler: &mut impl Sampler<Sums = S>) -> usize {
        let head = &mut self.head(sampler);
        envelope::length(Archive::measure(|archive| self.archive(sampler, head, archive)))
    }

    /// Writes the whole state to the start of `buffer`, and returns its length.
    pub fn save(&mut self, sampler: &mut impl Sampler<Sums = S>, buffer: &mut [u8]) -> Result<usize> {
        let (length, head) = (self.checkpoint_size(sampler), &mut self.head(sampler));
        envelope::write(buffer, length, |words| self.archive(sampler, head, &mut Archive::Write(words)))?;
        Ok(length)
    }

    /// Replaces the state by a checkpoint's. The goal and the capacity stay.
    pub fn load(&mut self, sampler: &mut impl Sampler<Sums = S>, checkpoint: &[u8]) -> Result<()> {
        let (head, checkpoint) = self.open(sampler, checkpoint)?;
        self.take_over(sampler, &head, &checkpoint);
        Ok(())
    }

    /// Takes a checkpoint's finished pilot and none of its repeats, to make the `count` numbered from `first`.
    pub fn fork(
        &mut self,
        sampler: &mut impl Sampler<Sums = S>,
        checkpoint: &[u8],
        first: usize,
        count: usize,
    ) -> Result<()> {
        let range = self.repeats.check_range(first, count)?;
        let (head, checkpoint) = self.open(sampler, checkpoint)?;
        ensure!(
            head.progress.pilot() == Pilot::Finished,
            Order,
            "fork: the checkpoint's pilot has not reached the target"
        );
        self.take_over(sampler, &head, &checkpoint);
        self.repeats.fork(range);
        self.totals = Totals::default();
        sampler.forget_repeats();
        Ok(())
    }

    /// Adds the finished repeats of a checkpoint.
    pub fn merge(&mut self, sampler: &mut impl Sampler<Sums = S>, checkpoint: &[u8]) -> Result<()> {
        let (theirs, checkpoint) = self.open(sampler, checkpoint)?;
        let own = sampler.progress();
        let are_finished = own.pilot() == Pilot::Finished && theirs.progress.pilot() == Pilot::Finished;
        ensure!(are_finished, Order, "merge: both runs must have finished their pilot");
        checkpoint.read(FINISHED, |cursor| {
            self.repeats.check_disjoint(is_repeating(own), &theirs.bookmark, cursor)
        })?;
        ensure!(
            sampler.has_same_plan(&theirs.progress, &checkpoint),
            Mismatch,
            "merge: the checkpoint has other levels, so its system or release differs; fork workers from one pilot"
        );
        checkpoint.read(FINISHED, |cursor| self.repeats.merge(&theirs.bookmark, cursor));
        checkpoint.read(totals_of(sampler), |cursor| self.totals.merge(&cursor.read()));
        sampler.merge(&checkpoint);
        Ok(())
    }

    fn head<T: Sampler>(&self, sampler: &T) -> Head<T::Progress> {
        Head { progress: *sampler.progress(), bookmark: self.repeats.bookmark() }
    }

    fn archive<T: Sampler>(&mut self, sampler: &mut T, head: &mut Head<T::Progress>, archive: &mut Archive) {
        archive.value(IDENTITY, &mut self.identity);
        head.archive(archive);
        self.archive_body(sampler, head, archive);
    }

    fn archive_body<T: Sampler>(&mut self, sampler: &mut T, head: &Head<T::Progress>, archive: &mut Archive) {
        archive.section(FINISHED, &mut |cursor| self.repeats.persist(&head.bookmark, cursor));
        archive.value(totals_of(sampler), &mut self.totals);
        sampler.archive(&head.progress, archive);
    }

    /// Checks a checkpoint against this run.
    fn open<'b, T: Sampler>(
        &mut self,
        sampler: &mut T,
        bytes: &'b [u8],
    ) -> Result<(Head<T::Progress>, Checkpoint<'b>)> {
        let (mut checkpoint, mut head) = (Checkpoint::open(bytes, T::MIGRATION)?, Head::default());
        checkpoint.check_versions(|archive| archive.value(IDENTITY, &mut self.identity))?;
        checkpoint.has_other_room = checkpoint.read(IDENTITY, |cursor| self.identity.compare(cursor))?;
        checkpoint.check_versions(|archive| head.archive(archive))?;
        head.archive(&mut Archive::Read(&checkpoint));
        sampler.check_room(&head.progress)?;
        self.repeats.check_room(&head.bookmark, is_repeating(&head.progress))?;
        ensure!(head.bookmark.is_coherent() && sampler.is_coherent(&head.progress), Corrupt, "{}", MISFIT);
        checkpoint.check(|archive| self.archive(sampler, &mut head, archive))?;
        Ok((head, checkpoint))
    }

    fn take_over<T: Sampler>(&mut self, sampler: &mut T, head: &Head<T::Progress>, checkpoint: &Checkpoint) {
        self.repeats.reset(head.bookmark);
        self.archive_body(sampler, head, &mut Archive::Read(checkpoint));
        match checkpoint.has_other_room {
            true => sampler.resume_in_other_room(&head.progress, checkpoint),
            false => sampler.resume(&head.progress),
        }
    }
}
