//! First passage with one walker.

use bifurcation::{Command, Fallback, PassageOptions, Report, Reversal, Shots};
use pyo3::exceptions::PyValueError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};

use crate::error::raise;
use crate::methods::{fields, name, run_methods};
use crate::owned::{self, Owned};
use crate::umbrella::Umbrella;

/// The command, the slot, the seed, whether that is the first of a pass, and the umbrella's id or 0.
type Request<'py> = (Bound<'py, PyString>, usize, u64, bool, u64);

#[pyclass(module = "bifurcation._core")]
pub struct Passage(Owned<bifurcation::Passage<'static>>, PassageOptions);

fn choose<T: Copy + std::fmt::Debug, const N: usize>(
    option: &str,
    given: &str,
    choices: [T; N],
) -> PyResult<T> {
    choices.into_iter().find(|choice| name(choice) == given).ok_or_else(|| {
        PyValueError::new_err(format!("{option} = {given:?}: must be one of {:?}", choices.map(name)))
    })
}

run_methods! {
    impl Passage {
        #[new]
        #[allow(clippy::too_many_arguments)]
        fn new(
            seed: u64,
            id: u64,
            reversal: &str,
            shots: &str,
            slots: Option<usize>,
            patience: Option<u64>,
            features: usize,
            has_umbrella: bool,
            rate_back: bool,
            least_watched_time: f64,
        ) -> PyResult<Self> {
            let mut options = PassageOptions::default();
            (options.seed, options.id, options.features) = (seed, id, Some(features));
            options.reversal =
                choose("reversal", reversal, [Reversal::None, Reversal::Velocities, Reversal::DetailedBalance])?;
            let all = [Shots::Auto, Shots::Forward, Shots::TwoWay, Shots::ReactiveFlux, Shots::Splitting];
            options.shots = choose("shots", shots, all)?;
            (options.has_umbrella, options.rate_back) = (has_umbrella, rate_back);
            options.least_watched_time = least_watched_time;
            options.slots = slots.unwrap_or(options.slots);
            options.patience = patience.unwrap_or(options.patience);
            Ok(Self(owned::passage(&options)?, options))
        }

        fn ask<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Request<'py>>> {
            Ok(self.0.run.ask(0).map_err(raise)?.map(|request| {
                let command = match request.command {
                    Command::Advance => intern!(py, "advance").clone(),
                    Command::Save => intern!(py, "save").clone(),
                    Command::Restore => intern!(py, "restore").clone(),
                    other => PyString::new(py, &name(other)),
                };
                let umbrella = if request.is_under_umbrella { self.0.run.umbrella() } else { None };
                (command, request.slot, request.seed, request.is_new_pass, umbrella.map_or(0, |it| it.id))
            }))
        }

        fn umbrella(&self) -> Option<Umbrella> {
            self.0.run.umbrella().copied().map(Umbrella)
        }

        #[pyo3(signature = (score, in_a, in_b, time, features, product = 0))]
        fn tell(&mut self, score: f64, in_a: bool, in_b: bool, time: f64, features: Vec<f64>, product: u32) -> PyResult<()> {
            let report = Report::new(score, in_a, in_b, time).with_product(product);
            self.0.run.tell_with_features(0, &report, &features).map_err(raise)
        }

        fn restart(&mut self) -> PyResult<()> {
            self.0.run.restart(0).map_err(raise)
        }

        fn result<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
            let result = self.0.run.result();
            let dictionary = fields!(
                py, result, reliable, rate, ln_rate, mean_time, flux, p, ln_p, rel_error, duration,
                duration_error, repeats, legs, forecast_legs, is_learned, rate_back, rate_back_rel_error,
                score_quality, score_quality_error, watched_time, arrivals, is_brute_force
            );
            dictionary.set_item("ln_ci95", <(f64, f64)>::from(result.ln_ci95))?;
            dictionary.set_item("shots", name(result.shots))?;
            dictionary.set_item("fallback", (result.fallback != Fallback::None).then(|| name(result.fallback)))?;
            Ok(dictionary)
        }

        fn levels<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyDict>>> {
            let record = |index| {
                let level = self.0.run.level(index).map_err(raise)?;
                Ok(fields!(py, level, threshold, ln_p, rel_error, fraction, tries, legs, tau, acceptance, carried))
            };
            (0..self.0.run.result().levels).map(record).collect()
        }

        fn profile<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyDict>>> {
            let record = |index| {
                let point = self.0.run.profile_point(index).map_err(raise)?;
                Ok(fields!(py, point, score, free_energy, free_energy_error, committor, committor_error, shots))
            };
            (0..self.0.run.result().profile_points).map(record).collect()
        }

        fn transition_states(&self) -> PyResult<Vec<usize>> {
            let count = self.0.run.result().transition_states;
            (0..count).map(|index| self.0.run.transition_state(index).map_err(raise)).collect()
        }

        /// The share, its error and the landmark of each.
        fn routes(&self) -> PyResult<Vec<(f64, f64, Vec<f64>)>> {
            let record = |index| {
                let (route, landmark) = (self.0.run.route(index)?, self.0.run.route_landmark(index)?);
                Ok((route.share, route.share_error, landmark.to_vec()))
            };
            (0..self.0.run.result().routes).map(record).collect::<Result<_, _>>().map_err(raise)
        }

        fn wells<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyDict>>> {
            let record = |index| {
                let well = self.0.run.well(index).map_err(raise)?;
                Ok(fields!(
                    py, well, score, slot, lifetime, lifetime_rel_error, population, population_rel_error,
                    time_share, control
                ))
            };
            (0..self.0.run.result().wells).map(record).collect()
        }

        fn limiting_well(&self) -> usize {
            self.0.run.result().limiting_well
        }

        fn well_rate(&self, source: usize, target: usize) -> PyResult<(f64, f64)> {
            self.0.run.well_rate(source, target).map_err(raise)
        }

        fn products<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyDict>>> {
            let record = |index| {
                let product = self.0.run.product(index).map_err(raise)?;
                Ok(fields!(py, product, label, share, share_error, rate, rel_error))
            };
            (0..self.0.run.result().products).map(record).collect()
        }

        fn importance(&self) -> PyResult<Vec<f64>> {
            let mut shares = vec![0.0; self.0.run.result().features];
            self.0.run.importance(&mut shares).map_err(raise)?;
            Ok(shares)
        }

        fn evaluate(&self, score: f64, features: Vec<f64>) -> PyResult<f64> {
            self.0.run.evaluate(score, &features).map_err(raise)
        }

        fn start_from_score(&mut self, checkpoint: &[u8]) -> PyResult<()> {
            self.0.run.start_from_score(checkpoint).map_err(raise)
        }

        fn live_slots(&mut self) -> PyResult<Vec<usize>> {
            let mut is_live = vec![false; self.1.slots];
            self.0.run.live_slots(&mut is_live).map_err(raise)?;
            Ok((0..is_live.len()).filter(|&slot| is_live[slot]).collect())
        }

        fn trace(&mut self) -> PyResult<()> {
            self.0.run.trace().map_err(raise)
        }

        fn trace_product(&mut self, index: usize) -> PyResult<()> {
            self.0.run.trace_product(index).map_err(raise)
        }

        fn path(&self) -> PyResult<Vec<(usize, f64)>> {
            let (mut slots, mut times) = (vec![0; self.1.slots], vec![0.0; self.1.slots]);
            let frames = self.0.run.path(&mut slots, &mut times).map_err(raise)?;
            Ok(slots.into_iter().zip(times).take(frames).collect())
        }
    }
}
