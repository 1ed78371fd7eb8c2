//! The mean of the repeats by whichever method made them, and whether the run goes on.

use super::state::{Book, PassageSampler};
use crate::estimation::sampler::{self, Progress as _, Sampler};
use crate::estimation::status::Status;
use crate::estimation::totals::{Mean, Totals};
use crate::passage::methods::AnyMethod;
use crate::passage::plan::expected_variance;
use crate::passage::progress::Kind;
use crate::passage::scheme::{BATCHES, Flows};
use crate::passage::splitting::{LEAST_DIFFERENCE, RepeatSums};

impl PassageSampler<'_> {
    /// The relative error of the mean that the levels show, whatever the repeats' own scatter.
    pub(super) fn least_error(&self, totals: &Totals<RepeatSums>) -> f64 {
        let of_levels = || AnyMethod::new(self.plan().shots).least_variance(self.levels(), totals);
        libm::sqrt(match self.reactive_flux() {
            _ if self.hops().is_some() => {
                let by_kinship = AnyMethod::new(self.plan().shots).least_variance(&[], totals);
                self.expected_variance().max(by_kinship) / totals.repeats().max(1) as f64
            }
            // Each barrier has its own transitions, and more trips lead to the first than to the last.
            Some(method) => method.least_variance() / method.nodes().max(1) as f64,
            None => self.count_variance(totals).unwrap_or_else(of_levels) / totals.repeats().max(1) as f64,
        })
    }

    /// The variance of the repeats' hits at level 0, over that of the plain dynamics which the pilot saw; 0 without those.
    pub(super) fn excess_of_flux(&self, totals: &Totals<RepeatSums>) -> f64 {
        // A host that has said for how long to watch knows of the mode.
        let is_counted = self.options.least_watched_time == 0.0
            && self.has_line()
            && self.reactive_flux().is_none()
            && self.levels().len() > 1;
        self.levels().first().zip(self.pooled().first()).filter(|_| is_counted).map_or(
            0.0,
            |(level, pooled)| {
                pooled.passing.relative_variance(totals.repeats()) * pooled.tally.hits as f64
                    / level.variance.max(1.0)
            },
        )
    }

    /// The relative variance of a repeat, as the pilot expects it.
    pub fn expected_variance(&self) -> f64 {
        self.expected().0
    }

    /// That, and the legs of a repeat.
    pub fn expected(&self) -> (f64, f64) {
        let legs = || self.levels().iter().map(|level| level.tries as f64 * level.cost).sum();
        match (self.reactive_flux(), self.hops()) {
            (Some(method), _) => method.expected(),
            (_, Some(hops)) => (hops.expected.variance, hops.expected.legs),
            _ => (expected_variance(self.levels()), legs()),
        }
    }

    /// Those of two or more repeats, or else the pilot's.
    pub fn flows(&self, totals: &Totals<RepeatSums>) -> Option<Flows> {
        let scheme = self.scheme_of_wells()?;
        if totals.repeats() >= 2 { scheme.repeats_flows() } else { Some(scheme.pilots_flows()) }
    }

    /// A `figure` of the scheme of two or more repeats, or of that `back`, with its error.
    pub fn of_scheme(
        &self,
        totals: &Totals<RepeatSums>,
        back: bool,
        figure: &dyn Fn(&Flows) -> f64,
    ) -> Option<(f64, f64)> {
        let (value, error) =
            self.scheme_of_wells().filter(|_| totals.repeats() >= 2)?.estimate(back, figure)?;
        Some((value, error * self.watch.widening(totals)))
    }

    /// Whether either method's check shows, by so many `errors`, that a well remembers.
    pub(super) fn do_wells_remember(&self, errors: f64) -> bool {
        self.reactive_flux().and_then(|method| method.remembering_well(errors)).is_some()
            || self.memory_of_wells(errors).is_some()
    }

    /// For hops: the rate from fresh landings over that from the wells' lines, if they differ by so many `errors` and enough to
    /// matter.
    pub fn memory_of_wells(&self, errors: f64) -> Option<f64> {
        let [(lines, of_lines), (landings, of_landings)] = self.hops().and(self.scheme())?.halves()?;
        let least = LEAST_DIFFERENCE.max(errors * libm::hypot(of_lines, of_landings));
        ((landings - lines).abs() > least && least.is_finite()).then(|| libm::exp(landings - lines))
    }

    pub fn dead_time(&self) -> f64 {
        AnyMethod::new(self.plan().shots).dead_time(self.plan())
    }

    /// Of two or more repeats.
    pub fn mean(&self, totals: &Totals<RepeatSums>) -> Option<Mean> {
        let ln_ceiling = if self.options.is_rate() { f64::INFINITY } else { 0.0 };
        let floor = self.error_floor().max(self.least_error(totals));
        if let Some((ln, error)) = self.of_scheme(totals, false, &Flows::ln_rate) {
            let batches = self.batches(totals).count.min(BATCHES as u64);
            return ln.is_finite().then(|| Mean::of_floored_repeats(ln, error.max(floor), batches));
        }
        let mean = self.watch.mean(totals, floor, ln_ceiling)?;
        Some(match self.reactive_flux() {
            Some(method) => mean.over_longer_time(method.time_over_clock()),
            None => mean.after_dead_time(self.dead_time()),
        })
    }

    #[inline]
    pub fn status(&self, book: &Book) -> Status {
        match self.progress.pass.kind {
            _ if self.driver.account.halt.is_some() => Status::Stalled,
            Kind::Trace => Status::Running,
            Kind::Traced => Status::Done,
            Kind::Pilot if self.progress.pilot() == sampler::Pilot::Stalled => Status::Stalled,
            Kind::None if book.goal().max_repeats == 0 && self.is_outgrown(book) && self.has_legs(book) => {
                Status::Running
            }
            _ => book.status(self),
        }
    }

    pub(super) fn has_legs(&self, book: &Book) -> bool {
        self.steps(book.totals().sums()) < book.goal().max_steps
    }
}
