//! A pass on the pilot's levels, which adapts nothing.

use super::kinship::Kinship;
use super::levels::{Census, Level, Tally};
use super::options::Shots;
use super::pieces::Findings;
use super::population::Survivors;
use super::round::{Job, Round};
use super::sums::Sums;
use crate::base::codec::record;

record! {
    pub struct Repeat {
        /// The levels closed so far.
        closed: usize,
        /// What plain dynamics showed, and the time for which they counted.
        census: Census,
        time: f64,
        kinship: Kinship,
        /// Of the last survivors: the share that is late, and their mean time since they left A.
        late: f64,
        duration: f64,
    }
}

fn ln(count: u64) -> f64 {
    libm::log(count as f64)
}

/// Sets and returns the log of the rate or probability of passing a `level`, from that of the one below.
pub fn note_passing(
    level: usize,
    round: &Round,
    tally: &Tally,
    survivors: &Survivors,
    levels: &mut [Level],
) -> f64 {
    let exposure = if round.job == Job::Strand { round.span * round.jobs as f64 } else { tally.tries as f64 };
    let below = level.checked_sub(1).map_or(0.0, |below| levels[below].ln_passing);
    levels[level].ln_passing = below + libm::log(survivors.weight / exposure);
    levels[level].ln_passing
}

impl Repeat {
    /// The level to sample next.
    pub fn level(&self) -> usize {
        self.closed
    }

    pub fn close_level(
        &mut self,
        round: &Round,
        findings: &Findings,
        survivors: &Survivors,
        levels: &mut [Level],
    ) {
        let (level, tally) = (self.closed, &findings.tally);
        if round.job == Job::Strand {
            (self.census, self.time) = (findings.census, round.span * round.jobs as f64);
        }
        levels[level].tally = *tally;
        note_passing(level, round, tally, survivors, levels);
        if round.shots == Shots::Forward && survivors.weight > 0.0 {
            self.kinship.add_level(level, tally, survivors);
        }
        (self.closed, self.late, self.duration) = (level + 1, survivors.late, survivors.time);
    }

    /// Pools the levels of a repeat that has reached B or died out. Returns the log of its estimate, and its sums.
    pub fn finish(&self, levels: &mut [Level]) -> (f64, Sums) {
        for level in &mut levels[..self.closed] {
            level.pooled.add(&level.tally);
            level.passing.add_ln(level.ln_passing);
        }
        let passing = |level: usize| {
            levels[..self.closed].get(level).map_or(f64::NEG_INFINITY, |level| level.ln_passing)
        };
        let (ln_value, census) = (passing(levels.len() - 1), self.census);
        let mut sums = Sums { census, ..Sums::default() };
        let ln_duration = ln_value + libm::log(self.duration);
        sums.duration.add_ln(ln_duration);
        sums.duration_by_rate.add_ln(ln_duration + ln_value);
        sums.kin_variance.add_ln(libm::log(self.kinship.variance()));
        sums.independent_variance.add_ln(libm::log(self.kinship.independent_variance()));
        if self.time > 0.0 {
            let ln_time = libm::log(self.time);
            sums.flux.add_ln(ln(census.exits) - ln_time);
            sums.halves[0]
                .add_ln(ln(levels[0].tally.hits.saturating_sub(census.late_hits)), ln(census.late_hits));
            sums.halves[1]
                .add_ln(ln_value + libm::log1p(-self.late.min(1.0)), ln_value + libm::log(self.late));
            for (level, passed) in
                [(1, census.passed_1), (2, census.passed_2)].into_iter().take(levels.len() - 1)
            {
                sums.passing[level - 1].add_ln(ln(passed) - ln_time, passing(level));
            }
        }
        (ln_value, sums)
    }
}
