//! The survivors of a level, in a fixed number of places.
//!
//! Each hit has a place of its own for as long as there is room. After that, neighbouring trials share one: in twos,
//! in fours and so on, as few as will fit. A place keeps one of its hits, chosen by weight, which then carries the
//! weight of them all. So a level may have any number of hits, in any order, and the estimate stays unbiased.

use super::excursion::{Excursion, GENERATIONS};
use crate::base::codec::{Cursor, Persist, persist};
use crate::base::simd::Vector;
use crate::base::workspace::Carver;
use crate::passage::driver::{Slot, Slots};
use crate::random::normal::exponential;

#[derive(Clone, Copy, Default)]
struct Place {
    /// That of any of its hits.
    key: u64,
    /// The sum of the values offered; an integer, so that their order does not matter.
    total: u64,
    /// The strength and the promise of the offer that is kept.
    strength: f64,
    promise: u32,
    /// Places are moved to stay in the order of their keys, and excursions are too large for that.
    excursion: u32,
    /// Once the level is closed: the weight of this place and of all before it.
    weight_so_far: f64,
}
persist!(Place: key, total, strength, promise);

impl Place {
    fn weight(&self) -> f64 {
        self.total as f64 / f64::from(self.promise.max(1))
    }
}

/// A hit's claim to a place.
#[derive(Clone, Copy, Default)]
pub struct Offer {
    /// Where it stands among the other hits.
    key: u64,
    value: u64,
    promise: u32,
    strength: f64,
}

impl Offer {
    /// A hit with twice the `promise` is twice as likely to be kept, and then carries half the weight.
    /// The strongest offer wins, which is each in proportion to weight x promise.
    #[inline]
    pub fn new(key: u64, weight: u64, promise: u32, random: u64) -> Self {
        let value = (weight * u64::from(promise)) as i64 as f64;
        Self::with_strength(key, weight, promise, Self::strength(value, f64::bits(random)))
    }

    /// From weight x promise, and the bits of a random word.
    #[inline(always)]
    pub fn strength<V: Vector>(value: V, random: V) -> V {
        value / exponential(random.xor(V::bits(u64::MAX)))
    }

    #[inline]
    pub fn with_strength(key: u64, weight: u64, promise: u32, strength: f64) -> Self {
        Self { key, value: weight * u64::from(promise), promise, strength }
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
    /// Those in use come first. Each excursion belongs to one, and holds no slots while that is free.
    places: &'a mut [Place],
    excursions: &'a mut [Excursion],
    used: usize,
    /// The places that the level may use.
    room: usize,
    /// Stands for a survivor that does not exist.
    none: Excursion,
    /// Hits share a place if their keys differ in no more than so many of the last bits.
    shift: u32,
    /// Where the last search ended.
    cursor: usize,
}

impl<'a> Population<'a> {
    pub fn carve(carver: &mut Carver<'a>, places: usize) -> Self {
        let mut population =
            Self { places: carver.take(&[places]), excursions: carver.take(&[places]), ..Self::default() };
        population.forget();
        population
    }

    pub fn set_room(&mut self, places: usize) {
        self.room = places.clamp(1, self.places.len());
    }

    /// The place for a key, or where one would go. Hits come nearly in order.
    #[inline]
    fn find(&self, key: u64) -> Result<usize, usize> {
        let group = |key: u64| key >> self.shift;
        match self.places[..self.used].iter().rposition(|place| group(place.key) <= group(key)) {
            Some(index) if group(self.places[index].key) == group(key) => Ok(index),
            before => Err(before.map_or(0, |index| index + 1)),
        }
    }

    /// Whether an offer beats all so far. If not, its states need not be saved.
    #[inline]
    pub fn wants(&self, offer: &Offer) -> bool {
        !self.find(offer.key).is_ok_and(|index| offer.strength <= self.places[index].strength)
    }

    pub fn offer(&mut self, offer: &Offer, excursion: &Excursion, slots: &mut Slots) {
        let key = offer.key;
        let index = loop {
            match self.find(key) {
                Ok(index) => break index,
                Err(index) if self.used < self.room => break self.open(index, key),
                Err(_) if self.shift < u64::BITS - 1 => self.double_up(key, slots),
                Err(_) => return,
            }
        };
        let place = &mut self.places[index];
        place.total = place.total.saturating_add(offer.value);
        if offer.strength > place.strength {
            let kept = &mut self.excursions[place.excursion as usize];
            core::mem::replace(kept, excursion.share(slots)).release(slots);
            (place.key, place.strength, place.promise) = (key, offer.strength, offer.promise);
        }
    }

    #[inline]
    fn open(&mut self, index: usize, key: u64) -> usize {
        let excursion = self.places[self.used].excursion;
        (index..self.used).rev().for_each(|later| self.places.swap(later, later + 1));
        self.places[index] = Place { key, excursion, ..Place::default() };
        self.used += 1;
        index
    }

    /// Doubles how many neighbours share, as often as it takes until two places become one or `key` has one.
    #[cold]
    fn double_up(&mut self, key: u64, slots: &mut Slots) {
        let (mut nearest, mut before) = (u64::MAX, key);
        for place in &self.places[..self.used] {
            (nearest, before) = (nearest.min(place.key ^ before).min(place.key ^ key), place.key);
        }
        self.shift = (u64::BITS - nearest.leading_zeros()).clamp(self.shift + 1, u64::BITS - 1);
        let mut last = 0;
        for index in 1..self.used {
            if self.places[index].key >> self.shift != self.places[last].key >> self.shift {
                last += 1;
                self.places.swap(last, index);
                continue;
            }
            if self.places[index].strength > self.places[last].strength {
                self.places.swap(last, index);
            }
            self.places[last].total = self.places[last].total.saturating_add(self.places[index].total);
            self.excursions[self.places[index].excursion as usize].release(slots);
        }
        self.used = last + 1;
    }

    /// Opens all places at once, for keys that are their numbers. That spares all searching, where a step costs
    /// less than a search; but where hits come in bunches, many places stay empty while others are shared.
    pub fn fix_places(&mut self) {
        (self.used..self.room).for_each(|index| _ = self.open(index, index as u64));
    }

    /// Counts an offer for a fixed place. If it is the strongest, its hit must be kept too.
    #[inline(always)]
    pub fn bid(&mut self, offer: &Offer) {
        let Some(place) = self.places[..self.used].get_mut(offer.key as usize) else { return };
        place.total = place.total.saturating_add(offer.value);
        place.strength = offer.strength.larger(place.strength);
    }

    /// Whether an offer that has been bid is the strongest.
    #[inline(always)]
    pub fn is_won_by(&self, offer: &Offer) -> bool {
        self.places[..self.used].get(offer.key as usize).is_some_and(|place| offer.strength == place.strength)
    }

    /// Keeps the hit of an offer that has won a fixed place, with the holds that it has.
    #[inline(always)]
    pub fn keep(&mut self, offer: &Offer, excursion: Excursion, slots: &mut Slots) {
        let place = &mut self.places[offer.key as usize];
        let kept = &mut self.excursions[place.excursion as usize];
        kept.release(slots);
        (*kept, place.promise) = (excursion, offer.promise);
    }

    /// Leaves out the fixed places that have no survivor.
    fn close_ranks(&mut self, slots: &mut Slots) {
        let mut filled = 0;
        for index in 0..self.used {
            if self.places[index].total > 0 {
                self.places.swap(filled, index);
                filled += 1;
            } else {
                self.excursions[self.places[index].excursion as usize].release(slots);
            }
        }
        self.used = filled;
    }

    pub fn clear(&mut self, slots: &mut Slots) {
        self.places[..self.used]
            .iter()
            .for_each(|place| self.excursions[place.excursion as usize].release(slots));
        (self.used, self.shift, self.cursor) = (0, 0, 0);
    }

    /// Ends the offers, and makes ready for [`Self::at`].
    pub fn close(&mut self, slots: &mut Slots) -> Survivors {
        self.close_ranks(slots);
        let (mut sums, mut families) = (Survivors::default(), [(0, 0.0); GENERATIONS]);
        for place in &mut self.places[..self.used] {
            let excursion = &self.excursions[place.excursion as usize];
            let weight = place.weight();
            sums.weight += weight;
            place.weight_so_far = sums.weight;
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

    /// The place that lies a `share` of the way through the weight. Shares should come in rising order.
    #[inline]
    pub fn at(&mut self, share: f64) -> usize {
        let Some(last) = self.used.checked_sub(1) else { return 0 };
        let mark = share * self.places[last].weight_so_far;
        if self.cursor > 0 && self.places[self.cursor - 1].weight_so_far > mark {
            self.cursor = 0;
        }
        // One place on is as likely as none, which a branch would guess wrongly.
        self.cursor += usize::from((self.cursor < last) & (self.places[self.cursor].weight_so_far <= mark));
        while self.cursor < last && self.places[self.cursor].weight_so_far <= mark {
            self.cursor += 1;
        }
        self.cursor
    }

    /// A place that is free has an empty excursion.
    #[inline]
    pub fn get(&self, place: usize) -> &Excursion {
        self.places[..self.used]
            .get(place)
            .map_or(&self.none, |place| &self.excursions[place.excursion as usize])
    }

    /// The survivors of a level that is closed, with their weights.
    pub fn survivors(&self) -> impl Iterator<Item = (&Excursion, f64)> + Clone {
        self.places[..self.used]
            .iter()
            .map(|place| (&self.excursions[place.excursion as usize], place.weight()))
    }

    /// How many of the shares (i + `offset`) / `count` fall to a place that is in use, or to one before it.
    #[inline]
    pub fn shares_up_to(&self, place: usize, count: u64, offset: f64) -> Option<u64> {
        let (own, last) = (self.places[..self.used].get(place)?, &self.places[self.used - 1]);
        let end = (own.weight_so_far / last.weight_so_far * f64::from(count as u32) + (1.0 - offset)) as u32;
        Some(if place + 1 == self.used { count } else { count.min(end.into()) })
    }

    pub fn slots_mut(&mut self) -> impl Iterator<Item = &mut Slot> {
        self.excursions.iter_mut().flat_map(Excursion::slots_mut)
    }

    /// Empties the places without releasing their slots, which are about to be counted anew.
    pub fn forget(&mut self) {
        self.places
            .iter_mut()
            .zip(0..)
            .for_each(|(place, excursion)| *place = Place { excursion, ..Place::default() });
        self.excursions.fill(Excursion::default());
        (self.used, self.shift, self.cursor) = (0, 0, 0);
    }
}

impl Persist for Population<'_> {
    fn persist(&mut self, cursor: &mut Cursor) {
        self.used.persist(cursor);
        self.shift.persist(cursor);
        (self.used, self.shift, self.cursor) =
            (self.used.min(self.places.len()), self.shift.min(u64::BITS - 1), 0);
        let (used, free) = self.places.split_at_mut(self.used);
        let mut weight = 0.0;
        for place in used {
            place.persist(cursor);
            self.excursions[place.excursion as usize].persist(cursor);
            weight += place.weight();
            place.weight_so_far = weight;
        }
        for place in free {
            Place::default().persist(cursor);
            Excursion::default().persist(cursor);
            self.excursions[place.excursion as usize] = Excursion::default();
        }
    }
}
