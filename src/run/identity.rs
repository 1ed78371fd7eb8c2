//! What must be equal for one run to take another's checkpoint.

use super::options::Options;
use super::problem::{Problem, Way};
use super::settings::Settings;
use crate::base::codec::digest;
use crate::base::error::{Result, error};
use crate::base::message::Value;
use crate::systems::dynamics::Noise;

#[derive(Clone, Copy)]
enum Form {
    Count,
    Real,
    /// A hash, which means nothing to a reader.
    Digest,
}

/// The words of an identity, in the order of the checkpoint format.
const FIELDS: [(&str, Form); WORDS] = [
    ("way", Form::Digest),
    ("id", Form::Count),
    ("target", Form::Real),
    ("dim", Form::Count),
    ("steps", Form::Count),
    ("system or potential", Form::Digest),
    ("time", Form::Real),
    ("eps", Form::Real),
    ("kt", Form::Real),
    ("starts", Form::Digest),
    ("start_velocities", Form::Digest),
    ("friction", Form::Digest),
    ("masses", Form::Digest),
    ("seed", Form::Count),
    ("method", Form::Digest),
    ("score", Form::Digest),
    ("moves", Form::Digest),
    ("keep", Form::Real),
    ("samples", Form::Count),
    ("chains", Form::Count),
    ("r", Form::Digest),
    ("ladder", Form::Digest),
    ("replicas", Form::Count),
    ("move_sweeps", Form::Count),
    ("exchange_sweeps", Form::Count),
    ("reject_nan", Form::Count),
    ("rate", Form::Count),
    ("rate_steps", Form::Count),
    ("rate_window", Form::Digest),
];
pub const WORDS: usize = 29;

pub fn write(problem: &Problem, options: &Options, settings: &Settings, words: &mut [u64]) {
    let mut words = words.iter_mut();
    let mut put = |values: &[u64]| values.iter().zip(&mut words).for_each(|(value, word)| *word = *value);
    put(&[
        settings.kind as u64,
        problem.id,
        settings.target.to_bits(),
        settings.dim as u64,
        settings.steps as u64,
    ]);
    if let Way::Paths(system, dynamics) = &problem.way {
        let (eps, kt) = match dynamics.noise {
            Noise::Eps(eps) => (eps, 0.0),
            Noise::Kt(kt) => (0.0, kt),
        };
        put(&[system.id(), dynamics.time.to_bits(), eps.to_bits(), kt.to_bits()]);
        put(&[dynamics.starts, dynamics.start_velocities, dynamics.friction, dynamics.masses].map(digest));
    } else {
        put(&[0; 8]);
    }
    put(&[
        settings.seed,
        options.method as u64,
        settings.score as u64,
        settings.moves.0.into(),
        settings.keep.to_bits(),
    ]);
    put(&[options.samples.unwrap_or(0), settings.lanes as u64, digest(options.r), digest(options.ladder)]);
    put(&[
        settings.replicas as u64,
        settings.move_sweeps,
        settings.exchange_sweeps,
        options.reject_nan.into(),
    ]);
    let window = settings
        .rate
        .filter(|grid| grid.fixed)
        .map_or(0, |grid| (grid.first_step as u64) << 32 | grid.last_step as u64);
    put(&[options.rate.into(), settings.rate_steps as u64, window]);
}

/// Names the first word in which a checkpoint's identity differs from the run's.
pub fn compare(own: &[u64], mut next: impl FnMut() -> u64) -> Result<()> {
    for (&own, (name, form)) in own.iter().zip(FIELDS) {
        let theirs = next();
        let show = |word: u64| {
            if let Form::Real = form { Value::Real(f64::from_bits(word)) } else { Value::Count(word) }
        };
        match form {
            _ if theirs == own => {}
            Form::Digest => return Err(error!(Mismatch, "the checkpoint and this run differ in {}", name)),
            _ => {
                return Err(error!(
                    Mismatch,
                    "the checkpoint has {} = {}: this run has {}",
                    name,
                    show(theirs),
                    show(own)
                ));
            }
        }
    }
    Ok(())
}
