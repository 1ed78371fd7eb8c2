//! What a host says about its engine, and how a first-passage run is to be made.

use crate::base::check;
use crate::base::codec::choice;
use crate::base::error::{Result, ensure, error};
use crate::base::simd::Simd;
use crate::estimation::identity::{Form, Schema};

/// The most features that an engine can report.
pub const MOST_FEATURES: usize = 48;

/// What a firmware that is short of flash can leave out.
pub const HAS_FORWARD_FLUX: bool = !cfg!(feature = "without-forward-flux");
pub const HAS_INTERFACE_SAMPLING: bool = !cfg!(feature = "without-interface-sampling");
pub const HAS_REACTIVE_FLUX: bool = !cfg!(feature = "without-reactive-flux");
pub const HAS_LEARNING: bool = !cfg!(feature = "without-learning");
pub const HAS_SCHEME: bool = !cfg!(feature = "without-scheme");

/// What to estimate. The numbers are the C codes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// One over the mean time from A to B. The engine starts in A.
    #[default]
    Rate = 0,
    /// The probability that a start reaches B before A.
    Probability = 1,
}

/// How an engine's time can be turned round. The numbers are the C codes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reversal {
    /// It cannot: the system may be driven, sheared or otherwise out of equilibrium.
    #[default]
    None = 0,
    /// The system is in equilibrium, and the engine can draw and reverse its velocities.
    Velocities = 1,
    /// The dynamics obey detailed balance as they are, like Metropolis Monte Carlo.
    DetailedBalance = 2,
}

choice! {
    /// The method. The numbers are the C codes.
    #[non_exhaustive]
    pub enum Shots {
        /// Reactive flux for a host's engine with a [`Reversal`], if its checks pass and any features show nothing that it
        /// would miss. Otherwise as `Splitting`.
        #[default]
        Auto,
        /// Forward flux: trials run on from the states that crossed the last level. Right for any Markov dynamics.
        Forward,
        /// Interface sampling: whole excursions are redrawn from one of their states, both ways in time.
        /// Needs a [`Reversal`].
        TwoWay,
        /// Shots from the top of the barrier, which an umbrella flattens. Needs a [`Reversal`], and makes no use of
        /// features. If the method's own checks fail, the run goes on as with `Splitting`.
        ReactiveFlux,
        /// Whichever of `Forward` and `TwoWay` the pilot measures to be cheaper.
        Splitting,
    }
}

impl Shots {
    pub(super) fn check_built(self) -> Result<()> {
        let missing = match self {
            Self::Forward if !HAS_FORWARD_FLUX => "forward-flux",
            Self::TwoWay if !HAS_INTERFACE_SAMPLING => "interface-sampling",
            Self::ReactiveFlux if !HAS_REACTIVE_FLUX => "reactive-flux",
            _ => return Ok(()),
        };
        Err(error!(
            Unsupported,
            "the run needs shots that this library lacks: it was built with the feature without-{}", missing
        ))
    }
}

/// Settings of a first-passage run.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PassageOptions {
    /// With the same release, and an engine that takes the seeds, this fixes every bit of the result.
    pub seed: u64,
    /// Names the host's system, so that checkpoints of another are refused.
    pub id: u64,
    /// The states that the host can hold: at least 20, and 8 more for each walker. Wells and products need
    /// another 80. Default 1024.
    pub slots: usize,
    /// The engines that work at once. Default 1; for a system that the run integrates itself, up to 16.
    /// Such a system's forward trials run in up to eight lanes for each.
    pub walkers: Option<usize>,
    /// The features that come with each report, at most [`MOST_FEATURES`]. From them the pilot learns a better
    /// score, and finds routes that the score hides. Default 0. For a system that the run integrates itself they
    /// are its positions and then any velocities: by default all, unless they are too many or the score is the one
    /// position.
    pub features: Option<usize>,
    /// What to estimate.
    pub quantity: Quantity,
    /// For the probability: whether the engine draws its starts. Otherwise its first state is the only one.
    pub draws_starts: bool,
    /// Whether the engine allows two-way shots.
    pub reversal: Reversal,
    /// Overrides the pilot's choice.
    pub shots: Shots,
    /// Whether the engine can add the force of an [`Umbrella`](crate::Umbrella). Only reactive flux asks it to, and
    /// otherwise takes some ten times the legs.
    pub has_umbrella: bool,
    /// Whether reactive flux is to roam through B as well, for the rate back.
    pub rate_back: bool,
    /// The share of excursions that a level keeps, from 0.01 to 0.9. Default 0.25.
    pub keep: f64,
    /// The run stalls, and says why, after this many legs without leaving A or without ending an excursion.
    /// Default 2^20, and at least 1024.
    pub patience: u64,
    /// For a rate: the run is not done before plain dynamics have watched A for so long without a break, in the
    /// engine's time. Set it to some hundred times the time of a slow mode that you suspect. Default 0.
    pub least_watched_time: f64,
    /// Room for levels. Default 1000.
    pub level_capacity: usize,
    /// Room for repeats, at a bit each. Default 2^20.
    pub repeat_capacity: usize,
    /// For a system that the run integrates itself. It changes the speed and never the result.
    pub simd: Simd,
}

impl Default for PassageOptions {
    fn default() -> Self {
        Self {
            seed: 0,
            id: 0,
            slots: 1024,
            walkers: None,
            features: None,
            quantity: Quantity::Rate,
            draws_starts: false,
            reversal: Reversal::None,
            shots: Shots::Auto,
            has_umbrella: false,
            rate_back: false,
            keep: 0.25,
            patience: 1 << 20,
            least_watched_time: 0.0,
            level_capacity: 1000,
            repeat_capacity: 1 << 20,
            simd: Simd::Auto,
        }
    }
}

const FEWEST_SLOTS: usize = 20;
const SLOTS_OF_WALKER: usize = 8;
/// Those that are set aside for states of the wells and the products, in a run that has twice as many to spare.
const SLOTS_OF_SCHEME: usize = 40;

pub(super) static SCHEMA: Schema = Schema {
    sampler: 1,
    estimates: "first passage",
    fields: &[
        ("features", Form::Count),
        ("id", Form::Count),
        ("seed", Form::Count),
        ("slots", Form::Room),
        ("walkers", Form::Room),
        ("quantity", Form::Digest),
        ("draws_starts", Form::Count),
        ("reversal", Form::Digest),
        ("shots", Form::Digest),
        ("keep", Form::Real),
        ("dim", Form::Count),
        ("steps", Form::Count),
        ("target", Form::Real),
        ("home", Form::Digest),
        ("system or potential", Form::Digest),
        ("time", Form::Real),
        ("eps", Form::Real),
        ("kt", Form::Real),
        ("starts", Form::Digest),
        ("start_velocities", Form::Digest),
        ("friction", Form::Digest),
        ("masses", Form::Digest),
    ],
};

impl PassageOptions {
    pub(super) fn walker_count(&self) -> usize {
        self.walkers.unwrap_or(1)
    }

    pub(super) fn feature_count(&self) -> usize {
        self.features.unwrap_or(0)
    }

    pub(super) fn is_rate(&self) -> bool {
        self.quantity == Quantity::Rate
    }

    /// Whether a level takes its excursions from plain dynamics in A.
    pub(super) fn is_flux(&self, level: usize) -> bool {
        level == 0 && self.is_rate()
    }

    /// The slots that a run needs, to find wells and to tell products apart.
    fn slots_for_scheme(&self) -> usize {
        FEWEST_SLOTS + SLOTS_OF_WALKER * self.walker_count() + 2 * SLOTS_OF_SCHEME
    }

    pub(super) fn has_scheme(&self) -> bool {
        HAS_SCHEME && self.slots >= self.slots_for_scheme()
    }

    pub(super) fn check_scheme(&self, purpose: &'static str) -> Result<()> {
        ensure!(
            HAS_SCHEME,
            Unsupported,
            "the run needs {}: this library was built with the feature without-scheme",
            purpose
        );
        ensure!(
            self.has_scheme(),
            Mismatch,
            "slots = {}: must be at least {} {}",
            self.slots,
            self.slots_for_scheme(),
            purpose
        );
        Ok(())
    }

    /// The slots that a method with wells may share out.
    pub(super) fn free_slots(&self) -> usize {
        self.slots - if self.has_scheme() { SLOTS_OF_SCHEME } else { 0 }
    }

    /// The most walkers that the slots allow.
    pub(super) fn most_walkers(&self) -> usize {
        self.slots.saturating_sub(FEWEST_SLOTS) / SLOTS_OF_WALKER
    }

    pub(super) fn allows(&self, shots: Shots) -> bool {
        let is_possible = if shots == Shots::Forward {
            HAS_FORWARD_FLUX
        } else {
            HAS_INTERFACE_SAMPLING && self.can_reverse()
        };
        (!matches!(self.shots, Shots::Forward | Shots::TwoWay) || self.shots == shots) && is_possible
    }

    pub(super) fn is_reversible(&self) -> bool {
        self.reversal != Reversal::None
    }

    fn can_reverse(&self) -> bool {
        self.is_reversible() && self.is_rate()
    }

    /// A system that the run integrates itself `has_lanes`, in which forward flux takes less time.
    pub(super) fn tries_reactive_flux(&self, has_lanes: bool) -> bool {
        let is_wanted =
            self.shots == Shots::ReactiveFlux || self.shots == Shots::Auto && (self.rate_back || !has_lanes);
        HAS_REACTIVE_FLUX && self.can_reverse() && is_wanted
    }

    /// The first words of [`SCHEMA`]. The others describe a system that the run integrates itself.
    pub(super) fn identity(&self) -> [u64; 10] {
        [
            self.feature_count() as u64,
            self.id,
            self.seed,
            self.slots as u64,
            self.walker_count() as u64,
            self.quantity as u64,
            self.draws_starts.into(),
            self.reversal as u64,
            self.shots as u64,
            self.keep.to_bits(),
        ]
    }

    pub(super) fn validate(&self) -> Result<()> {
        check::size("walkers", self.walker_count(), 1, 1 << 16)?;
        check::size("slots", self.slots, FEWEST_SLOTS + SLOTS_OF_WALKER * self.walker_count(), 1 << 22)?;
        check::size("features", self.feature_count(), 0, MOST_FEATURES)?;
        check::real("keep", self.keep, 0.01, 0.9)?;
        check::count("patience", self.patience, 1024, u64::MAX)?;
        check::real("least_watched_time", self.least_watched_time, 0.0, 1e100)?;
        ensure!(
            self.least_watched_time == 0.0 || self.is_rate(),
            Argument,
            "least_watched_time is set: quantity must be the rate, since nothing else runs in A"
        );
        check::size("level_capacity", self.level_capacity, 1, 1 << 20)?;
        check::size("repeat_capacity", self.repeat_capacity, 1, 1 << 30)?;
        ensure!(
            !self.draws_starts || self.quantity == Quantity::Probability,
            Argument,
            "draws_starts is set: quantity must be the probability, since a rate starts from one state in A"
        );
        ensure!(
            HAS_LEARNING || self.feature_count() == 0,
            Unsupported,
            "features = {}: this library was built with the feature without-learning",
            self.feature_count()
        );
        self.shots.check_built()?;
        ensure!(
            self.shots != Shots::TwoWay || self.allows(Shots::TwoWay),
            Unsupported,
            "shots = two-way: these need a reversal, and the rate as the quantity"
        );
        ensure!(
            self.shots != Shots::ReactiveFlux || self.can_reverse(),
            Unsupported,
            "shots = reactive flux: this needs a reversal, and the rate as the quantity"
        );
        ensure!(
            !self.rate_back || self.tries_reactive_flux(false),
            Unsupported,
            "rate_back is set: only reactive flux gives that, so it needs a reversal, the rate as the quantity, and no other shots"
        );
        if self.allows(Shots::TwoWay) { Ok(()) } else { Shots::Forward.check_built() }
    }
}
