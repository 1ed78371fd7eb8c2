//! Saving a run, and the three uses of what was saved: resuming it, forking from it, and merging it.
//!
//! `docs/checkpoints.md` gives the format. A checkpoint is checked whole before any of it is used.

use super::Run;
use super::identity;
use super::progress::{Phase, Pilot, Progress};
use crate::base::check;
use crate::base::codec::{Cursor, Persist, crc32};
use crate::base::error::{Result, ensure};
use crate::statistics::ledger::{Counts, Entry, Tries, Tuning, Work};

const MAGIC: u64 = u64::from_le_bytes(*b"BMCCKPT\n");
const VERSION: u64 = 1;
/// The magic number, the version and the length; and the checksum at the end.
const HEADER_BYTES: usize = 24;
const CHECKSUM_BYTES: usize = 8;

impl Run<'_> {
    /// Everything after the progress, which fixes the lengths.
    fn persist_body(&mut self, progress: &Progress, cursor: &mut Cursor) {
        self.totals.finished[..progress.finished_words].persist(cursor);
        self.ledger[..progress.entries()].persist(cursor);
        self.tunings[..progress.entries() * self.settings.replicas].persist(cursor);
        self.totals.persist(cursor);
        self.ensemble.replicas.iter_mut().for_each(|replica| replica.rung.softening.persist(cursor));
        self.held.persist(cursor);
        let scores =
            if progress.phase == Phase::Seeking { self.settings.stored_scores(progress.sweep) } else { 0 };
        self.scores[..scores].persist(cursor);
        self.ensemble.persist(cursor);
        self.paths.iter_mut().for_each(|paths| paths.watch.visits.persist(cursor));
    }

    fn persist_all(&mut self, mut progress: Progress, length: usize, cursor: &mut Cursor) {
        [MAGIC, VERSION, length as u64].persist(cursor);
        self.identity.persist(cursor);
        progress.persist(cursor);
        self.persist_body(&progress, cursor);
    }

    fn size_with(&mut self, progress: Progress) -> usize {
        Cursor::measure(|cursor| self.persist_all(progress, 0, cursor)) + CHECKSUM_BYTES
    }

    /// The bytes that [`Run::save`] would write now. It is never more than the size of the workspace, times two
    /// on a 32-bit target.
    pub fn checkpoint_size(&mut self) -> usize {
        self.size_with(*self.progress)
    }

    /// Writes the whole state to the start of `buffer`, and returns its length. The run is unchanged.
    pub fn save(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let (given, length) = (buffer.len(), self.checkpoint_size());
        ensure!(given >= length, Memory, "buffer has {} bytes: the checkpoint needs {}", given, length);
        let (content, checksum) = buffer[..length].split_at_mut(length - CHECKSUM_BYTES);
        self.persist_all(*self.progress, length, &mut Cursor::writer(content));
        checksum.copy_from_slice(&u64::from(crc32(0, content)).to_le_bytes());
        Ok(length)
    }

    /// Checks a checkpoint against this run. Returns its progress, and a reader of what follows.
    fn open<'b>(&mut self, bytes: &'b [u8]) -> Result<(Progress, Cursor<'b>)> {
        let given = bytes.len();
        ensure!(
            given >= HEADER_BYTES + CHECKSUM_BYTES,
            Corrupt,
            "the checkpoint is truncated: it has only {} bytes",
            given
        );
        let mut cursor = Cursor::reader(bytes);
        let [magic, version, length] = cursor.read::<[u64; 3]>();
        ensure!(
            magic == MAGIC && version > 0,
            Corrupt,
            "this is not a checkpoint: it does not begin with BMCCKPT and a version"
        );
        ensure!(
            version <= VERSION,
            Version,
            "the checkpoint has format version {}: this release reads up to {}",
            version,
            VERSION
        );
        ensure!(
            given as u64 >= length,
            Corrupt,
            "the checkpoint is truncated: it has {} of its {} bytes",
            given,
            length
        );
        let (content, checksum) = bytes[..(length as usize).max(HEADER_BYTES + CHECKSUM_BYTES)]
            .split_last_chunk()
            .unwrap_or((&[], &[0; 8]));
        ensure!(
            u64::from(crc32(0, content)) == u64::from_le_bytes(*checksum),
            Corrupt,
            "the checkpoint is corrupt: its checksum is wrong"
        );

        identity::compare(self.identity, || cursor.read())?;
        let progress: Progress = cursor.read();
        self.check_room(&progress)?;
        ensure!(
            self.is_coherent(&progress) && self.size_with(progress) as u64 == length,
            Corrupt,
            "the checkpoint is corrupt: its parts do not fit together"
        );
        Ok((progress, cursor))
    }

    fn check_room(&self, progress: &Progress) -> Result<()> {
        let (levels, room) = (progress.entries(), self.ledger.len());
        ensure!(
            levels <= room,
            Mismatch,
            "the checkpoint has {} levels: this run has level_capacity = {}",
            levels,
            room
        );
        let running = if progress.is_repeating() { progress.repeat.saturating_add(1) } else { 0 };
        let room = self.settings.repeat_capacity;
        let fits = progress.finished_words <= self.totals.finished.len() && running.max(progress.end) <= room;
        ensure!(fits, Mismatch, "the checkpoint has repeats beyond this run's repeat_capacity = {}", room);
        Ok(())
    }

    /// Whether every index in `progress` is one that the run can use.
    fn is_coherent(&self, progress: &Progress) -> bool {
        let is_in_place = match (progress.pilot, progress.is_in_pass()) {
            (Pilot::Unfinished, true) => progress.level == progress.levels,
            (Pilot::Unfinished, false) => progress.levels == 0 && progress.level == 0,
            (Pilot::Finished, _) => progress.level < progress.levels && progress.phase != Phase::Seeking,
            (Pilot::Stuck, is_in_pass) => !is_in_pass,
            (Pilot::OutOfLevels, is_in_pass) => !is_in_pass && progress.levels > 0,
        };
        is_in_place
            && progress.part.max(progress.stale) <= self.settings.replicas
            && progress.first <= progress.end
            && (progress.phase != Phase::Held || self.paths.is_some())
    }

    /// Replaces this run's state by a checkpoint of the same problem and options. The goal, the SIMD level and
    /// the capacities are not part of a checkpoint, and stay this run's own.
    pub fn load(&mut self, checkpoint: &[u8]) -> Result<()> {
        let (progress, mut cursor) = self.open(checkpoint)?;
        self.take_over(progress, &mut cursor);
        // The chains still hold the last level's survivors, unless a level was held since.
        if progress.pilot == Pilot::OutOfLevels
            && progress.levels < self.ledger.len()
            && progress.phase == Phase::Idle
        {
            self.progress.pilot = Pilot::Unfinished;
            self.open_level(progress.levels);
        }
        Ok(())
    }

    fn take_over(&mut self, progress: Progress, cursor: &mut Cursor) {
        self.totals.finished[..self.progress.finished_words].fill(0);
        self.persist_body(&progress, cursor);
        (*self.progress, self.asked) = (progress, None);
    }

    /// Makes this run a worker: it takes the levels from a checkpoint whose pilot is finished, and none of its
    /// repeats. It is done when it has made the `count` repeats numbered from `first`.
    pub fn fork(&mut self, checkpoint: &[u8], first: usize, count: usize) -> Result<()> {
        let room = self.settings.repeat_capacity;
        check::index("first", first, room)?;
        check::size("count", count, 1, room - first)?;
        let (progress, mut cursor) = self.open(checkpoint)?;
        ensure!(
            progress.pilot == Pilot::Finished,
            Order,
            "fork: the checkpoint's pilot has not reached the target"
        );
        self.take_over(progress, &mut cursor);
        let Progress { pilot, levels, other_work, .. } = progress;
        *self.progress =
            Progress { pilot, levels, other_work, first, end: first + count, ..Progress::default() };
        if !progress.is_in_pass() {
            self.progress.other_work.add(&self.ensemble.work);
        }
        self.ensemble.work = Work::default();
        self.totals.clear();
        for entry in &mut self.ledger[..levels] {
            (entry.current, entry.pooled) = (Counts::default(), Counts::default());
        }
        for tuning in &mut self.tunings[..levels * self.settings.replicas] {
            (tuning.current, tuning.pooled) = (Tries::default(), Tries::default());
        }
        Ok(())
    }

    /// Adds the finished repeats of a checkpoint to this run's. The result is the same, to the bit, in any
    /// order and grouping, and the same as if this run had made them.
    pub fn merge(&mut self, checkpoint: &[u8]) -> Result<()> {
        let (theirs, mut cursor) = self.open(checkpoint)?;
        let are_finished = self.progress.pilot == Pilot::Finished && theirs.pilot == Pilot::Finished;
        ensure!(are_finished, Order, "merge: both runs must have finished their pilot");
        self.check_mergeable(&theirs, cursor.reread())?;
        for word in &mut self.totals.finished[..theirs.finished_words] {
            *word |= cursor.read::<u64>();
        }
        self.progress.finished_words = self.progress.finished_words.max(theirs.finished_words);
        self.ledger[..theirs.levels]
            .iter_mut()
            .for_each(|entry| entry.pooled.add(&cursor.read::<Entry>().pooled));
        let tunings = &mut self.tunings[..theirs.levels * self.settings.replicas];
        tunings.iter_mut().for_each(|tuning| tuning.pooled.add(&cursor.read::<Tuning>().pooled));
        self.totals.merge(&mut cursor);
        Ok(())
    }

    fn check_mergeable(&self, theirs: &Progress, mut cursor: Cursor) -> Result<()> {
        let running = self.progress.is_repeating().then_some(self.progress.repeat);
        for (index, &finished) in self.totals.finished[..theirs.finished_words].iter().enumerate() {
            let taken = finished
                | running.filter(|repeat| repeat / 64 == index).map_or(0, |repeat| 1 << (repeat % 64));
            let both = taken & cursor.read::<u64>();
            ensure!(
                both == 0,
                Duplicate,
                "merge: repeat {} is in both runs; give each worker its own",
                64 * index + both.trailing_zeros() as usize
            );
        }
        let are_same = theirs.levels == self.progress.levels
            && self.closed_levels().iter().all(|own| own.plan == cursor.read::<Entry>().plan);
        ensure!(
            are_same,
            Mismatch,
            "merge: the checkpoint has other levels, so its system or release differs; fork workers from one pilot"
        );
        Ok(())
    }
}
