//! The hits of trials in lanes. They wait until there are enough to be weighed in vectors, and of those that claim one
//! place only the strongest is saved.

use super::convoy::Convoy;
use super::stairs::Stairs;
use crate::base::simd::{Vector, vectorized};
use crate::base::workspace::Carver;
use crate::passage::dice::mix;
use crate::passage::excursion::Excursion;
use crate::passage::lanes::Flight;
use crate::passage::pieces::promise_of_peak;
use crate::passage::population::Offer;
use crate::random::generator::LANES;
use crate::systems::trace::{Shape, copy};

pub struct Landings<'a> {
    count: usize,
    /// In these `born` is the trial's steps.
    flights: &'a mut [Flight],
    offers: &'a mut [Offer],
    winners: &'a mut [usize],
    scores: &'a mut [f64],
    promises: &'a mut [f64],
    /// Until they are worked out, these hold the lowest score and a random word.
    weights: &'a mut [f64],
    strengths: &'a mut [f64],
    states: &'a mut [f64],
}

impl<'a> Landings<'a> {
    pub fn carve(carver: &mut Carver<'a>, shape: Shape) -> Self {
        // Fewer than one beat's worth wait for the next.
        let room = 2 * shape.lanes;
        let [scores, weights, promises, strengths] =
            [(); 4].map(|()| carver.take(&[room.next_multiple_of(LANES)]));
        let (flights, offers, winners) = (carver.take(&[room]), carver.take(&[room]), carver.take(&[room]));
        let states = carver.take(&[room, shape.state_len()]);
        Self { count: 0, flights, offers, winners, scores, weights, promises, strengths, states }
    }

    /// Whether they must be settled before another beat.
    pub fn are_due(&self) -> bool {
        2 * self.count >= self.flights.len()
    }

    #[inline(always)]
    pub fn add(&mut self, convoy: &Convoy, lane: usize) {
        let (lanes, at) = (&*convoy.shift.lanes, self.count);
        self.flights[at] =
            Flight { born: convoy.beats().wrapping_sub(lanes.flights[lane].born), ..lanes.flights[lane] };
        (self.scores[at], self.weights[at]) = (convoy.stepper.scores(lane + 1)[lane], -lanes.depths[lane]);
        convoy.stepper.get(1, lane, &mut self.states[at * convoy.stepper.state_len()..]);
        self.count += 1;
    }

    /// Counts the hits, and offers them.
    #[inline(never)]
    pub fn settle(&mut self, convoy: &mut Convoy, stairs: &Stairs) {
        let (count, rules, key) = (core::mem::take(&mut self.count), convoy.shift.rules, convoy.shift.key);
        for (random, flight) in self.strengths.iter_mut().zip(&self.flights[..count]) {
            *random = f64::from_bits(mix(key, flight.trial));
        }
        self.weights[count..count.next_multiple_of(LANES)].fill(f64::INFINITY);
        vectorized!(convoy.stepper.cpu(), V => for at in (0..count).step_by(V::LANES) {
            let score = V::load(self.scores, at);
            let peak = score.where_above(V::splat(convoy.target)).select(V::splat(f64::INFINITY), score);
            let (weight, promise) = (stairs.weight(V::load(self.weights, at)), promise_of_peak(rules, peak));
            Offer::strength(weight * promise, V::load(self.strengths, at)).store(self.strengths, at);
            weight.store(self.weights, at);
            promise.store(self.promises, at);
        });
        let (hits, tally) = (&mut convoy.shift.commons.hits, &mut convoy.tally);
        for (at, (offer, flight)) in self.offers[..count].iter_mut().zip(&*self.flights).enumerate() {
            let (weight, promise) = (u64::from(self.weights[at] as u32), self.promises[at] as u32);
            *offer = Offer::with_strength(
                rules.round.fixed_seat(flight.trial, 0.5),
                weight,
                promise,
                self.strengths[at],
            );
            hits.bid(offer);
            (tally.weight, tally.weight_squares) =
                (tally.weight + weight, tally.weight_squares + weight * weight);
        }
        tally.hits += count as u64;
        let mut winners = 0;
        for (at, offer) in self.offers[..count].iter().enumerate() {
            self.winners[winners] = at;
            winners += usize::from(hits.is_won_by(offer));
        }
        self.winners[..winners].iter().for_each(|&at| self.seat(convoy, at));
    }

    #[inline(always)]
    fn seat(&self, convoy: &mut Convoy, at: usize) {
        let (Flight { trial, parent, born: legs }, score) = (self.flights[at], self.scores[at]);
        let (length, peak) =
            (convoy.stepper.state_len(), if score > convoy.target { f64::INFINITY } else { score });
        let slot = convoy.save(score, |_, state| copy(&self.states[at * length..][..length], state));
        let orphan = Excursion::default();
        let parent = convoy.shift.parents.get(parent).unwrap_or(&orphan);
        let time = parent.time + legs as i64 as f64 * convoy.stepper.dt();
        let Excursion { mut frames, ends, .. } = orphan;
        frames[0] = slot;
        let hit = Excursion {
            frames,
            ends,
            peak,
            time,
            legs: parent.legs.saturating_add(legs),
            ..parent.child(trial)
        };
        convoy.shift.commons.hits.seat(&self.offers[at], hit, &mut convoy.shift.commons.slots);
    }
}
