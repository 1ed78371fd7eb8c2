//! p(t) and the rate, from the paths that visit B.

use super::Run;
use crate::base::check;
use crate::base::error::{Result, ensure, error};
use crate::estimation::precision::Mean;
use crate::statistics::curve::Curve;
use crate::statistics::plateau::Plateau;

/// The plateau of dp/dt. If there is none, `rate` is 0 and its error infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rate {
    /// Whether dp/dt levels off, or the host fixed the window. If not, the time is too short for a rate.
    pub has_plateau: bool,
    /// The mean of dp/dt over the window.
    pub rate: f64,
    /// Its natural logarithm.
    pub ln_rate: f64,
    /// The standard error of `ln_rate`.
    pub rel_error: f64,
    /// The 95% interval of `ln_rate`.
    pub ln_ci95: [f64; 2],
    /// The time after which no change in dp/dt can be seen.
    pub transient_time: f64,
    /// The times between which the rate is taken.
    pub window: [f64; 2],
}

impl Run<'_> {
    fn check_rate(&self) -> Result<Plateau> {
        ensure!(
            self.course().settings().rate.is_some(),
            Order,
            "the run was started without the option rate"
        );
        let repeats = self.totals().repeats();
        self.climber()
            .plateau(self.totals())
            .ok_or(error!(Order, "the rate needs 2 finished repeats that reach B: the run has {}", repeats))
    }

    /// The rate, for a run with the option `rate` and at least two repeats.
    pub fn rate(&self) -> Result<Rate> {
        let (plateau, dt) = (self.check_rate()?, self.course().settings().dt);
        let has_plateau = plateau.is_rate;
        let (ln_rate, rel_error) = match has_plateau {
            true => (plateau.ln_slope - libm::log(dt), plateau.rel_error),
            false => (f64::NEG_INFINITY, f64::INFINITY),
        };
        Ok(Rate {
            has_plateau,
            rate: libm::exp(ln_rate),
            ln_rate,
            rel_error,
            ln_ci95: if has_plateau {
                Mean::of_repeats(ln_rate, rel_error, self.totals().repeats()).ln_ci95
            } else {
                [f64::NEG_INFINITY, f64::INFINITY]
            },
            transient_time: dt * if has_plateau { plateau.transient_step } else { plateau.last_step } as f64,
            window: [plateau.first_step as f64 * dt, plateau.last_step as f64 * dt],
        })
    }

    /// Writes a curve at each of the `path_points` steps, and its standard errors unless `errors` is empty.
    /// Where no sampled path was in B, both are 0.
    pub fn curve(&self, curve: Curve, values: &mut [f64], errors: &mut [f64]) -> Result<()> {
        self.check_rate()?;
        let curves = self.climber().curves(self.totals());
        check::length("values", values.len(), curves.points.len())?;
        check::length("errors", errors.len(), if errors.is_empty() { 0 } else { values.len() })?;
        let has_reference = curve != Curve::Ratio || curves.at(Curve::Visiting, curves.reference).0 > 0.0;
        ensure!(has_reference, NotFinite, "R(t, t') is undefined: no path that visited B was in it at t'");
        for (step, value) in values.iter_mut().enumerate() {
            let error;
            (*value, error) = curves.at(curve, step);
            errors.get_mut(step).into_iter().for_each(|slot| *slot = error);
        }
        Ok(())
    }
}
