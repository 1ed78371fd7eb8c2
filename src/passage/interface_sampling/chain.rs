//! A chain of two-way shots, each a Metropolis move among the excursions that pass the level below.
//!
//! From one of the excursion's frames, with fresh velocities, the engine runs one way and then the other until
//! it is in A or B. With w the weight of that frame and W the sum of the weights of all states, the new
//! excursion is accepted with probability min(1, (w' / W') / (w / W)). Either half may be the one that leads back
//! to A, so an excursion to B is proposed twice as often as it occurs, and its W counts double.
//!
//! The frames take turns. The one that was shot from stays a frame of the new excursion, which is what makes the
//! move reversible although the rest of the old excursion is forgotten.
//!
//! The half of a transition that ends in A is its past. Once the shot is accepted, that half goes on for as long as A
//! remembers. If it reaches B, the transition is a *return*. Its peak is then `ONLY_B`, which passes every level but the last.

use super::frames::{Picker, frame_for, ln_weight, shooting_band};
use crate::base::codec::{Cursor, Persist, record};
use crate::base::error::{Result, ensure};
use crate::passage::driver::{ADVANCE, Holder, Job, Next, Slot, Slots, Step};
use crate::passage::options::Reversal;
use crate::passage::plan::{ONLY_B, threshold};
use crate::passage::request::{Command, Report};
use crate::passage::score::examples::Mark;
use crate::passage::splitting::{Excursion, LevelContext, Offer, STATES, Shared, Tally};
use crate::statistics::sums::Sums;

record! {
    pub struct ChainRound {
        pub level: usize,
        pub jobs: u64,
        /// Of each chain.
        pub shots: u64,
        /// How far into the past of a transition to look.
        pub memory_legs: u64 = since 2,
    }
}

#[derive(Default)]
pub struct Chain {
    round: ChainRound,
    current: Excursion,
    // The shot under way.
    proposed: Excursion,
    frame: usize,
    picker: Picker,
    /// The W' / w' at which the shot is rejected. It is drawn first, so that a long shot can stop early.
    limit: f64,
    half: usize,
    half_time: f64,
    is_accepted: bool,
    /// The end of a first half that led to A, and the legs made before the look into the past.
    end_in_a: Slot,
    legs_before_past: u64,
    /// The row in which it is an example.
    row: Option<usize>,
}

fn multiplicity(excursion: &Excursion) -> f64 {
    if excursion.peak >= ONLY_B { 2.0 } else { 1.0 }
}

impl Chain {
    pub fn new(round: ChainRound) -> Self {
        Self { round, ..Self::default() }
    }

    /// Each chain has an equal part of the level's block, and notes shots that are evenly spaced.
    fn note_example(&self, context: &mut LevelContext) -> Option<usize> {
        let (round, shot, is_wanted) =
            (self.round, context.piece.number, context.shared.samples.gathering.notes_examples);
        let scorer = context.shared.scorer().filter(|_| is_wanted)?;
        let rows = Some(scorer.examples.block_rows() as u64 / round.jobs).filter(|&rows| rows > 0)?;
        // Odd, since the frames take turns.
        let stride = Some(round.shots.div_ceil(rows) | 1).filter(|&stride| shot.is_multiple_of(stride))?;
        let row = context.piece.job.min(round.jobs) * rows + (shot / stride).min(rows);
        let row = scorer.examples.block(round.level.checked_sub(1)?) + row as usize;
        scorer.note_example(row, Mark::Away);
        Some(row)
    }

    fn set_out(&mut self, context: &mut LevelContext, report: &Report) -> Step {
        let band = shooting_band(context.shared.levels, report.score, self.round.level);
        if band == 0 || !report.is_between() {
            return Step::Commit;
        }
        (self.picker, self.row) = (Picker::through(band), self.note_example(context));
        self.proposed.peak = report.score;
        self.proposed.states = [(); STATES].map(|()| context.keep(report.score));
        context.trace(&mut self.proposed, 0, (report.score, 0.0), true);
        ADVANCE
    }
}

impl Job<Shared<'_, '_>> for Chain {
    fn begin(&mut self, context: &mut LevelContext) -> Step {
        if context.piece.number == 0 {
            let parent = context.shared.samples.parent_of(context.piece.job);
            self.current.release(context.slots);
            self.current = context.shared.samples.parents.get(parent).share(context.slots);
        }
        let (old, frame) = (self.current, frame_for(self.round.level, context.piece.number));
        let slot = old.states[frame];
        let band = shooting_band(context.shared.levels, context.slots.score(slot), self.round.level);
        let limit = multiplicity(&old) * libm::exp(old.ln_frame_weights[frame] - ln_weight(frame, band))
            / context.piece.dice.uniform();
        let proposed = Excursion { is_late: old.is_late, ..Excursion::default() };
        *self = Self { current: old, proposed, frame, limit, ..Self::new(self.round) };
        // An excursion that leapt into B has no frame, and stays as it is.
        if slot.is_some() { Step::Restore(slot) } else { Step::Commit }
    }

    fn observe(&mut self, context: &mut LevelContext, command: Command, report: &Report) -> Result<Step> {
        Ok(match command {
            _ if self.is_accepted => ADVANCE,
            Command::Restore if context.shared.options.reversal == Reversal::Velocities => {
                Step::Do(if self.half == 0 { Command::DrawVelocities } else { Command::Reverse })
            }
            Command::Reverse => {
                let (before, after) =
                    (context.slots.hosts_score(self.proposed.states[self.frame]), context.piece.hosts_score);
                ensure!(
                    context.slots.is_same_score(before, after),
                    Host,
                    "reversing the velocities changed the score from {} to {}: two-way shots need a score, A and B that do not depend on the direction of time",
                    before,
                    after
                );
                if let Some((row, scorer)) = self.row.zip(context.shared.scorer()) {
                    scorer.note_reversed(row);
                }
                ADVANCE
            }
            _ if self.half == 0 => self.set_out(context, report),
            _ => ADVANCE,
        })
    }

    fn advance(&mut self, context: &mut LevelContext, report: &Report) -> Step {
        let (new, has_ended) = (&mut self.proposed, !report.is_between());
        if self.is_accepted {
            new.peak = if report.in_b { ONLY_B } else { new.peak };
            let is_forgotten = context.piece.legs - self.legs_before_past >= self.round.memory_legs;
            return if report.in_b || is_forgotten { Step::Commit } else { ADVANCE };
        }
        if report.in_b && new.peak == f64::INFINITY {
            return Step::Commit;
        }
        if !report.in_a {
            new.product = if report.in_b { report.product } else { new.product };
            new.peak = new.peak.max(report.height());
        }
        (new.time, new.legs, self.half_time) =
            (new.time + report.time, new.legs + 1, self.half_time + report.time);
        context.trace(new, self.half, (report.score, self.half_time), has_ended);
        if !has_ended {
            self.picker.consider(context, new, report.score, Some(self.frame));
        }
        if multiplicity(new) * self.picker.sum(self.frame) >= self.limit {
            return Step::Commit;
        }
        if !has_ended {
            return ADVANCE;
        }
        if self.half == 0 {
            if report.in_a && self.round.memory_legs > 0 {
                self.end_in_a = context.keep(report.score);
            }
            (self.half, self.half_time) = (1, 0.0);
            return Step::Restore(new.states[self.frame]);
        }
        if report.in_a && new.peak == f64::INFINITY {
            new.ends.reverse();
        }
        new.ln_frame_weights = self.picker.ln_sums();
        self.is_accepted = new.peak > threshold(context.shared.levels, self.round.level.saturating_sub(1));
        (self.legs_before_past, context.piece.is_bounded) = (context.piece.legs, true);
        match new.peak == f64::INFINITY && self.round.memory_legs > 0 {
            true if report.in_a => ADVANCE,
            true => Step::Restore(self.end_in_a),
            false => Step::Commit,
        }
    }

    fn commit(&mut self, context: &mut LevelContext) -> Result<Next> {
        if let Some((row, scorer)) = self.row.zip(context.shared.scorer()) {
            scorer.examples.raise_peak(
                row,
                if self.proposed.peak >= ONLY_B { f64::INFINITY } else { self.proposed.peak },
            );
        }
        if self.is_accepted {
            core::mem::swap(&mut self.current, &mut self.proposed);
        }
        let (round, peak, piece) = (self.round, self.current.peak, &mut *context.piece);
        let is_hit = peak > threshold(context.shared.levels, round.level);
        let (is_last, is_seeking) =
            (piece.number >= round.shots.saturating_sub(1), context.shared.is_seeking(round.level));
        let samples = &mut *context.shared.samples;
        if is_seeking {
            samples.store_peak(piece.number.saturating_mul(round.jobs).saturating_add(piece.job), peak);
        }
        // While the threshold is sought, each chain hands on its last excursion, to go on from.
        if if is_seeking { is_last } else { is_hit } {
            let offer = Offer::new(samples.key_of_hit(piece.job, 0.5), 1, 1, piece.dice.word());
            samples.hits.offer(&offer, &self.current, context.slots);
        }
        let (hits, legs, accepted) = (u64::from(is_hit), piece.legs, self.is_accepted.into());
        let unpruned_legs = if self.is_accepted { self.legs_before_past } else { legs };
        let tally = Tally { tries: 1, legs, unpruned_legs, accepted, ..Tally::default() };
        samples.counts.tally.add(&Tally { hits, weight: hits, weight_squares: hits, ..tally });
        Ok(if is_last { Next::Done } else { Next::Piece })
    }
}

impl Holder for Chain {
    fn release_piece(&mut self, slots: &mut Slots) {
        self.proposed.release(slots);
        slots.release(&mut self.end_in_a);
    }

    fn each_slot(&mut self, visit: &mut dyn FnMut(&mut Slot)) {
        self.current.slots_mut().for_each(visit);
    }

    fn persist(&mut self, cursor: &mut Cursor) {
        self.current.persist(cursor);
    }
}
