//! The probability, as far as it is known.

use super::Run;
use crate::climbing::progress::{Pilot, Progress};
use crate::estimation::sampler::Sampler;
use crate::estimation::status::Status;
use crate::estimation::totals::Mean;
use crate::statistics::ledger::{paper_variance, pilot_ln_p, pilot_variance};
use crate::statistics::student::NORMAL_95;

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
    /// The estimate so far. It can be read at any time.
    pub fn estimate(&self) -> Estimate {
        let (levels, totals) = (self.course().closed_levels(), self.totals());
        let work = self.climber().work(totals.sums());
        let (climbed, pilot_error) = (pilot_ln_p(levels), libm::sqrt(pilot_variance(levels) + 0.0));
        let has_arrived = self.course().progress().pilot == Pilot::Finished;
        let (pilot_ln_p, pilot_rel_error, paper_rel_error) = match has_arrived {
            true => (climbed, pilot_error, libm::sqrt(paper_variance(levels))),
            false => (f64::NEG_INFINITY, f64::INFINITY, f64::INFINITY),
        };
        let mean = totals.mean(self.climber().error_floor(), 0.0);
        let Mean { ln: ln_p, rel_error, ln_ci95 } =
            mean.unwrap_or(Mean::new(pilot_ln_p, pilot_rel_error, NORMAL_95));
        let [low, high] = match has_arrived {
            true => ln_ci95,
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
            repeats: totals.repeats(),
            steps: work.steps,
            rejected_nans: work.rejected_nans,
            unstable_proposals: work.unstable,
        }
    }

    /// If none of N independent draws rose at all, p < 3 / N at 95%. No such rule holds for chains.
    fn ln_bound_of_presampling(&self) -> f64 {
        let Progress { pilot, levels, sweep, .. } = *self.course().progress();
        let draws = sweep as f64 * self.course().settings().lanes as f64;
        if pilot == Pilot::Stuck && levels == 0 { libm::log(3.0 / draws) } else { 0.0 }
    }
}
