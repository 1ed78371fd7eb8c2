//! Reading a run: where it stands, its levels, its replicas and its paths.

use super::Run;
use super::options::Score;
use super::progress::{Phase, Pilot};
use super::settings::Kind;
use crate::base::check;
use crate::base::error::{Result, ensure, error};
use crate::base::simd::Simd;
use crate::statistics::ledger::{Stage, Tries, Tuning, pilot_ln_p, pilot_variance};

/// The sizes of a run, and where it stands.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Info {
    /// The level in use: never [`Simd::Auto`].
    pub simd: Simd,
    /// The number of chains.
    pub chains: usize,
    /// The number of replicas: 1 without a ladder.
    pub replicas: usize,
    /// The number of coordinates: 0 for a host's own sampler.
    pub dim: usize,
    /// The steps of a chain's noise: the problem's, or `rate_steps`.
    pub steps: usize,
    /// The points of a path, and of each curve: one more than that. 0 where the host has the paths.
    pub path_points: usize,
    /// The levels that the pilot has closed.
    pub levels: usize,
    /// The level being sampled, or last sampled.
    pub level: usize,
    /// Whether the pilot has yet to reach the target.
    pub is_pilot: bool,
}

/// The record of one level. Level k samples above the threshold of level k - 1; level 0 is the pre-sampling.
///
/// Figures come from the finished repeats where there are any, and otherwise from the pilot.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Level {
    /// What the threshold is set on. `None` for a last level that only samples the paths that visit B, for the
    /// rate; its threshold is then the target and its fraction 1.
    pub score: Option<Score>,
    /// The paper's alpha_k; at the last level, the target.
    pub threshold: f64,
    /// The paper's sigma_k: the standard error of the threshold as the point with the pilot's probability
    /// above it. 0 where the threshold is the target, or sits on tied scores.
    pub sigma: f64,
    /// The pilot's estimate of the log of the probability above the threshold.
    pub pilot_ln_p: f64,
    /// The share of samples strictly above the threshold.
    pub fraction: f64,
    /// The samples behind `fraction`.
    pub samples: u64,
    /// The autocorrelation time of being above the threshold, in sweeps. `None` if all samples were.
    pub tau: Option<f64>,
    /// The share of CC moves that were accepted; of a host's own moves, those that changed the score.
    pub acceptance: f64,
}

/// One replica at one level.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Replica {
    /// The a of its potential U / a.
    pub softening: f64,
    /// Its steps up to the time of the dynamics.
    pub steps: usize,
    /// The size of its CC moves.
    pub r: f64,
    /// The share of them that were accepted.
    pub acceptance: f64,
    /// The share of exchanges with the next replica that were accepted; 0 for the last.
    pub exchange_acceptance: f64,
}

fn all_tries(tuning: &Tuning) -> Tries {
    let mut tries = tuning.pilot;
    tries.add(&tuning.pooled);
    tries
}

impl Run<'_> {
    /// The sizes of the run, and where it stands.
    pub fn info(&self) -> Info {
        Info {
            simd: self.settings.cpu.level(),
            chains: self.settings.lanes,
            replicas: self.settings.replicas,
            dim: self.settings.dim,
            steps: self.settings.rate_steps,
            path_points: if self.settings.kind == Kind::Paths { self.settings.rate_steps + 1 } else { 0 },
            levels: self.progress.levels,
            level: self.progress.level,
            is_pilot: self.progress.pilot != Pilot::Finished,
        }
    }

    /// The record of a level below [`Info::levels`].
    pub fn level(&self, level: usize) -> Result<Level> {
        check::index("level", level, self.progress.levels)?;
        let (entry, so_far, target) = (&self.ledger[level], &self.ledger[..=level], self.settings.target);
        let score = match entry.plan.stage {
            Stage::End => Some(Score::End),
            Stage::Peak => Some(Score::Max),
            Stage::Visits => None,
        };
        let threshold = if score.is_some() { entry.plan.threshold } else { target };
        let is_measured = threshold < target && entry.plan.hazard > 0.0;
        Ok(Level {
            score,
            threshold,
            sigma: if is_measured { libm::sqrt(pilot_variance(so_far)) / entry.plan.hazard } else { 0.0 },
            pilot_ln_p: pilot_ln_p(so_far),
            fraction: if score.is_some() { entry.fraction() } else { 1.0 },
            samples: entry.samples(),
            tau: entry.tau(),
            acceptance: if level == 0 {
                1.0
            } else {
                all_tries(&self.tunings[self.tunings_of(level).start]).cc.rate()
            },
        })
    }

    /// One replica at a closed level; or with `None`, at the held level.
    pub fn replica(&self, level: Option<usize>, replica: usize) -> Result<Replica> {
        check::index("replica", replica, self.settings.replicas)?;
        let (r, tries) = if let Some(level) = level {
            check::index("level", level, self.progress.levels)?;
            let tuning = &self.tunings[self.tunings_of(level)][replica];
            (tuning.r, all_tries(tuning))
        } else {
            ensure!(self.progress.phase == Phase::Held, Order, "replica: no level is held; call hold first");
            (self.held[replica].r, self.held[replica].current)
        };
        let rung = self.ensemble.replicas[replica].rung;
        Ok(Replica {
            softening: rung.softening,
            steps: self.settings.steps / rung.coarsening,
            r,
            acceptance: tries.cc.rate(),
            exchange_acceptance: tries.exchange.rate(),
        })
    }

    fn check_chain(&self, chain: usize) -> Result<()> {
        check::index("chain", chain, self.settings.lanes)?;
        ensure!(self.progress.has_paths, Order, "the chains hold nothing yet; sample first");
        Ok(())
    }

    /// Writes the path that a chain holds: `positions`, `[path_points][dim]`, and `orders`, either of which may
    /// be empty. After a level is closed the chains hold its survivors, so after a pass, transition paths.
    pub fn path(&mut self, chain: usize, positions: &mut [f64], orders: &mut [f64]) -> Result<()> {
        let (steps, dim) = (self.settings.rate_steps, self.settings.dim);
        self.check_chain(chain)?;
        let paths = self
            .paths
            .as_mut()
            .ok_or(error!(Unsupported, "path: only the host knows the paths of this way"))?;
        for (name, given, needed) in
            [("positions", positions.len(), (steps + 1) * dim), ("orders", orders.len(), steps + 1)]
        {
            check::length(name, given, if given == 0 { 0 } else { needed })?;
        }
        paths.read_path(&self.ensemble.replicas[0].chains, chain, steps, positions, orders)?;
        let is_finite = check::first_not_finite(positions).or(check::first_not_finite(orders)).is_none();
        ensure!(is_finite, NotFinite, "the path of chain {} blew up, and was rejected", chain);
        Ok(())
    }

    /// Writes the noise that a chain holds, `[steps][dim]` as [`Info`] has them.
    pub fn noise(&self, chain: usize, out: &mut [f64]) -> Result<()> {
        ensure!(
            self.settings.kind != Kind::OwnSampler,
            Unsupported,
            "noise: a host's own sampler has none here"
        );
        self.check_chain(chain)?;
        check::length("noise", out.len(), self.settings.rate_steps * self.settings.dim)?;
        let chains = &self.ensemble.replicas[0].chains;
        let (dim, rows) = (chains.layout.dim, chains.noise.chunks_exact(chains.width()));
        for (out, row) in out.chunks_exact_mut(dim).zip(rows.skip(usize::from(self.paths.is_some()))) {
            out.copy_from_slice(&row[chain * dim..][..dim]);
        }
        Ok(())
    }
}
