//! What the repeats add up to beside their rates: the least error, the rate back, the free energy and the committor.

use core::ops::Range;

use super::plan::{A, B, Plan};
use super::sides::{self, Side};
use super::tally::Tally;
use super::wells::Turns;
use crate::base::codec::{Cursor, persist};
use crate::base::workspace::Carver;
use crate::estimation::warnings::FEWEST_REPEATS;
use crate::passage::scheme::MOST_WELLS;
use crate::passage::splitting::LEAST_DIFFERENCE;
use crate::passage::umbrella::{BINS, Umbrella};
use crate::statistics::contrast::Contrast;
use crate::statistics::exact_sum::ExactSum;
use crate::statistics::joint::Joint;
use crate::statistics::pool::{Moments, standard_error};
use crate::statistics::sums::{Sums, sums};

/// The relative variance of one round trip is at least that of the time at one of its ends, which is nearly exponential.
const LEAST_VARIANCE_OF_TRIP: f64 = 1.0;
/// The error of a time step alone makes ups and downs differ by far less than this share.
const LEAST_ASYMMETRY: f64 = 0.03;
/// A well that sends a chain back to where it came from by this much more than by chance makes the rate too high by as much.
const MOST_MEMORY: f64 = 0.2;
/// Further beyond the top, the wall changes the weight too much within a bin.
const BINS_BEYOND_TOP: usize = 3;

/// The free energy and the committor at one score, from the finished repeats of reactive flux.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ProfilePoint {
    /// The middle of a bin. They are evenly spaced, from within A to just beyond the top of the barrier, or with the rate
    /// back to within B.
    pub score: f64,
    /// In k_B T: minus the log of the score's density in equilibrium, where all of A's side has probability 1. If legs take
    /// unequal times, it is the density at the ends of legs. It is infinite for a bin that was never visited.
    pub free_energy: f64,
    /// Its standard error; infinite before there are two repeats.
    pub free_energy_error: f64,
    /// The share of the halves of shots from this bin that reached B before A; 0 if there were none. With wells, that
    /// ended above the bin's own barrier.
    pub committor: f64,
    /// Its standard error; infinite if there were none.
    pub committor_error: f64,
    /// Those shots, of two halves each.
    pub shots: u64,
}

sums! {
    /// Of one bin.
    pub struct Counts {
        pub visits: u64,
        /// The shots from it, those that joined the two sides of its barrier, and their ends on the far side.
        pub shots: u64,
        pub joins: u64,
        pub ends_beyond: u64,
        /// The shots with an end in A that peaked in it, and the excursions that they stand for. The last bin has B too.
        pub peaks: u64,
        pub excursions: ExactSum,
    }
}

sums! {
    pub struct Bin {
        shots: u64,
        joins: u64,
        ends_beyond: u64,
        visits: Moments,
    }
}

sums! {
    pub struct Whole {
        sides: [Side; 2],
        /// The clock of B, and the count of the transitions from there.
        clock_of_b: Moments,
        count_back: Joint,
        /// Pairs that agree in equilibrium: the mean height in A, by plain dynamics and by the chains' clock; and how often
        /// plain dynamics go up and down, at two lags.
        balances: [Contrast; 3],
        turns: [Turns; MOST_WELLS],
    }
}

pub struct Pooled<'a> {
    whole: Whole,
    bins: &'a mut [Bin],
}
persist!(Pooled<'_>: whole, bins);

/// The mean of so many numbers from 0 to 1, with this `sum` and sum of `squares`; and its standard error. That counts a 0
/// and a 1 more, so that a few numbers which agree do not look certain.
fn mean_of_shares(count: u64, sum: f64, squares: f64) -> (f64, f64) {
    let (count, padded) = (count as f64, count as f64 + 2.0);
    let variance = (squares + 1.0) / padded - ((sum + 1.0) / padded) * ((sum + 1.0) / padded);
    ((sum / count.max(1.0)).min(1.0), standard_error(variance / count))
}

fn least_variance(side: &Side) -> f64 {
    side.variances(LEAST_VARIANCE_OF_TRIP).into_iter().fold(0.0, f64::max)
}

impl<'a> Pooled<'a> {
    pub fn carve(carver: &mut Carver<'a>) -> Self {
        Self { whole: Whole::default(), bins: carver.take(&[BINS]) }
    }

    pub fn add_repeat(&mut self, tally: &Tally, ln_top: f64, counts: &[Counts], turns: &[Turns; MOST_WELLS]) {
        self.whole.turns.add(turns);
        let (ln_clock, ln_count) =
            (libm::log(tally.sides[B].clock), libm::log(tally.sides[B].count) - ln_top);
        sides::add_round(&mut self.whole.sides, tally, ln_top);
        let shares = [tally.plain.heights / tally.plain.time, tally.heights / tally.sides[A].clock];
        let moves = |lag: usize| [tally.plain.ups[lag] as f64, tally.plain.downs[lag] as f64];
        let pairs = [shares, moves(0), moves(1)];
        for (contrast, [first, second]) in self.whole.balances.iter_mut().zip(pairs) {
            contrast.add_ln(libm::log(first), libm::log(second));
        }
        self.whole.clock_of_b.add_ln(ln_clock);
        self.whole.count_back.add_ln(ln_count, ln_clock);
        for (bin, &Counts { visits, shots, joins, ends_beyond, .. }) in self.bins.iter_mut().zip(counts) {
            bin.add(&Bin { shots, joins, ends_beyond, visits: Moments::default() });
            bin.visits.add_ln(libm::log(visits as f64));
        }
    }

    pub fn merge(&mut self, cursor: &mut Cursor) {
        self.whole.add(&cursor.read());
        self.bins.iter_mut().for_each(|bin| bin.add(&cursor.read()));
    }

    pub fn clear(&mut self) {
        self.whole = Whole::default();
        self.bins.fill(Bin::default());
    }

    pub fn side_of_a(&self) -> &Side {
        &self.whole.sides[A]
    }

    /// The factor by which a pair of figures that agree in equilibrium differ, if that is beyond doubt.
    pub fn imbalance(&self, repeats: u64) -> Option<f64> {
        let mut pairs = self.whole.balances.iter().zip([LEAST_DIFFERENCE, LEAST_ASYMMETRY, LEAST_ASYMMETRY]);
        let ratio = pairs.find_map(|(pair, least)| pair.ratio_if_apart(repeats, least));
        ratio.filter(|_| repeats >= FEWEST_REPEATS)
    }

    /// A well that remembers from which side a chain came, by so many `errors`.
    pub fn remembering_well(&self, errors: f64) -> Option<usize> {
        let remembers = |(memory, error): (f64, f64)| memory > MOST_MEMORY.max(errors * error);
        self.whole.turns.iter().position(|turns| remembers(turns.memory())).map(|index| index + 1)
    }

    /// Of the mean of all repeats.
    pub fn least_variance(&self) -> f64 {
        least_variance(self.side_of_a())
    }

    /// Its logarithm, and the standard error of that.
    pub fn rate_back(&self, repeats: u64) -> Option<(f64, f64)> {
        let Whole { sides: [_, side], clock_of_b, count_back, .. } = &self.whole;
        let error = count_back.ratio(clock_of_b, repeats).1.max(standard_error(least_variance(side)));
        side.ln_rate().is_finite().then(|| (side.ln_rate(), error / side.time_over_clock()))
    }

    /// The share of the shots from the two bins at a top that joined its sides, and its standard error: at the worst top.
    pub fn score_quality(&self, umbrella: &Umbrella, plan: &Plan) -> (f64, f64) {
        let at_tops = plan.barriers().iter().map(|barrier| {
            let mut both = Bin::default();
            self.bins
                .iter()
                .skip(umbrella.knot(barrier.top).saturating_sub(1))
                .take(2)
                .for_each(|bin| both.add(bin));
            mean_of_shares(both.shots, both.joins as f64, both.joins as f64)
        });
        at_tops.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
    }

    pub fn bins_to_show(&self, umbrella: &Umbrella, plan: &Plan) -> Range<usize> {
        let end =
            if plan.is_two_sided { BINS } else { (umbrella.knot(plan.top) + BINS_BEYOND_TOP).min(BINS) };
        let (bins, is_visited) = (&self.bins[..end], |bin: &Bin| !bin.visits.is_zero());
        bins.iter().position(is_visited).unwrap_or(0)
            ..bins.iter().rposition(is_visited).map_or(0, |last| last + 1)
    }

    pub fn point(&self, bin: usize, umbrella: &Umbrella, plan: &Plan, repeats: u64) -> ProfilePoint {
        let Bin { shots, joins, ends_beyond, visits } = self.bins[bin];
        let ln_exposure =
            libm::log(plan.span / plan.leg_time * umbrella.spacing) + umbrella.ln_weight_of_bin(bin);
        let (score, free_energy) =
            (umbrella.score_at(bin as f64 + 0.5), ln_exposure - visits.ln_mean(repeats));
        let sum = ends_beyond as f64 / 2.0;
        let (committor, committor_error) = mean_of_shares(shots, sum, sum - joins as f64 / 4.0);
        ProfilePoint {
            score: if score.is_nan() { 0.0 } else { score },
            free_energy: if free_energy.is_nan() { f64::INFINITY } else { free_energy },
            free_energy_error: standard_error(visits.relative_variance(repeats)),
            committor,
            committor_error,
            shots,
        }
    }
}
