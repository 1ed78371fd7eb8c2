//! A repeat's round of forward trials in the vector lanes, each refilled as its trial ends.
//!
//! It gives what `pieces/trial.rs` would in law, though not in bits. A trial is only a few steps, so all that is
//! worked out for each one is worked out in vectors, before it sets out or after it has ended.

use super::convoy::Convoy;
use super::landings::Landings;
use super::stairs::Stairs;
use crate::base::error::Result;
use crate::base::simd::{Vector, vectorized};
use crate::passage::crew::Halt;
use crate::passage::dice::mix;
use crate::passage::excursion::Excursion;
use crate::passage::lanes::{Flight, Shift, Spell};
use crate::passage::pieces::promise_of_peak;
use crate::passage::population::Offer;
use crate::passage::slots::Slot;
use crate::random::generator::LANES;

/// The lanes of one mask.
const GROUP: usize = 64;
/// The trials whose floors are worked out together.
const BLOCK: usize = if cfg!(target_os = "none") { 8 } else { 128 };
/// The legs that there would have been without pruning are estimated from one beat in so many.
const BEATS_BETWEEN_WEIGHINGS: u64 = 64;
/// 2^64 over the golden ratio. Its multiples spread the luck of neighbouring trials evenly.
const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// The parent whose trials are setting out.
#[derive(Default)]
struct Brood {
    parent: usize,
    slot: Slot,
    /// The number of the first trial that is not its.
    end: u64,
}

pub struct Trials<'s, 'a> {
    convoy: Convoy<'s, 'a>,
    landings: &'s mut Landings<'a>,
    stairs: Stairs<'s>,
    /// The score above which a trial is a hit.
    ceiling: f64,
    /// Shifts the lucks, so that each by itself is uniform.
    phase: u64,
    brood: Brood,
    next_parent: usize,
    /// Those of the block of trials that ends here.
    floors: [f64; BLOCK],
    block_end: u64,
    /// The first trial that lacks its parent or its floor.
    ready_end: u64,
}

/// A bit for each lane of a group.
#[derive(Default)]
struct Endings {
    hits: u64,
    goes_on: u64,
}

impl<'s, 'a> Trials<'s, 'a> {
    /// Makes at least one beat, and about `max_steps` steps.
    pub fn run(mut convoy: Convoy<'s, 'a>, landings: &'s mut Landings<'a>, max_steps: u64) -> Result<Spell> {
        convoy.resume()?;
        let (rules, launched, cpu) =
            (convoy.shift.rules, convoy.shift.lanes.traffic.launched, convoy.stepper.cpu());
        let mut trials = Self {
            stairs: Stairs::new(rules, convoy.home),
            ceiling: rules.threshold(rules.round.level).min(convoy.target),
            phase: mix(convoy.shift.key, u64::MAX),
            brood: Brood::default(),
            next_parent: 0,
            floors: [0.0; BLOCK],
            block_end: 0,
            ready_end: 0,
            convoy,
            landings,
        };
        let spell = vectorized!(cpu, V => trials.beat_until::<V>(max_steps));
        let Self { convoy, landings, stairs, .. } = &mut trials;
        landings.settle(convoy, stairs);
        convoy.tally.tries = convoy.shift.lanes.traffic.launched - launched;
        convoy.pause();
        spell
    }

    #[inline(always)]
    fn beat_until<V: Vector>(&mut self, max_steps: u64) -> Result<Spell> {
        while self.convoy.busy() < self.convoy.shift.lanes.flights.len() && self.launch(self.convoy.busy()) {
            self.convoy.shift.lanes.traffic.busy += 1;
        }
        let mut spell = (self.convoy.busy() == 0).then_some(Spell::RoundOver);
        loop {
            if let Some(spell) = spell {
                return Ok(spell);
            }
            self.convoy.beat::<V>()?;
            if self.convoy.beats().wrapping_add(self.phase).is_multiple_of(BEATS_BETWEEN_WEIGHINGS) {
                self.weigh();
            }
            // From the last lane down, so that the one which fills a hole has been dealt with.
            for group in (0..self.convoy.busy().div_ceil(GROUP)).rev() {
                self.attend::<V>(group * GROUP);
            }
            if self.landings.are_due() {
                self.landings.settle(&mut self.convoy, &self.stairs);
            }
            let born = |shift: &Shift, lane: usize| shift.lanes.flights[lane].born;
            let halt = if self.convoy.is_time_to_look() { self.convoy.look(born) } else { Halt::None };
            spell = self.convoy.verdict(halt, max_steps);
        }
    }

    /// Deals with the trials that have ended in a group of lanes.
    #[inline(always)]
    fn attend<V: Vector>(&mut self, first: usize) {
        let count = (self.convoy.busy() - first).min(GROUP);
        let endings = self.scan::<V>(first, self.convoy.stepper.moving(first + count) - first);
        let busy = u64::MAX >> (GROUP - count);
        let (mut hits, mut ended) = (endings.hits & busy, !endings.goes_on & busy);
        while hits != 0 {
            self.landings.add(&self.convoy, first + hits.trailing_zeros() as usize);
            hits &= hits - 1;
        }
        while ended != 0 && self.launch(first + ended.trailing_zeros() as usize) {
            ended &= ended - 1;
        }
        while let Some(last) = ended.checked_ilog2() {
            self.convoy.fill_hole(first + last as usize);
            ended ^= 1 << last;
        }
    }

    /// Takes in the new scores of `count` lanes.
    #[inline(always)]
    fn scan<V: Vector>(&mut self, first: usize, count: usize) -> Endings {
        #[inline(always)]
        fn at<V: Vector>(
            at: usize,
            ceiling: f64,
            given: [&[f64]; 2],
            kept: [&mut [f64]; 2],
            all: &mut Endings,
        ) {
            let ([scores, floors], [depths, sums]) = (given, kept);
            let score = V::load(scores, at);
            V::load(depths, at).larger(V::splat(0.0) - score).store(depths, at);
            (V::load(sums, at) + score).store(sums, at);
            let hits = score.above(V::splat(ceiling));
            all.hits |= hits << at;
            all.goes_on |= (score.above(V::load(floors, at)) & !hits) << at;
        }
        let (lanes, mut endings) = (&mut *self.convoy.shift.lanes, Endings::default());
        let given =
            [&self.convoy.stepper.scores(first + count)[first..][..count], &lanes.floors[first..][..count]];
        let (depths, sums) = (&mut lanes.depths[first..][..count], &mut lanes.score_sums[first..][..count]);
        for vector in 0..count / V::LANES {
            at::<V>(vector * V::LANES, self.ceiling, given, [depths, sums], &mut endings);
        }
        for lane in count / V::LANES * V::LANES..count {
            at::<f64>(lane, self.ceiling, given, [depths, sums], &mut endings);
        }
        endings
    }

    /// Puts the next trial in a lane. Returns whether there was one.
    #[inline(always)]
    fn launch(&mut self, lane: usize) -> bool {
        if self.convoy.shift.lanes.traffic.launched >= self.ready_end && !self.prepare() {
            return false;
        }
        let lanes = &mut *self.convoy.shift.lanes;
        let trial = lanes.traffic.launched;
        lanes.traffic.launched += 1;
        lanes.flights[lane] = Flight { trial, parent: self.brood.parent, born: lanes.traffic.beats };
        (lanes.floors[lane], lanes.depths[lane]) = (self.floors[trial as usize % BLOCK], f64::NEG_INFINITY);
        self.convoy.restore(lane, self.brood.slot);
        true
    }

    /// Finds the parent and the floor of the next trial that needs a lane. Returns whether there is one.
    #[inline(never)]
    fn prepare(&mut self) -> bool {
        let Shift { rules, parents, offset, .. } = self.convoy.shift;
        while self.convoy.shift.lanes.traffic.launched >= self.brood.end {
            let Some((parent, end)) = parents.brood(self.next_parent, rules.round.jobs, offset) else {
                return false;
            };
            self.brood = Brood { parent: self.next_parent, slot: parent.frames[0], end };
            self.next_parent += 1;
            if parent.peak > rules.threshold(rules.round.level) {
                self.carry(parent, end);
            }
        }
        let trial = self.convoy.shift.lanes.traffic.launched;
        if trial >= self.block_end {
            self.find_floors(trial - trial % BLOCK as u64);
        }
        self.ready_end = self.brood.end.min(self.block_end);
        true
    }

    fn find_floors(&mut self, first: u64) {
        let start = first.wrapping_mul(GOLDEN).wrapping_add(self.phase);
        vectorized!(self.convoy.stepper.cpu(), V => {
            let mut words = V::from_lanes(|lane| f64::from_bits(start.wrapping_add(GOLDEN.wrapping_mul(lane as u64))));
            for at in (0..BLOCK).step_by(V::LANES) {
                let luck = words.shift_right(12).or(V::splat(1.0)) - V::splat(1.0);
                self.stairs.floor(luck).store(&mut self.floors, at);
                words = words.add_bits(V::bits(GOLDEN.wrapping_mul(V::LANES as u64)));
            }
        });
        self.block_end = first + BLOCK as u64;
    }

    /// The trials up to `end` have passed already, and are hits without a step. Those that share a place make one offer.
    fn carry(&mut self, parent: &Excursion, end: u64) {
        let Convoy { shift: Shift { rules, key, lanes, commons, .. }, tally, .. } = &mut self.convoy;
        let (mut first, promise) = (lanes.traffic.launched, promise_of_peak(*rules, parent.peak) as u32);
        let count = end.saturating_sub(first);
        lanes.traffic.launched += count;
        (tally.hits, tally.carried) = (tally.hits + count, tally.carried + count);
        (tally.weight, tally.weight_squares) = (tally.weight + count, tally.weight_squares + count);
        while first < end {
            let seat = rules.round.fixed_seat(first, 0.5);
            let next = (first + 1..end)
                .find(|&trial| rules.round.fixed_seat(trial, 0.5).key != seat.key)
                .unwrap_or(end);
            let offer = Offer::new(seat, next - first, promise, mix(*key, first));
            commons.hits.bid(&offer);
            if commons.hits.is_won_by(&offer) {
                commons.hits.seat(&offer, parent.child(first).share(&mut commons.slots), &mut commons.slots);
            }
            first = next;
        }
    }

    #[inline(never)]
    fn weigh(&mut self) {
        let depths = &self.convoy.shift.lanes.depths[..self.convoy.busy()];
        let weight = vectorized!(self.convoy.stepper.cpu(), V => {
            let (vectors, mut weights) = (depths.chunks_exact(V::LANES), V::splat(0.0));
            let mut sum: f64 = vectors.remainder().iter().map(|depth| self.stairs.weight(-depth)).sum();
            for vector in vectors {
                weights = weights + self.stairs.weight(V::splat(0.0) - V::load(vector, 0));
            }
            // These are whole numbers, so the order of the sum does not matter.
            let mut parts = [0.0; LANES];
            weights.store(&mut parts, 0);
            sum += parts.iter().sum::<f64>();
            sum as u64
        });
        let tally = &mut self.convoy.tally;
        tally.unpruned_legs = tally.unpruned_legs.saturating_add(BEATS_BETWEEN_WEIGHINGS * weight);
    }
}
