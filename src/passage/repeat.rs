//! A climb on a plan, which adapts nothing: a repeat, a rehearsal, or the trace of a path.

use super::driver::Slots;
use super::methods::{AnyMethod, Round};
use super::options::PassageOptions;
use super::plan::{Level, Plan};
use super::splitting::{Counted, FluxCounts, Pooled, RepeatSums, Samples, Tracing};
use crate::base::codec::record;
use crate::statistics::sums::Sums;

record! {
    pub struct Repeat {
        /// The levels closed so far, and the log of the rate or probability of passing the last.
        closed: usize,
        ln_passing: f64,
        /// What plain dynamics showed, and the time for which they counted.
        flux: FluxCounts,
        time: f64,
        method: AnyMethod,
        /// Of the last survivors: the share that is late, and their mean time since they left A.
        late: f64,
        duration: f64,
    }
}

fn ln(count: u64) -> f64 {
    libm::log(count as f64)
}

impl Repeat {
    pub fn new(plan: &Plan) -> Self {
        Self { method: AnyMethod::new(plan.shots), ..Self::default() }
    }

    /// The level to sample next.
    pub fn level(&self) -> usize {
        self.closed
    }

    /// Once it is over, the log of its estimate.
    pub fn ln_passing(&self) -> f64 {
        self.ln_passing
    }

    pub fn has_survivors(&self) -> bool {
        self.ln_passing > f64::NEG_INFINITY
    }

    /// Whether it has reached B, or died out.
    pub fn is_over(&self, plan: &Plan) -> bool {
        self.closed >= plan.levels || !self.has_survivors()
    }

    pub fn next_round(&self, plan: &Plan, levels: &[Level], options: &PassageOptions) -> Round {
        Round::of_level(
            plan,
            options,
            (self.closed, &levels[self.closed]),
            options.walker_count(),
            usize::MAX,
        )
    }

    /// A smaller round, which leaves slots for the frames of its survivors' paths.
    pub fn tracing_round(&self, plan: &Plan, levels: &[Level], options: &PassageOptions) -> Round {
        let level = levels[self.closed];
        let fewest = if plan.is_brute_force(options) { 4 } else { (16.0 / level.fraction) as u64 };
        let level = Level { tries: (level.tries / 4).max(fewest), ..level };
        Round::of_level(plan, options, (self.closed, &level), 1, self.method.tracing(plan, options).0)
    }

    pub fn tracing(&self, plan: &Plan, options: &PassageOptions) -> Tracing {
        self.method.tracing(plan, options).1
    }

    pub fn close_round(&mut self, round: &Round, samples: &mut Samples, slots: &mut Slots) -> Counted {
        let (counts, survivors) = (samples.take_counts(), samples.promote_hits(slots));
        let mut exposure = counts.tally.tries as f64;
        if let Round::Flux(round) = round {
            (self.flux, self.time) = (counts.flux, round.span * round.jobs as f64);
            exposure = self.time;
        }
        self.ln_passing += libm::log(survivors.weight / exposure);
        if survivors.weight > 0.0 {
            self.method.close_level(self.closed, &counts.tally, &survivors);
        }
        (self.closed, self.late, self.duration) = (self.closed + 1, survivors.late, survivors.time);
        Counted { tally: counts.tally, ln_passing: self.ln_passing }
    }

    /// The variance of its logarithm by its kinship, and by its fractions alone.
    pub fn variances(&self) -> [f64; 2] {
        let mut sums = RepeatSums::default();
        self.method.finish_repeat(&mut sums);
        [sums.kin_variance, sums.independent_variance].map(|sum| libm::exp(sum.ln()))
    }

    /// Pools what a repeat that is over has `counted` at its levels, and returns its sums.
    pub fn finish(&self, counted: &[Counted], pooled: &mut [Pooled]) -> RepeatSums {
        let (counted, ln_value, flux) = (&counted[..self.closed], self.ln_passing, self.flux);
        for (pooled, counted) in pooled.iter_mut().zip(counted) {
            pooled.tally.add(&counted.tally);
            pooled.passing.add_ln(counted.ln_passing);
        }
        let mut sums = RepeatSums { counts: flux, ..RepeatSums::default() };
        sums.duration.add_ln(ln_value + libm::log(self.duration), ln_value);
        self.method.finish_repeat(&mut sums);
        if self.time > 0.0 {
            let ln_time = libm::log(self.time);
            sums.flux.add_ln(ln(flux.exits) - ln_time);
            sums.halves[0]
                .add_ln(ln(counted[0].tally.hits.saturating_sub(flux.late_hits)), ln(flux.late_hits));
            sums.halves[1]
                .add_ln(ln_value + libm::log1p(-self.late.min(1.0)), ln_value + libm::log(self.late));
            for (level, (contrast, passed)) in (1..pooled.len()).zip(sums.passing.iter_mut().zip(flux.passed))
            {
                contrast.add_ln(
                    ln(passed) - ln_time,
                    counted.get(level).map_or(f64::NEG_INFINITY, |level| level.ln_passing),
                );
            }
        }
        sums
    }
}
