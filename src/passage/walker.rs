//! One engine's side of the conversation: the job that it has, and the request that it is answering.

use super::dice::{Dice, mix};
use super::excursion::Excursion;
use super::glides::{Glides, MAY_GLIDE};
use super::pieces::{ADVANCE, Assignment, Commons, Draft, Findings, Piece, Rules, Scene, Step};
use super::request::{Command, Report, Request};
use super::round::Round;
use super::slots::{Slot, Slots};
use crate::base::codec::{Cursor, Persist};
use crate::base::error::{Result, ensure};

/// A piece is looked at after every so many legs, in case it is lingering.
pub const LEGS_BETWEEN_LOOKS: u64 = 1024;

#[derive(Default)]
pub struct Walker {
    has_job: bool,
    assignment: Assignment,
    piece: Option<Piece>,
    draft: Draft,
    /// Legs that are not yet in the draft.
    glides: Glides,
    step: Step,
    is_asked: bool,
    seed: u64,
    /// The random stream of the pass in which the engine was last given a seed.
    seeded_in: Option<u64>,
    /// Since the last look.
    score_sum: f64,
}

/// What a report has led to.
pub enum Event {
    None,
    /// A piece is committed, and the walker still has its job.
    Committed,
    JobDone,
    /// A piece has taken so many legs, of late near this score.
    Long {
        legs: u64,
        score: f64,
    },
}

impl Walker {
    pub fn has_job(&self) -> bool {
        self.has_job
    }

    pub fn is_in_piece(&self) -> bool {
        self.piece.is_some()
    }

    pub fn assignment(&self) -> &Assignment {
        &self.assignment
    }

    #[inline]
    pub fn assign(&mut self, index: u64, parent: Option<&Excursion>, slots: &mut Slots) {
        (self.has_job, self.assignment) = (true, Assignment { index, ..Assignment::default() });
        if let Some(parent) = parent {
            self.assignment.excursion = parent.share(slots);
        }
    }

    /// Begins the job's next piece. `key` is the round's. A piece that needs no engine is committed at once.
    #[inline]
    pub fn begin_piece(&mut self, key: u64, rules: Rules, commons: &mut Commons) -> Result<Event> {
        let dice = Dice::new(mix(mix(key, self.assignment.index), self.assignment.pieces));
        (self.draft, self.score_sum) = (Draft { dice, ..Draft::default() }, 0.0);
        let scene = &mut Scene { rules, commons, assignment: &mut self.assignment, draft: &mut self.draft };
        let step = Piece::begin(&mut self.piece, scene);
        self.take_step(step, rules, commons)
    }

    #[inline]
    fn take_step(&mut self, step: Step, rules: Rules, commons: &mut Commons) -> Result<Event> {
        self.step = step;
        match step {
            Step::Commit if !self.draft.saving.is_some() => return self.commit(rules, commons),
            Step::Restore(_) | Step::Do(Command::DrawStart) => self.seed = self.draft.dice.word(),
            _ => {}
        }
        Ok(Event::None)
    }

    #[inline]
    fn pending(&self) -> (Command, Slot) {
        match self.step {
            _ if self.draft.saving.is_some() => (Command::Save, self.draft.saving),
            Step::Do(command) => (command, Slot::NONE),
            Step::Restore(slot) => (Command::Restore, slot),
            Step::Commit => (Command::Wait, Slot::NONE),
        }
    }

    /// The request of the piece under way, in a pass with this random `stream`.
    #[inline(always)]
    pub fn request(&mut self, stream: u64) -> Request {
        self.is_asked = true;
        if self.is_advancing() {
            return Request { command: Command::Advance, ..Request::default() };
        }
        let (command, slot) = self.pending();
        let seeds = matches!(command, Command::Restore | Command::DrawStart);
        Request {
            command,
            slot: slot.number(),
            seed: if seeds { self.seed } else { 0 },
            is_new_pass: seeds && self.seeded_in != Some(stream),
        }
    }

    pub fn is_asked(&self) -> bool {
        self.is_asked
    }

    #[inline]
    pub fn is_advancing(&self) -> bool {
        self.step == ADVANCE && !self.draft.saving.is_some()
    }

    /// Takes a trial's report that needs no arithmetic: of a leg that decides nothing, or of an exact restore. If
    /// this was one, returns its legs.
    #[inline(always)]
    pub fn glide(&mut self, report: &Report, round: &Round, slots: &Slots) -> Option<u64> {
        let Some(Piece::Trial(trial)) = &self.piece else { return None };
        let legs = match self.step {
            _ if !self.is_asked || self.draft.saving.is_some() => return None,
            ADVANCE => {
                let is_due = (self.draft.legs + self.glides.count() + 1).is_multiple_of(LEGS_BETWEEN_LOOKS);
                (trial.glides(report) && !is_due && self.glides.push(report)).then_some(1)?
            }
            Step::Restore(slot)
                if round.level > 0 && report.is_between() && slots.is_exact(slot, report.score) =>
            {
                (self.step, self.seeded_in) = (ADVANCE, Some(round.stream));
                0
            }
            _ => return None,
        };
        self.is_asked = false;
        Some(legs)
    }

    /// Takes the valid report of a leg. Returns whether the piece simply goes on; if not, call [`Self::settle`].
    #[inline(always)]
    pub fn tell_leg(&mut self, report: &Report, rules: Rules, commons: &mut Commons) -> bool {
        for &(score, time) in self.glides.take() {
            let Draft { excursion: new, legs, .. } = &mut self.draft;
            (new.time, new.legs, *legs) = (new.time + time, new.legs.saturating_add(1), *legs + 1);
            (new.peak, self.score_sum) =
                (if new.peak > score { new.peak } else { score }, self.score_sum + score);
        }
        (self.is_asked, self.draft.legs) = (false, self.draft.legs + 1);
        self.score_sum += report.score;
        let (assignment, draft) = (&mut self.assignment, &mut self.draft);
        self.step = match &mut self.piece {
            // By itself, since its scene then stays in registers.
            Some(Piece::Trial(trial)) if MAY_GLIDE => {
                trial.advance(&mut Scene { rules, commons, assignment, draft }, report)
            }
            Some(piece) => piece.advance(&mut Scene { rules, commons, assignment, draft }, report),
            None => Step::Commit,
        };
        self.step == ADVANCE && !self.draft.legs.is_multiple_of(LEGS_BETWEEN_LOOKS)
    }

    /// Does what the last leg calls for.
    #[inline]
    pub fn settle(&mut self, rules: Rules, commons: &mut Commons) -> Result<Event> {
        if self.draft.legs.is_multiple_of(LEGS_BETWEEN_LOOKS) {
            let score = core::mem::take(&mut self.score_sum) / LEGS_BETWEEN_LOOKS as f64;
            if self.step == ADVANCE {
                return Ok(Event::Long { legs: self.draft.legs, score });
            }
        }
        self.take_step(self.step, rules, commons)
    }

    /// Takes any other answer. After an error the piece must be dropped.
    #[inline]
    pub fn tell(&mut self, report: &Report, rules: Rules, commons: &mut Commons) -> Result<Event> {
        let (command, slot) = self.pending();
        self.is_asked = false;
        if command == Command::Save {
            self.draft.saving = Slot::NONE;
            return if self.step == Step::Commit { self.commit(rules, commons) } else { Ok(Event::None) };
        }
        report.validate(command)?;
        if matches!(command, Command::Restore | Command::DrawStart) {
            check_restore(commons, slot, rules.hosts_score(report))?;
            if rules.round.counts_routes {
                self.draft.route = rules.scorer.map(|scorer| scorer.nearest_route() as u8);
            }
            self.seeded_in = Some(rules.round.stream);
        }
        let Some(piece) = &mut self.piece else { return Ok(Event::None) };
        let scene = &mut Scene { rules, commons, assignment: &mut self.assignment, draft: &mut self.draft };
        let step = piece.observe(scene, command, report)?;
        self.take_step(step, rules, commons)
    }

    fn commit(&mut self, rules: Rules, commons: &mut Commons) -> Result<Event> {
        let Some(piece) = &self.piece else { return Ok(Event::None) };
        let weight = commons.findings.tally.weight;
        let scene = &mut Scene { rules, commons, assignment: &mut self.assignment, draft: &mut self.draft };
        let is_last = piece.commit(scene)?;
        if let Some(route) = self.draft.route {
            let Findings { tally, routes, .. } = &mut commons.findings;
            routes[usize::from(route)] = routes[usize::from(route)].saturating_add(tally.weight - weight);
        }
        self.assignment.pieces = self.assignment.pieces.saturating_add(1);
        self.assignment.legs = self.assignment.legs.saturating_add(self.draft.legs);
        self.drop_piece(&mut commons.slots);
        if !is_last {
            return Ok(Event::Committed);
        }
        self.end_job(&mut commons.slots);
        Ok(Event::JobDone)
    }

    #[inline]
    pub fn end_job(&mut self, slots: &mut Slots) {
        self.assignment.excursion.release(slots);
        self.has_job = false;
    }

    /// The slot that it is about to save to, if any.
    pub fn saving(&self) -> Slot {
        self.draft.saving
    }

    /// Forgets the piece under way, which will be made again.
    #[inline]
    pub fn drop_piece(&mut self, slots: &mut Slots) {
        self.draft.release(slots);
        self.glides.take();
        (self.piece, self.is_asked) = (None, false);
    }

    /// Makes the job begin anew.
    pub fn rewind(&mut self) {
        let Assignment { index, excursion, .. } = self.assignment;
        (self.has_job, self.assignment) = (true, Assignment { index, excursion, ..Assignment::default() });
    }

    pub fn slots_mut(&mut self) -> impl Iterator<Item = &mut Slot> {
        self.assignment.excursion.slots_mut()
    }

    /// Forgets the piece without releasing its slots, which are about to be counted anew.
    pub fn forget(&mut self, keeps_job: bool) {
        let kept = if keeps_job && self.has_job { (true, self.assignment) } else { Default::default() };
        *self = Self { has_job: kept.0, assignment: kept.1, ..Self::default() };
    }
}

/// `slot` is none after a new start. The start's own score is NaN until its first restore.
fn check_restore(commons: &Commons, slot: Slot, score: f64) -> Result<()> {
    let saved = if slot.is_some() { commons.slots.hosts_score(slot) } else { f64::NAN };
    ensure!(
        saved.is_nan() || commons.is_same_score(saved, score),
        Host,
        "slot {} was saved with score {} and restored with {}: a state must hold all that the score depends on, and the live slots must be loaded with a checkpoint",
        slot.number(),
        saved,
        score
    );
    Ok(())
}

impl Persist for Walker {
    fn persist(&mut self, cursor: &mut Cursor) {
        self.has_job.persist(cursor);
        self.assignment.persist(cursor);
    }
}
