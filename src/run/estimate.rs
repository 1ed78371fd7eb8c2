//! The probability, as far as it is known.

use super::Run;
use super::progress::Pilot;
use crate::estimation::status::Status;
use crate::statistics::ledger::{Stage, paper_variance, pilot_ln_p, pilot_variance};
use crate::statistics::student::{NORMAL_95, student_95};

/// A bound from the pilot alone allows this many of its standard errors, which tend to be too small.
const BOUND_ERRORS: f64 = 4.0;

/// What a run knows of p. No field is ever NaN.
///
/// With two or more repeats it is their mean. With fewer it is the pilot's estimate with the paper's error.
/// If the pilot has not reached the target, `p` is 0 and only the top of the interval means anything.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// See [`Run::status`].
    pub status: Status,
    /// Whether the run has no [`warnings`](Run::warnings). Do not use an estimate that is not reliable.
    pub reliable: bool,
    /// The probability. Below 1e-308 it underflows, and `ln_p` does not.
    pub p: f64,
    /// Its natural logarithm.
    pub ln_p: f64,
    /// The standard error of `ln_p`.
    pub rel_error: f64,
    /// The 95% interval of `ln_p`.
    pub ln_ci95: [f64; 2],
    /// The error by the paper's formula, which takes the levels to be independent and so is too small.
    pub paper_rel_error: f64,
    /// The pilot's own estimate: the paper's single adaptive pass.
    pub pilot_ln_p: f64,
    /// The paper's error of that.
    pub pilot_rel_error: f64,
    /// The finished repeats.
    pub repeats: u64,
    /// Every step computed, the pilot's included. For a black box, `steps` for each score; for a host's own
    /// sampler, one.
    pub steps: u64,
    /// NaN scores that were rejected, under `reject_nan`.
    pub rejected_nans: u64,
    /// Proposals that blew up on the upper rungs of a ladder, and were rejected.
    pub unstable_proposals: u64,
}

impl Run<'_> {
    pub(super) fn has_repeats(&self) -> bool {
        self.totals.sums.repeats >= 2 && !self.totals.sums.p.is_zero()
    }

    /// The error of the mean of the repeats. Even repeats that all agree resolve no more than one sample.
    pub(super) fn rel_error(&self) -> f64 {
        let sums = &self.totals.sums;
        let last = self.closed_levels().iter().rfind(|level| level.plan.stage != Stage::Visits);
        let resolution = last.map_or(0.0, |level| 1.5 / level.samples().max(1) as f64);
        libm::sqrt(sums.p.relative_variance(sums.repeats)).max(resolution)
    }

    /// The estimate so far. It can be read at any time.
    pub fn estimate(&self) -> Estimate {
        let (levels, sums, work) = (self.closed_levels(), &self.totals.sums, self.work());
        let (climbed, pilot_error) = (pilot_ln_p(levels), libm::sqrt(pilot_variance(levels) + 0.0));
        let has_arrived = self.progress.pilot == Pilot::Finished;
        let (pilot_ln_p, pilot_rel_error, paper_rel_error) = match has_arrived {
            true => (climbed, pilot_error, libm::sqrt(paper_variance(levels))),
            false => (f64::NEG_INFINITY, f64::INFINITY, f64::INFINITY),
        };
        let (ln_p, rel_error, multiplier) = match self.has_repeats() {
            true => (sums.p.ln_mean(sums.repeats).min(0.0), self.rel_error(), student_95(sums.repeats - 1)),
            false => (pilot_ln_p, pilot_rel_error, NORMAL_95),
        };
        let [low, high] = match has_arrived {
            true => [ln_p - multiplier * rel_error, ln_p + multiplier * rel_error],
            false => {
                [f64::NEG_INFINITY, climbed + BOUND_ERRORS * pilot_error + self.ln_bound_of_presampling()]
            }
        };
        Estimate {
            status: self.status(),
            reliable: self.warnings().next().is_none(),
            p: libm::exp(ln_p),
            ln_p,
            rel_error,
            ln_ci95: [low, high.min(0.0)],
            paper_rel_error,
            pilot_ln_p,
            pilot_rel_error,
            repeats: sums.repeats,
            steps: work.steps,
            rejected_nans: work.rejected_nans,
            unstable_proposals: work.unstable,
        }
    }

    /// If none of N independent draws rose at all, p < 3 / N at 95%. No such rule holds for chains.
    fn ln_bound_of_presampling(&self) -> f64 {
        let draws = self.progress.sweep as f64 * self.settings.lanes as f64;
        if self.progress.pilot == Pilot::Stuck && self.progress.levels == 0 {
            libm::log(3.0 / draws)
        } else {
            0.0
        }
    }
}
