//! Reasons not to trust an estimate, and the checks that need only the repeats.

use core::fmt;

use super::sampler::Pilot;
use super::totals::{Batches, Totals};
use crate::base::message::Message;
use crate::statistics::pool::HEAVY_VARIANCE;

/// What a warning is about. The numbers are the C codes, and never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum WarningKind {
    /// The pilot has not reached the target.
    NotReached = 101,
    /// There are too few repeats to trust their scatter.
    FewRepeats = 102,
    /// Chains are only a few autocorrelation times long.
    ShortChains = 103,
    /// Chains were still finding higher scores when their level ended; or A has a mode that the run does not outlast.
    Drift = 104,
    /// A few repeats carry the mean.
    HeavyTail = 105,
    /// The repeats scatter far more than the levels explain, so something slow passes from level to level.
    Scatter = 106,
    /// Stored paths came out differently when simulated again.
    NotReproducible = 107,
    /// dp/dt is not shown to be level in the window that the host fixed.
    SlopingWindow = 108,
    /// Excursions stay for long between A and B.
    Lingering = 109,
    /// One leg of the engine spans several levels.
    LongLegs = 110,
    /// The fate of forward trials is settled levels before they end, so rare ancestors decide the answer.
    LongMemory = 111,
    /// Two-way shots were made on dynamics that do not look reversible.
    NotReversible = 112,
    /// A route that may matter could not be followed to the target.
    LostRoute = 113,
    /// A well between A and B does not make the system forget, or no way back from it was found.
    HiddenInWell = 114,
}

/// One reason not to trust an estimate. It displays as a sentence that says what to do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Warning {
    kind: WarningKind,
    message: Message,
}

impl Warning {
    pub(crate) fn new(kind: WarningKind, message: Message) -> Self {
        Self { kind, message }
    }

    /// What the warning is about.
    pub fn kind(&self) -> WarningKind {
        self.kind
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message.fmt(out)
    }
}

macro_rules! warning {
    ($kind:ident, $($message:tt)*) => {
        $crate::estimation::warnings::Warning::new(
            $crate::estimation::warnings::WarningKind::$kind,
            $crate::base::message::message!($($message)*),
        )
    };
}
pub(crate) use warning;

/// Fewer say too little about their own scatter.
pub const FEWEST_REPEATS: u64 = 8;
/// The least share of the repeats that must carry the mean.
const FEWEST_EFFECTIVE: f64 = 1.0 / (1.0 + HEAVY_VARIANCE);

pub fn few_repeats<S>(totals: &Totals<S>, pilot: Pilot) -> Option<Warning> {
    let repeats = totals.repeats();
    (pilot == Pilot::Finished && repeats < FEWEST_REPEATS).then(|| {
        warning!(
            FewRepeats,
            "the error cannot be checked on so few repeats as {}; run at least {}",
            repeats,
            FEWEST_REPEATS
        )
    })
}

/// The sentence names the estimated `quantity`, and ends with the sampler's `remedy`.
pub fn heavy_tail<S>(totals: &Totals<S>, quantity: &'static str, remedy: &'static str) -> Option<Warning> {
    heavy_batches(totals, totals.batches(), quantity, remedy)
}

/// The same, for repeats that come in these `batches`.
pub fn heavy_batches<S>(
    totals: &Totals<S>,
    batches: Batches,
    quantity: &'static str,
    remedy: &'static str,
) -> Option<Warning> {
    let (repeats, effective) = (totals.repeats(), totals.moments().effective_repeats());
    (repeats >= 2 && batches.effective < FEWEST_EFFECTIVE * batches.count as f64).then(|| {
        warning!(
            HeavyTail,
            "{} of {} repeats carry the mean, so {} is likely too small; {}",
            libm::round(effective),
            repeats,
            quantity,
            remedy
        )
    })
}
