//! The survivors of a level, in a fixed number of places.
//!
//! Neighbouring trials share a place. It keeps one of their hits, chosen by weight, which then carries the
//! weight of them all. So a level may have any number of hits, and the estimate stays unbiased.

use super::excursion::{Excursion, GENERATIONS};
use super::slots::{Slot, Slots};
use crate::base::codec::{Cursor, Persist, record};
use crate::base::simd::Vector;
use crate::base::workspace::Carver;
use crate::random::normal::exponential;

record! {
    pub struct Place {
        excursion: Excursion,
        /// The sum of the values offered; an integer, so that their order does not matter.
        total: u64,
        /// The strength and the promise of the offer that is kept.
        strength: f64,
        promise: u64,
        /// Once the level is closed: the weight of this place and of all before it.
        cumulative: f64,
    }
}

/// A hit's claim to a place.
#[derive(Clone, Copy, Default)]
pub struct Offer {
    place: usize,
    value: u64,
    promise: u64,
    strength: f64,
}

impl Offer {
    /// A hit with twice the `promise` is twice as likely to be kept, and then carries half the weight.
    /// The strongest offer wins, which is each in proportion to weight x promise.
    #[inline]
    pub fn new(place: usize, weight: u64, promise: u64, random: u64) -> Self {
        Self::with_strength(
            place,
            weight,
            promise,
            Self::strength((weight * promise) as i64 as f64, f64::bits(random)),
        )
    }

    /// From weight x promise, and the bits of a random word.
    #[inline(always)]
    pub fn strength<V: Vector>(value: V, random: V) -> V {
        value / exponential(random.xor(V::bits(u64::MAX)))
    }

    #[inline]
    pub fn with_strength(place: usize, weight: u64, promise: u64, strength: f64) -> Self {
        Self { place, value: weight * promise, promise, strength }
    }
}

/// What the survivors of a level have in common.
#[derive(Clone, Copy, Default)]
pub struct Survivors {
    pub weight: f64,
    /// The share of the weight that is late, and the mean time and legs.
    pub late: f64,
    pub time: f64,
    pub legs: f64,
    /// For each generation: the chance that two survivors have the same ancestor in it.
    pub kinship: [f64; GENERATIONS],
}

#[derive(Default)]
pub struct Population<'a> {
    places: &'a mut [Place],
    /// No later place has been offered anything.
    used: usize,
    /// Where the last search ended.
    cursor: usize,
}

impl<'a> Population<'a> {
    pub fn carve(carver: &mut Carver<'a>, places: usize) -> Self {
        Self { places: carver.take(&[places]), used: 0, cursor: 0 }
    }

    /// Whether an offer beats all so far. If not, its states need not be saved.
    pub fn wants(&self, offer: &Offer) -> bool {
        self.places.get(offer.place).is_some_and(|place| offer.strength > place.strength)
    }

    pub fn offer(&mut self, offer: &Offer, excursion: &Excursion, slots: &mut Slots) {
        if self.wants(offer) {
            self.seat(offer, excursion.share(slots), slots);
        }
        self.bid(offer);
    }

    /// Counts an offer. If it is the strongest, its hit must be seated too.
    #[inline(always)]
    pub fn bid(&mut self, offer: &Offer) {
        let Some(place) = self.places.get_mut(offer.place) else { return };
        self.used = self.used.max(offer.place + 1);
        place.total = place.total.saturating_add(offer.value);
        place.strength = offer.strength.larger(place.strength);
    }

    /// Whether an offer that has been bid is the strongest.
    #[inline(always)]
    pub fn is_won_by(&self, offer: &Offer) -> bool {
        self.places.get(offer.place).is_some_and(|place| offer.strength == place.strength)
    }

    /// Keeps the hit of an offer that is wanted or has won, with the holds that it has.
    #[inline(always)]
    pub fn seat(&mut self, offer: &Offer, excursion: Excursion, slots: &mut Slots) {
        let place = &mut self.places[offer.place];
        place.excursion.release(slots);
        (place.excursion, place.promise) = (excursion, offer.promise);
    }

    pub fn clear(&mut self, slots: &mut Slots) {
        for place in &mut self.places[..self.used] {
            place.excursion.release(slots);
            *place = Place::default();
        }
        (self.used, self.cursor) = (0, 0);
    }

    /// Moves the places that have a survivor to the front, so that those without cost nothing from here on.
    fn close_ranks(&mut self) {
        let mut filled = 0;
        for index in 0..self.used {
            if self.places[index].total > 0 {
                if filled < index {
                    self.places.swap(filled, index);
                }
                filled += 1;
            }
        }
        self.used = filled;
    }

    /// Ends the offers, and makes ready for [`Self::at`].
    pub fn close(&mut self) -> Survivors {
        self.close_ranks();
        let (mut sums, mut families) = (Survivors::default(), [(0, 0.0); GENERATIONS]);
        for Place { excursion, total, promise, cumulative, .. } in &mut self.places[..self.used] {
            let weight = *total as f64 / (*promise).max(1) as f64;
            sums.weight += weight;
            *cumulative = sums.weight;
            sums.late += if excursion.is_late { weight } else { 0.0 };
            sums.time += weight * excursion.time;
            sums.legs += weight * excursion.legs as f64;
            // Resampling keeps the order, so the members of a family are neighbours.
            for ((family, &ancestor), squares) in
                families.iter_mut().zip(&excursion.ancestors).zip(&mut sums.kinship)
            {
                let before = if family.0 == ancestor { family.1 } else { 0.0 };
                *squares += weight * (2.0 * before + weight);
                *family = (ancestor, before + weight);
            }
        }
        let scale = if sums.weight > 0.0 { 1.0 / sums.weight } else { 0.0 };
        Survivors {
            weight: sums.weight,
            late: sums.late * scale,
            time: sums.time * scale,
            legs: sums.legs * scale,
            kinship: sums.kinship.map(|squares| squares * scale * scale),
        }
    }

    /// The survivor that lies a `share` of the way through the weight. Shares should come in rising order.
    #[inline]
    pub fn at(&mut self, share: f64) -> Option<&Excursion> {
        let last = self.used.checked_sub(1)?;
        let mark = share * self.places[last].cumulative;
        if self.cursor > 0 && self.places[self.cursor - 1].cumulative > mark {
            self.cursor = 0;
        }
        // One place on is as likely as none, which a branch would guess wrongly.
        self.cursor += usize::from((self.cursor < last) & (self.places[self.cursor].cumulative <= mark));
        while self.cursor < last && self.places[self.cursor].cumulative <= mark {
            self.cursor += 1;
        }
        Some(&self.places[self.cursor].excursion)
    }

    pub fn get(&self, place: usize) -> Option<&Excursion> {
        self.places.get(place).map(|place| &place.excursion)
    }

    /// The survivor in a place, and how many of the shares (i + `offset`) / `count` fall to it or to one before it.
    #[inline]
    pub fn brood(&self, place: usize, count: u64, offset: f64) -> Option<(&Excursion, u64)> {
        let (own, last) = (self.places[..self.used].get(place)?, &self.places[self.used - 1]);
        let end = (own.cumulative / last.cumulative * f64::from(count as u32) + (1.0 - offset)) as u32;
        Some((&own.excursion, if place + 1 == self.used { count } else { count.min(end.into()) }))
    }

    pub fn slots_mut(&mut self) -> impl Iterator<Item = &mut Slot> {
        self.places[..self.used].iter_mut().flat_map(|place| place.excursion.slots_mut())
    }

    /// Empties the places without releasing their slots, which are about to be counted anew.
    pub fn forget(&mut self) {
        self.places.fill(Place::default());
        (self.used, self.cursor) = (0, 0);
    }
}

impl Persist for Population<'_> {
    fn persist(&mut self, cursor: &mut Cursor) {
        self.places.persist(cursor);
        // Only in a forged checkpoint does a place without weight hold anything.
        self.places.iter_mut().filter(|place| place.total == 0).for_each(|place| *place = Place::default());
        self.used = self.places.iter().rposition(|place| place.total > 0).map_or(0, |last| last + 1);
        self.cursor = 0;
    }
}
