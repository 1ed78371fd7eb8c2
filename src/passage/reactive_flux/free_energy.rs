//! The pilot's idea of the free energy F along the score, in k_B T, and the umbrella that it makes of that.
//!
//! Each knot learns the rise of F from the visits to its two bins alone, as in Berg's multicanonical recursion, so an early
//! mistake stays where it was made and is soon forgotten. Where little is known, each rise is taken to be a little less than
//! the one before. So the umbrella ends in a soft wall just beyond what has been seen, and a chain never falls off the top,
//! however deep B is.

use core::ops::Range;

use super::landscape::Landscape;
use super::plan::{A, B, Plan};
use super::pooled::Counts;
use super::shot::SETTLING_CYCLES;
use super::tally::Plain;
use super::wells::{Barrier, Core};
use crate::base::codec::{Cursor, Persist, record};
use crate::base::workspace::Carver;
use crate::passage::umbrella::{BINS, UMBRELLA_KNOTS, Umbrella};

/// The bin of A's mean score. The umbrella is flat below it.
const HOME: usize = 8;
/// The width of a bin, in standard deviations of the score in A.
const WIDTH: f64 = 0.5;
/// Of a wall, in k_B T for a bin squared. It is that of A itself, so the engine's time step is short enough for it.
const STIFFNESS: f64 = WIDTH * WIDTH;
/// The weight of what is taken for granted, which is that of four visits to each bin.
const PRIOR_WEIGHT: f64 = 2.0;
/// While B is sought, the umbrella rises by this much more than F in each bin, which keeps the chains at its end.
const TILT: f64 = 0.25;
/// A system has settled where F is below this share of the barrier, or below so many k_B T.
const SETTLED_SHARE: f64 = 0.25;
const SETTLED_ENERGY: f64 = 1.5;
/// B has a bottom once F has risen from there by so many k_B T. It has none if it lies so far below A.
const RISE_BEYOND_BOTTOM: f64 = 2.0;
const DEEPEST_BOTTOM: f64 = 40.0;
/// A well stays one until its depth is this much below that which it took to become one, and is looked for from the start.
/// Otherwise the noise in F would make it come and go.
const MARGIN_OF_DEPTH: f64 = 1.0;
/// The bins on each side of a knot have their middles within this many.
const MARGIN_OF_KNOT: f64 = 0.6;

record! {
    pub struct Knot {
        /// The sums over rounds of a weight, and of that times the rise of F from one bin to the next.
        weight: f64,
        rises: f64,
    }
}

pub struct FreeEnergy<'a> {
    knots: &'a mut [Knot],
}

/// Means over the states that a chain will visit.
pub struct Shares {
    /// What a leg adds to the clock, in legs; and the chance of a shot, over that at the top.
    pub clock: f64,
    pub shots: f64,
}

#[derive(PartialEq)]
pub enum Bottom {
    Sought,
    Found,
    None,
}

impl<'a> FreeEnergy<'a> {
    pub fn carve(carver: &mut Carver<'a>) -> Self {
        Self { knots: carver.take(&[UMBRELLA_KNOTS]) }
    }

    /// Lays out the bins for a score with this `mean` and `spread` in A. One that moves in coarser steps gets a bin for each.
    pub fn begin(&mut self, (mean, spread): (f64, f64), plain: &Plain, umbrella: &mut Umbrella) {
        let step = 1.0 / plain.fineness;
        umbrella.spacing = step.max(WIDTH * spread);
        let middle = plain.score + umbrella.spacing * libm::round((mean - plain.score) / umbrella.spacing);
        umbrella.low = middle - (HOME as f64 + 0.5) * umbrella.spacing;
        umbrella.slopes.fill(0.0);
        umbrella.integrate();
        self.knots.fill(Knot::default());
    }

    /// Takes in a round's visits. What was known before keeps a share of its weight: one for the knots that were not
    /// visited, and one for those that were.
    pub fn learn(&mut self, counts: &[Counts], umbrella: &Umbrella, memories: [f64; 2]) {
        for (index, knot) in self.knots.iter_mut().enumerate().take(BINS).skip(HOME + 1) {
            let visits = [counts[index - 1].visits, counts[index].visits];
            let memory = memories[usize::from(visits != [0, 0])];
            *knot = Knot { weight: memory * knot.weight, rises: memory * knot.rises };
            if visits != [0, 0] {
                // A bin that is shunned beside one that is full says much, so the weight is their geometric mean.
                let [below, above] = visits.map(|visits| visits as f64 + 0.5);
                let (weight, lift) = (
                    libm::sqrt(below * above) / 2.0,
                    umbrella.ln_weight_of_bin(index) - umbrella.ln_weight_of_bin(index - 1),
                );
                knot.weight += weight;
                knot.rises += weight * (lift + libm::log(below / above));
            }
        }
    }

    /// Makes the bins twice as wide if the chains have come near the last. The umbrella must then be shaped anew.
    pub fn make_room(&mut self, counts: &[Counts], umbrella: &mut Umbrella) {
        if counts[BINS - HOME..].iter().all(|bin| bin.visits == 0) {
            return;
        }
        for index in HOME + 1..UMBRELLA_KNOTS {
            let mut merged = Knot::default();
            for (knot, share) in self.knots.iter().skip(2 * index - HOME - 1).zip([0.5, 1.0, 0.5]) {
                merged.weight += share * knot.weight;
                merged.rises += share * 2.0 * knot.rises;
            }
            self.knots[index] = merged;
        }
        umbrella.low -= HOME as f64 * umbrella.spacing;
        umbrella.spacing *= 2.0;
    }

    /// For each knot above home: its number, the rise of F in a bin there, and F.
    fn profile(&self) -> impl Iterator<Item = (usize, f64, f64)> {
        self.knots.iter().enumerate().skip(HOME + 1).scan((0.0, 0.0), |(rise, energy), (index, knot)| {
            let next = (knot.rises + PRIOR_WEIGHT * (*rise - STIFFNESS)) / (knot.weight + PRIOR_WEIGHT);
            (*rise, *energy) = (next, *energy + (*rise + next) / 2.0);
            Some((index, next, *energy))
        })
    }

    /// An umbrella that leads on towards B.
    pub fn shape_for_climb(&self, umbrella: &mut Umbrella) {
        self.profile().for_each(|(index, rise, _)| umbrella.slopes[index] = (rise + TILT) / umbrella.spacing);
        umbrella.integrate();
    }

    fn energies(&self) -> [f64; UMBRELLA_KNOTS] {
        let mut energies = [0.0; UMBRELLA_KNOTS];
        self.profile().for_each(|(index, _, energy)| energies[index] = energy);
        energies
    }

    /// Short of the `edge_of_b`, with the wells of at least this `depth`; and with shallower ones too, up to the number that is
    /// `known`.
    fn landscape(&self, (edge_of_b, depth): (f64, f64), known: usize, umbrella: &Umbrella) -> Landscape {
        let (energies, last) = (self.energies(), (umbrella.place(edge_of_b) as usize).min(BINS));
        let find = |depth: f64| Landscape::find(&energies, HOME..=last, depth);
        let has_all = |found: &Landscape| found.wells() >= known;
        let shallower =
            find(depth).filter(has_all).or_else(|| find(depth - MARGIN_OF_DEPTH / 2.0).filter(has_all));
        let deeper = (0..BINS).map(|more| depth - MARGIN_OF_DEPTH + more as f64).chain([f64::INFINITY]);
        shallower.or_else(|| deeper.into_iter().find_map(find)).unwrap_or_default()
    }

    /// Among the knots from the `top` on that rest on visits: that of the lowest F, that F, and the most that F rises after.
    fn lowest(&self, top: usize) -> (usize, f64, f64) {
        let known =
            self.profile().filter(|knot| knot.0 >= top && self.knots[knot.0].weight >= PRIOR_WEIGHT / 2.0);
        known.fold((top, f64::INFINITY, 0.0), |(bottom, least, rise), (index, _, energy)| {
            match energy < least {
                true => (index, energy, 0.0),
                false => (bottom, least, rise.max(energy - least)),
            }
        })
    }

    /// `sought` is the edge of B, and the least depth of a well.
    pub fn bottom(&self, sought: (f64, f64), umbrella: &Umbrella) -> Bottom {
        match self.lowest(self.landscape(sought, usize::MAX, umbrella).last_top()) {
            (_, least, _) if least < -DEEPEST_BOTTOM => Bottom::None,
            (.., rise) if rise > RISE_BEYOND_BOTTOM => Bottom::Found,
            _ => Bottom::Sought,
        }
    }

    /// An umbrella that is F up to its last top, or for a survey up to B, with a wall from there. Or if the plan is two-sided,
    /// up to the bottom of B, beyond which F itself is the wall.
    pub fn shape(
        &self,
        sought: (f64, f64),
        is_survey: bool,
        umbrella: &mut Umbrella,
        plan: &mut Plan,
    ) -> Shares {
        let landscape =
            self.landscape(sought, if plan.top == f64::MAX { usize::MAX } else { plan.wells }, umbrella);
        let (first_top, top) = (landscape.tops[0], landscape.last_top());
        let (far_end, stiffness) = if plan.is_two_sided {
            (self.lowest(top).0, 0.0)
        } else {
            (if is_survey { top.max(umbrella.knot(sought.0)) } else { top }, STIFFNESS)
        };
        for (index, rise, _) in self.profile() {
            let lift =
                if index <= far_end { rise } else { rise.min(0.0) - stiffness * (index - far_end) as f64 };
            umbrella.slopes[index] = lift / umbrella.spacing;
        }
        if !plan.is_pushed {
            favour_slopes(far_end, umbrella);
        }
        umbrella.integrate();
        let (ln_weights, score) = (&umbrella.ln_weights, |knot: usize| umbrella.score_at(knot as f64));
        (plan.top, plan.far_end) = (score(top), score(far_end));
        self.place_wells(&landscape, umbrella, plan);
        let is_high = |knot: usize, bottom: usize, top: usize| {
            ln_weights[knot] - ln_weights[bottom] > settled_height(ln_weights[top] - ln_weights[bottom])
        };
        let settled_in_a =
            (HOME + 1..first_top).find(|&knot| is_high(knot, HOME, first_top)).unwrap_or(first_top);
        let settled_in_b = (top..far_end).rev().find(|&knot| is_high(knot, far_end, top)).unwrap_or(top);
        (plan.settled_scores[A], plan.settled_scores[B]) = (score(settled_in_a), score(settled_in_b));

        // The half of A below home, at F = 0, is as wide as that of a normal density.
        let below = libm::sqrt(core::f64::consts::FRAC_PI_2) / WIDTH;
        let (mut all, mut clock, mut shots) = (below, below, 0.0);
        for (index, _, energy) in self.profile() {
            let density = libm::exp(ln_weights[index] - energy);
            if index <= far_end || self.knots[index].weight > 0.0 {
                all += density;
                clock += if index < first_top { libm::exp(-energy) } else { 0.0 };
                shots += density * plan.share_of_chance(score(index), ln_weights[index]);
            }
        }
        Shares { clock: clock / all, shots: shots / all }
    }

    fn place_wells(&self, Landscape { bottoms, tops }: &Landscape, umbrella: &Umbrella, plan: &mut Plan) {
        let (energies, score) = (self.energies(), |knot: usize| umbrella.score_at(knot as f64));
        let width = |bottom: usize, knots: Range<usize>| {
            knots.map(|knot| libm::exp(energies[bottom] - energies[knot])).sum::<f64>()
        };
        let width_of_a = 2.0 * width(HOME, HOME..tops[0]) - 1.0;
        (plan.wells, plan.cores, plan.barriers) = (tops.len() - 1, Default::default(), Default::default());
        for (barrier, &top) in plan.barriers.iter_mut().zip(tops) {
            *barrier = Barrier { top: score(top), ln_top: umbrella.ln_weights[top] };
        }
        plan.ln_top = plan.barriers().iter().map(|barrier| barrier.ln_top).fold(f64::MIN, f64::max);
        for (index, (&bottom, tops)) in bottoms[1..].iter().zip(tops.windows(2)).enumerate() {
            let height = settled_height(energies[tops[0]].min(energies[tops[1]]) - energies[bottom]);
            let is_low = |knot: &usize| energies[*knot] - energies[bottom] <= height;
            let (low, high) = (
                (tops[0]..bottom).rev().take_while(is_low).last(),
                (bottom..tops[1]).take_while(is_low).last(),
            );
            // A cycle is as much longer than A's as the well is wider.
            let slowness = width(bottom, tops[0]..tops[1]) / width_of_a;
            let margin = MARGIN_OF_KNOT * umbrella.spacing;
            plan.cores[index] = Core {
                low: score(low.unwrap_or(bottom)) - margin,
                high: score(high.unwrap_or(bottom)) + margin,
                bottom: score(bottom),
                margin,
                legs: plan.cycles(SETTLING_CYCLES as f64 * slowness.max(1.0)),
            };
        }
    }
}

/// The height above a bottom below which a system may have settled there, beside a `barrier` of this height.
fn settled_height(barrier: f64) -> f64 {
    SETTLED_ENERGY.max(SETTLED_SHARE * barrier)
}

/// A slice move changes F by about k_B T wherever it is made, and takes most legs where F is level. So its visits should be
/// even in F, and not in the score: this adds the log of F's steepness to b.
fn favour_slopes(far_end: usize, Umbrella { slopes, spacing, .. }: &mut Umbrella) {
    let ln_steepness = |slope: f64| libm::log(libm::hypot(slope * *spacing, WIDTH));
    let mut below = ln_steepness(0.0);
    for index in HOME + 1..=far_end {
        let above =
            ln_steepness(if index < far_end { (slopes[index] + slopes[index + 1]) / 2.0 } else { 0.0 });
        slopes[index] += (above - core::mem::replace(&mut below, above)) / *spacing;
    }
}

impl Persist for FreeEnergy<'_> {
    fn persist(&mut self, cursor: &mut Cursor) {
        self.knots.persist(cursor);
    }
}
