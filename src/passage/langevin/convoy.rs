//! What any round in lanes does: taking up where the last call left off, stepping all lanes, and pausing.
//!
//! Whatever happens, happens in the order of the beats and lanes. So the bits depend neither on the instruction set
//! nor on where a call ends.

use super::noise::Noise;
use super::stepper::Stepper;
use crate::base::error::Result;
use crate::base::simd::Vector;
use crate::passage::crew::{Halt, Longest};
use crate::passage::lanes::{Shift, Spell};
use crate::passage::levels::Tally;
use crate::passage::request::{Command, Report};
use crate::passage::slots::Slot;
use crate::passage::walker::LEGS_BETWEEN_LOOKS;

pub struct Convoy<'s, 'a> {
    pub shift: Shift<'s, 'a>,
    pub stepper: &'s mut Stepper<'a>,
    pub noise: &'s mut Noise<'a>,
    /// The contents of the slots.
    pub slots: &'s mut [f64],
    /// The top of A, and the bottom of B.
    pub home: f64,
    pub target: f64,
    /// Of this spell.
    pub tally: Tally,
}

impl Convoy<'_, '_> {
    pub fn busy(&self) -> usize {
        self.shift.lanes.traffic.busy
    }

    pub fn beats(&self) -> u64 {
        self.shift.lanes.traffic.beats
    }

    pub fn resume(&mut self) -> Result<()> {
        self.shift.commons.hits.fix_places(self.shift.rules.round.places);
        let lanes = &*self.shift.lanes;
        for (lane, state) in
            lanes.states.chunks_exact(self.stepper.state_len()).take(lanes.traffic.busy).enumerate()
        {
            self.stepper.put(lane, state);
        }
        self.noise.seek(self.stepper.cpu(), &lanes.traffic.noise);
        self.stepper.mend_forces(lanes.traffic.busy)
    }

    pub fn pause(&mut self) {
        let lanes = &mut *self.shift.lanes;
        let states = lanes.states.chunks_exact_mut(self.stepper.state_len()).take(lanes.traffic.busy);
        states.enumerate().for_each(|(lane, state)| self.stepper.get(0, lane, state));
        self.shift.commons.findings.tally.add(&self.tally);
    }

    /// One step of every busy lane. After an error all is as it was, but for the count of the work.
    #[inline(always)]
    pub fn beat<V: Vector>(&mut self) -> Result<()> {
        let traffic = &mut self.shift.lanes.traffic;
        let (busy, moving) = (traffic.busy, self.stepper.moving(traffic.busy));
        let normals = moving * self.stepper.dim();
        self.stepper.step(moving, self.noise.peek(self.stepper.cpu(), &mut traffic.noise, normals))?;
        self.shift.work.legs = self.shift.work.legs.saturating_add(busy as u64);
        if !are_finite::<V>(self.stepper.scores(moving)) {
            let validate = |&score| Report::new(score, false, false, 0.0).validate(Command::Advance);
            self.stepper.scores(busy).iter().try_for_each(validate)?;
        }
        (traffic.noise.used, traffic.beats) = (traffic.noise.used + normals, traffic.beats.wrapping_add(1));
        self.tally.legs += busy as u64;
        self.stepper.carry(moving);
        Ok(())
    }

    /// Whether the spell ends after this beat, and how.
    #[inline(always)]
    pub fn verdict(&self, halt: Halt, max_steps: u64) -> Option<Spell> {
        match halt {
            _ if self.busy() == 0 => Some(Spell::RoundOver),
            Halt::None => (self.tally.legs >= max_steps).then_some(Spell::Paused),
            halt => Some(Spell::Halted(halt)),
        }
    }

    pub fn is_time_to_look(&self) -> bool {
        self.beats().is_multiple_of(LEGS_BETWEEN_LOOKS)
    }

    /// Notes the excursions that have been under way since the last look. `born` gives the beats before each lane's.
    #[inline(never)]
    pub fn look(&mut self, born: impl Fn(&Shift, usize) -> u64) -> Halt {
        let mut longest = Longest::default();
        for (lane, sum) in self.shift.lanes.score_sums[..self.busy()].iter().enumerate() {
            let legs = self.beats().wrapping_sub(born(&self.shift, lane));
            if legs >= LEGS_BETWEEN_LOOKS {
                longest.add(&Longest { legs, score: sum / LEGS_BETWEEN_LOOKS as f64 });
            }
        }
        self.shift.lanes.score_sums.fill(0.0);
        self.shift.longest.add(&longest);
        if longest.legs >= self.shift.rules.options.patience { Halt::Lingering } else { Halt::None }
    }

    #[inline(always)]
    pub fn restore(&mut self, lane: usize, slot: Slot) {
        self.stepper.put(lane, &self.slots[slot.number() * self.stepper.state_len()..]);
    }

    /// A new slot for a state with this `score`, which `write` puts there; or none if that is in B.
    #[inline(always)]
    pub fn save(&mut self, score: f64, write: impl FnOnce(&Stepper, &mut [f64])) -> Slot {
        let slot = if score > self.target { Slot::NONE } else { self.shift.commons.slots.take(score) };
        if slot.is_some() {
            write(self.stepper, &mut self.slots[slot.number() * self.stepper.state_len()..]);
        }
        slot
    }

    /// Gives a lane whose work has ended to the last busy one.
    pub fn fill_hole(&mut self, hole: usize) {
        self.shift.lanes.fill_hole(hole);
        self.stepper.copy_lane(self.busy(), hole);
    }
}

#[inline(always)]
fn are_finite<V: Vector>(values: &[f64]) -> bool {
    // Anything finite times 0 is 0, and anything else is NaN.
    let (vectors, mut products) = (values.chunks_exact(V::LANES), V::splat(0.0));
    let rest = vectors.remainder();
    for vector in vectors {
        products = products.or(V::load(vector, 0) * V::splat(0.0));
    }
    V::splat(1.0).above(products) == u64::MAX >> (64 - V::LANES) && rest.iter().all(|value| value.is_finite())
}
