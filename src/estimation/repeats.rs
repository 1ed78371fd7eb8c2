//! Which repeats are finished, which is under way, and which comes next.

use core::ops::Range;

use crate::base::check;
use crate::base::codec::{Cursor, Persist, record};
use crate::base::error::{Result, ensure};
use crate::base::workspace::Carver;

/// The pilot has random stream 0, and repeat i has stream i + 1. Those from here on are a sampler's to use.
pub const FREE_STREAM: u64 = 1 << 32;

record! {
    pub struct Bookmark {
        /// The number of the repeat under way, or last begun.
        repeat: usize,
        /// A fork does the repeats `first..end`; other runs have both 0.
        first: usize,
        end: usize,
        /// The words of the set of finished repeats that may be non-zero.
        finished_words: usize,
    }
}

impl Bookmark {
    pub fn is_coherent(&self) -> bool {
        self.first <= self.end
    }
}

pub struct Repeats<'a> {
    bookmark: Bookmark,
    /// A bit for each repeat that is in the totals.
    finished: &'a mut [u64],
    capacity: usize,
}

impl<'a> Repeats<'a> {
    pub fn carve(carver: &mut Carver<'a>, capacity: usize) -> Self {
        Self { bookmark: Bookmark::default(), finished: carver.take(&[capacity.div_ceil(64)]), capacity }
    }

    pub fn bookmark(&self) -> Bookmark {
        self.bookmark
    }

    /// The first of this run's repeats that is not finished.
    fn next(&self) -> usize {
        let mut repeat = self.bookmark.first;
        while let Some(word) = self.finished.get(repeat / 64) {
            match (word >> (repeat % 64)).trailing_ones() {
                0 => break,
                run => repeat += run as usize,
            }
        }
        repeat
    }

    pub fn is_fork(&self) -> bool {
        self.bookmark.end > 0
    }

    /// Whether a repeat is left in a fork's range, or else within the capacity.
    pub fn has_next(&self) -> bool {
        self.next() < if self.is_fork() { self.bookmark.end } else { self.capacity }
    }

    /// Begins the next repeat, or the pilot, and returns its random stream.
    pub fn begin(&mut self, is_repeat: bool) -> u64 {
        self.bookmark.repeat = self.next();
        if is_repeat { self.bookmark.repeat as u64 + 1 } else { 0 }
    }

    pub fn finish(&mut self) {
        let Bookmark { repeat, ref mut finished_words, .. } = self.bookmark;
        self.finished[repeat / 64] |= 1 << (repeat % 64);
        *finished_words = (repeat / 64 + 1).max(*finished_words);
    }

    pub fn check_room(&self, theirs: &Bookmark, is_repeating: bool) -> Result<()> {
        let (running, room) = (if is_repeating { theirs.repeat.saturating_add(1) } else { 0 }, self.capacity);
        let fits = theirs.finished_words <= self.finished.len() && running.max(theirs.end) <= room;
        ensure!(fits, Mismatch, "the checkpoint has repeats beyond this run's repeat_capacity = {}", room);
        Ok(())
    }

    /// The set of finished repeats, as far as `bookmark` has it.
    pub fn persist(&mut self, bookmark: &Bookmark, cursor: &mut Cursor) {
        self.finished[..bookmark.finished_words].persist(cursor);
    }

    /// Empties the set, for that of a checkpoint with this bookmark to be read into it.
    pub fn reset(&mut self, bookmark: Bookmark) {
        self.finished[..self.bookmark.finished_words].fill(0);
        self.bookmark = bookmark;
    }

    pub fn check_range(&self, first: usize, count: usize) -> Result<Range<usize>> {
        check::index("first", first, self.capacity)?;
        check::size("count", count, 1, self.capacity - first)?;
        Ok(first..first + count)
    }

    pub fn fork(&mut self, range: Range<usize>) {
        self.reset(Bookmark { first: range.start, end: range.end, ..Bookmark::default() });
    }

    /// Reads another run's set, and refuses it if it has a repeat that is finished or under way here.
    pub fn check_disjoint(&self, is_repeating: bool, theirs: &Bookmark, cursor: &mut Cursor) -> Result<()> {
        let running = is_repeating.then_some(self.bookmark.repeat);
        for (index, &finished) in self.finished[..theirs.finished_words].iter().enumerate() {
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
        Ok(())
    }

    pub fn merge(&mut self, theirs: &Bookmark, cursor: &mut Cursor) {
        self.finished[..theirs.finished_words].iter_mut().for_each(|word| *word |= cursor.read::<u64>());
        self.bookmark.finished_words = self.bookmark.finished_words.max(theirs.finished_words);
    }
}
