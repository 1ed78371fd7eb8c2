//! The host's saved states, known here only by number. A slot is free once nothing holds it.

use super::line::Line;
use crate::base::codec::{Cursor, Persist, persist, record};
use crate::base::error::{Result, ensure};
use crate::base::workspace::Carver;

/// The number of a slot plus one, so that the default is no slot.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Slot(u32);

impl Slot {
    pub const NONE: Self = Self(0);

    pub fn is_some(self) -> bool {
        self != Self::NONE
    }

    pub fn number(self) -> usize {
        self.0.saturating_sub(1) as usize
    }
}

impl Persist for Slot {
    fn persist(&mut self, cursor: &mut Cursor) {
        self.0.persist(cursor);
    }
}

record! {
    /// The states that outlast a pass.
    pub struct Origins {
        pub start: Slot,
        /// The state in A at the end of the line, from which plain dynamics set out.
        pub settled: Slot,
        /// The one that takes its place when a repeat, or a round of the pilot, ends. Until then other jobs may need the
        /// old one. Beyond level 0 a method must leave a slot free for it.
        pub next: Slot = since 2,
    }
}

/// The origins, the host's scores of the first two, and the line that joins those.
#[derive(Clone, Copy, Default)]
pub struct SavedOrigins {
    origins: Origins,
    scores: [f64; 2],
    line: Line,
}
persist!(SavedOrigins: origins, scores, line = since 2);

impl SavedOrigins {
    pub fn each_slot(&mut self, visit: &mut dyn FnMut(&mut Slot)) {
        [&mut self.origins.start, &mut self.origins.settled, &mut self.origins.next]
            .into_iter()
            .for_each(visit);
    }

    pub fn latest(&self) -> Slot {
        if self.origins.settled.is_some() { self.origins.settled } else { self.origins.start }
    }

    pub fn line(&self) -> &Line {
        &self.line
    }
}

record! {
    /// A state that outlasts a pass, beside the origins.
    pub struct Kept {
        pub state: Slot,
        /// That which the engine reported. A checkpoint between repeats has it nowhere else.
        score: f64,
        /// Of those on offer the highest is kept, so their order does not matter.
        pub priority: f64,
    }
}

impl Kept {
    pub fn new(state: Slot, priority: f64, slots: &mut Slots) -> Self {
        Self { state: slots.hold(state), score: slots.hosts_score(state), priority }
    }

    pub fn offer(&mut self, state: Slot, priority: f64, slots: &mut Slots) {
        if !self.state.is_some() || priority > self.priority {
            let mut old = core::mem::replace(self, Self::new(state, priority, slots));
            slots.release(&mut old.state);
        }
    }

    /// Any offer will win.
    pub fn make_stale(&mut self) {
        self.priority = f64::NEG_INFINITY;
    }

    pub fn replace(&mut self, state: Slot, slots: &mut Slots) {
        self.make_stale();
        self.offer(state, 0.0, slots);
    }

    /// After a load.
    pub fn resume(&self, slots: &mut Slots) {
        slots.set_hosts_score(self.state, self.score);
    }
}

#[derive(Clone, Copy, Default)]
struct Record {
    holders: u32,
    /// For a free slot, the next free one. For a frame of a path, the frame before, which it holds.
    link: Slot,
    /// The score that the levels are set on, and the host's own.
    score: f64,
    hosts_score: f64,
    /// For a frame of a path: its time, and whether it counts against the room for optional frames.
    time: f64,
    is_optional: bool,
}
persist!(Record: score, hosts_score);

#[derive(Default)]
pub struct Slots<'a> {
    pub origins: Origins,
    pub line: Line,
    /// The most that one of the probe's legs moved the score.
    pub movement: f64,
    records: &'a mut [Record],
    free: Slot,
    optional_frames: usize,
}

impl<'a> Slots<'a> {
    pub fn carve(carver: &mut Carver<'a>, count: usize) -> Self {
        let mut slots = Self { records: carver.take(&[count]), ..Self::default() };
        slots.list_free();
        slots
    }

    /// The lowest come first, so that a host touches no more memory than the run needs.
    fn list_free(&mut self) {
        self.free = Slot::NONE;
        for (number, record) in self.records.iter_mut().enumerate().rev() {
            if record.holders == 0 {
                record.link = core::mem::replace(&mut self.free, Slot(number as u32 + 1));
            }
        }
    }

    fn record(&mut self, slot: Slot) -> Option<&mut Record> {
        self.records.get_mut((slot.0 as usize).wrapping_sub(1))
    }

    /// A free slot, now held once. The populations are sized so that there always is one.
    pub fn take(&mut self, score: f64, hosts_score: f64) -> Slot {
        let slot = self.free;
        if let Some(record) = self.record(slot) {
            self.free =
                core::mem::replace(record, Record { holders: 1, score, hosts_score, ..Record::default() })
                    .link;
        }
        slot
    }

    pub fn hold(&mut self, slot: Slot) -> Slot {
        if slot.is_some() {
            self.record(slot).into_iter().for_each(|record| record.holders += 1);
        }
        slot
    }

    #[inline]
    pub fn release(&mut self, slot: &mut Slot) {
        if slot.is_some() {
            self.let_go(core::mem::take(slot));
        }
    }

    #[inline(never)]
    fn let_go(&mut self, mut slot: Slot) {
        while slot.is_some() {
            let free = self.free;
            let Some(record) = self.record(slot) else { return };
            record.holders -= 1;
            if record.holders > 0 {
                return;
            }
            let (before, was_optional) = (core::mem::replace(&mut record.link, free), record.is_optional);
            (self.free, slot) = (slot, before);
            self.optional_frames -= usize::from(was_optional);
        }
    }

    pub fn score(&self, slot: Slot) -> f64 {
        self.records[slot.number()].score
    }

    /// The score that the engine reported before it saved.
    pub fn hosts_score(&self, slot: Slot) -> f64 {
        self.records[slot.number()].hosts_score
    }

    /// Whether a score is finite, and to the bit the one that was saved. It takes no arithmetic.
    #[inline(always)]
    pub fn is_exact(&self, slot: Slot, score: f64) -> bool {
        let is_saved = |record: &Record| record.hosts_score.to_bits() == score.to_bits();
        score.to_bits() << 1 < f64::INFINITY.to_bits() << 1
            && self.records.get((slot.0 as usize).wrapping_sub(1)).is_some_and(is_saved)
    }

    /// Allows for an engine that saves in single precision, or sums in another order after a restore.
    pub fn is_same_score(&self, before: f64, after: f64) -> bool {
        (after - before).abs() <= 1e-5 * before.abs() + 0.01 * self.movement
    }

    /// `slot` is none after a new start. The start's own score is NaN until its first restore.
    pub(super) fn check_restore(&self, slot: Slot, score: f64) -> Result<()> {
        let saved = if slot.is_some() { self.hosts_score(slot) } else { f64::NAN };
        ensure!(
            saved.is_nan() || self.is_same_score(saved, score),
            Host,
            "slot {} was saved with score {} and restored with {}: a state must hold all that the score depends on, and the live slots must be loaded with a checkpoint",
            slot.number(),
            saved,
            score
        );
        Ok(())
    }

    pub fn set_hosts_score(&mut self, slot: Slot, score: f64) {
        self.record(slot).into_iter().for_each(|record| record.hosts_score = score);
    }

    pub fn optional_frames(&self) -> usize {
        self.optional_frames
    }

    /// Makes `frame`, which the caller holds, the new last frame of the path that ends in `last`.
    pub fn append(&mut self, last: &mut Slot, frame: Slot, time: f64, is_optional: bool) {
        if let Some(record) = self.record(frame) {
            (record.link, record.time, record.is_optional) = (*last, time, is_optional);
            *last = frame;
            self.optional_frames += usize::from(is_optional);
        }
    }

    /// The slots and times of a path, from its last frame to its first.
    pub fn frames(&self, last: Slot) -> impl Iterator<Item = (usize, f64)> {
        let before = |slot: &Slot| Some(self.records[slot.number()].link).filter(|slot| slot.is_some());
        core::iter::successors(last.is_some().then_some(last), before)
            .map(|slot| (slot.number(), self.records[slot.number()].time))
    }

    /// Moves the line on, if a job has left a `next` state.
    pub fn settle(&mut self) {
        let (next, ahead) = (core::mem::take(&mut self.origins.next), core::mem::take(&mut self.line.ahead));
        if next.is_some() {
            let before = core::mem::replace(&mut self.origins.settled, next);
            self.let_go(before);
            (self.line.time, self.line.overshoot) = (self.line.time + ahead, self.line.next_overshoot);
        }
    }

    /// Makes the next plain dynamics begin a new line from the start. The holders must then be counted anew.
    pub fn unsettle(&mut self) {
        (self.origins.settled, self.line) = (Slot::NONE, Line { seen: self.line.seen, ..Line::default() });
    }

    /// Forgets how far a pass that is dropped had taken the line. Likewise.
    pub fn forget_next(&mut self) {
        (self.origins.next, self.line.ahead) = (Slot::NONE, 0.0);
    }

    /// The same, but it lets go of the state.
    pub fn drop_next(&mut self) {
        let mut next = self.origins.next;
        self.release(&mut next);
        self.forget_next();
    }

    /// Gives the run other origins, on a new line. Returns the old ones, with their holds.
    pub fn stand_in(&mut self, [start, settled]: [Slot; 2]) -> SavedOrigins {
        let old = self.saved_origins();
        self.origins = Origins { start: self.hold(start), settled: self.hold(settled), next: Slot::NONE };
        self.line = Line::default();
        old
    }

    /// Undoes [`Self::stand_in`].
    pub fn take_back(&mut self, old: SavedOrigins) {
        self.saved_origins().each_slot(&mut |slot| self.release(slot));
        self.set_origins(old);
    }

    pub fn saved_origins(&self) -> SavedOrigins {
        let scores = [self.origins.start, self.origins.settled].map(|slot| self.hosts_score(slot));
        SavedOrigins { origins: self.origins, scores, line: self.line }
    }

    /// The holders must then be counted anew.
    pub fn set_origins(&mut self, SavedOrigins { origins, scores, line }: SavedOrigins) {
        (self.origins, self.line) = (origins, line);
        self.set_hosts_score(origins.start, scores[0]);
        self.set_hosts_score(origins.settled, scores[1]);
    }

    /// Counts the holders anew: the origins, and those that `each_holder` names. A slot that does not exist becomes none.
    pub(super) fn recount(&mut self, each_holder: impl FnOnce(&mut dyn FnMut(&mut Slot))) {
        self.records.iter_mut().for_each(|record| {
            *record = Record { score: record.score, hosts_score: record.hosts_score, ..Record::default() }
        });
        let mut origins = self.origins;
        let count = &mut |slot: &mut Slot| match self.record(*slot) {
            Some(record) => record.holders += 1,
            None => *slot = Slot::NONE,
        };
        count(&mut origins.start);
        count(&mut origins.settled);
        count(&mut origins.next);
        each_holder(count);
        self.origins = origins;
        self.optional_frames = 0;
        self.list_free();
    }

    /// What outlasts a pass.
    pub fn persist_origins(&mut self, cursor: &mut Cursor) {
        let mut saved = self.saved_origins();
        saved.persist(cursor);
        self.set_origins(saved);
        self.movement.persist(cursor);
    }

    pub fn persist_scores(&mut self, cursor: &mut Cursor) {
        self.records.persist(cursor);
    }
}
