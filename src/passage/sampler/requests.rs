//! Asking and telling: the sampler's part of each request, or of the work in lanes.

use super::state::{Book, PassageSampler};
use crate::base::check;
use crate::base::error::{ErrorKind, Result};
use crate::estimation::status::Status;
use crate::passage::driver::{Driver, HAS_QUIET_LEGS};
use crate::passage::lanes::{LaneWork, Lanes};
use crate::passage::methods::{AnyJob, Round};
use crate::passage::options::HAS_SCHEME;
use crate::passage::progress::{Kind, Progress};
use crate::passage::reactive_flux::ReactiveFlux;
use crate::passage::request::{Command, Report, Request};
use crate::passage::scheme::Scheme;
use crate::passage::score::Scorer;
use crate::passage::splitting::{Gathering, Shared};
use crate::statistics::sums::Sums;

impl<'a> PassageSampler<'a> {
    #[inline(always)]
    pub(super) fn split(&mut self) -> (&mut Driver<'a, AnyJob>, Shared<'_, 'a>) {
        let Self { options, levels, driver, samples, scorer, scheme, .. } = self;
        let Gathering { first_level, known_levels, is_in_hop, .. } = samples.gathering;
        let (levels, scorer) =
            (&levels[first_level..][..known_levels], scorer.as_deref_mut().filter(|_| !is_in_hop));
        (
            driver,
            Shared { options, levels, samples, scorer, scheme: scheme.as_deref_mut(), has_arrived: false },
        )
    }

    /// The request of a walker that is within a piece.
    #[inline(always)]
    pub fn pending(&mut self, walker: usize) -> Option<Request> {
        self.driver.pending(walker)
    }

    #[inline(always)]
    pub fn ask(&mut self, walker: usize, book: &mut Book) -> Result<Option<Request>> {
        if !self.driver.is_in_piece(walker) && !self.begin_piece(walker, book)? {
            return Ok(None);
        }
        Ok(Some(self.pending(walker).unwrap_or(Request { command: Command::Wait, ..Request::default() })))
    }

    /// Returns whether the run goes on.
    #[inline(never)]
    pub(super) fn begin_piece(&mut self, walker: usize, book: &mut Book) -> Result<bool> {
        while self.status(book) == Status::Running {
            if !self.progress.pass.is_in_round {
                self.reactive_flux_mut().map_or(Ok(()), ReactiveFlux::check_force)?;
                self.open_round(book);
            }
            if self.is_in_lanes() {
                return Ok(true);
            }
            if let Some((driver, shared)) = &mut self.split_for_roaming() {
                driver.begin_piece(walker, shared)?;
            } else {
                let (driver, shared) = &mut self.split();
                driver.begin_piece(walker, shared)?;
            }
            if !self.driver.is_over() {
                return Ok(true);
            }
            self.close_round(book);
        }
        Ok(false)
    }

    #[inline(always)]
    fn is_in_hop(&self) -> bool {
        HAS_SCHEME && self.samples.gathering.is_in_hop
    }

    /// Takes a report that needs no arithmetic. Returns whether this was one; if not, [`Self::tell`] it.
    #[inline(always)]
    pub fn tell_quietly(&mut self, walker: usize, report: &Report) -> bool {
        HAS_QUIET_LEGS
            && self.scorer.is_none()
            && !self.is_in_hop()
            && self.driver.tell_quietly(walker, report)
    }

    #[inline(always)]
    pub fn tell(&mut self, walker: usize, report: &Report, book: &mut Book) -> Result<()> {
        let is_over = match (self.scorer().is_some() || self.is_in_hop() || report.product != 0)
            && self.driver.needs_report(walker)
        {
            true => self
                .rescore(walker, report)
                .and_then(|rescored| self.tell_driver(walker, &rescored, report.score)),
            false => self.tell_driver(walker, report, report.score),
        };
        if is_over? {
            self.close_round(book);
        }
        Ok(())
    }

    #[inline(never)]
    pub(super) fn tell_driver(&mut self, walker: usize, report: &Report, hosts_score: f64) -> Result<bool> {
        if let Some((driver, shared)) = &mut self.split_for_roaming() {
            return driver.tell(walker, report, hosts_score, shared);
        }
        let (driver, shared) = &mut self.split();
        let is_over = driver.tell(walker, report, hosts_score, shared);
        driver.account.work.arrivals.add(&(shared.has_arrived && !shared.samples.gathering.is_in_hop).into());
        is_over
    }

    /// The start is checked against the host's own A, and a bad report is left as it is for the driver to refuse.
    #[inline(never)]
    pub(super) fn rescore(&mut self, walker: usize, report: &Report) -> Result<Report> {
        self.check_extras(report).inspect_err(|_| self.driver.restart(walker))?;
        if self.is_in_hop() {
            let wells = self.scheme().filter(|_| !self.progress.pass.hopping.is_landing).map(Scheme::wells);
            return Ok(wells.map_or(*report, |wells| self.progress.pass.hopping.hop.view(report, wells)));
        }
        let is_sound = self.progress.round != Round::Start && report.validate(Command::Restore).is_ok();
        Ok(self.scorer_mut().filter(|_| is_sound).map_or(*report, |scorer| scorer.rescore(report)))
    }

    fn check_extras(&mut self, report: &Report) -> Result<()> {
        check::all_finite("features", self.features_mut())
            .map_err(|error| error.of_kind(ErrorKind::NotFinite))?;
        if report.in_b && report.product != 0 {
            self.options.check_scheme("to tell products apart")
        } else {
            Ok(())
        }
    }

    pub fn restart(&mut self, walker: usize) {
        self.driver.restart(walker);
    }

    pub fn set_lanes(&mut self, lanes: Option<&'a mut Lanes<'a>>, dim: usize) {
        (self.lanes, self.is_plain) = (lanes, dim == 1);
    }

    /// Whether the round under way is for [`Self::work_in_lanes`], while the walkers wait.
    pub fn is_in_lanes(&self) -> bool {
        let Progress { pass, round, .. } = &self.progress;
        self.lanes.is_some()
            && !self.is_in_hop()
            && (pass.kind == Kind::Repeat && pass.is_in_round && !self.progress.makes_origin())
            && round.suits_lanes(self.plan().shots)
            && (!self.samples.gathering.counts_routes && self.scorer().is_none_or(Scorer::is_hosts))
    }

    /// `work` returns whether the round is over.
    pub fn work_in_lanes(
        &mut self,
        book: &mut Book,
        work: impl FnOnce(&Round, LaneWork<'_, 'a>) -> Result<bool>,
    ) -> Result<()> {
        let Self { options, driver: Driver { slots, account, .. }, samples, states, .. } = self;
        let Some(lanes) = &mut self.lanes else { return Ok(()) };
        let levels = &self.levels[..samples.gathering.known_levels];
        if work(&self.progress.round, LaneWork { options, levels, lanes, samples, slots, account, states })? {
            self.close_round(book);
        }
        Ok(())
    }
}
