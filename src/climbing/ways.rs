//! The three ways in which a host brings its system. This is the one file that tells them apart.

use super::task::Action;
use crate::base::check;
use crate::base::codec::digest;
use crate::base::error::{Result, ensure};
use crate::base::simd::Cpu;
use crate::base::workspace::Carver;
use crate::paths::PathMover;
use crate::sampling::black_box;
use crate::sampling::chains::{Layout, Summary};
use crate::sampling::ensemble::{Draft, Ensemble};
use crate::sampling::moves::{Move, Moves};
use crate::sampling::rules::Constraint;
use crate::statistics::ledger::Acceptance;
use crate::systems::dynamics::{Dynamics, MAX_DIM, MAX_STEPS, Noise};
use crate::systems::integrator::Integrator;
use crate::systems::system::{Batch, System};
use crate::systems::trace::Shape;

/// A way, as the host describes it.
pub enum Way<'a, 'b> {
    Paths(&'a mut dyn System, Dynamics<'b>),
    BlackBox { dim: usize, steps: usize },
    OwnSampler,
}

/// What the settings need to know of a way.
pub struct Traits {
    pub dim: usize,
    pub steps: usize,
    pub dt: f64,
    /// Those that are possible.
    pub moves: Moves,
    pub has_paths: bool,
    /// Whether a path's density is known, as a ladder needs.
    pub has_density: bool,
    /// Whether chains cost least in whole vectors.
    pub is_vectorized: bool,
    pub can_leap: bool,
    /// Whether samples have a place beside their score, by which routes can be told apart.
    pub has_landmarks: bool,
}

/// What a way needs to know of the settings.
pub struct Sizes {
    pub cpu: Cpu,
    pub shape: Shape,
    /// The steps of a chain's noise.
    pub steps: usize,
    /// The coarsening of the second replica, if there is one.
    pub upper: Option<usize>,
    pub rate: bool,
}

/// Stands in for the host's system while the workspace is measured.
pub struct Absent;

impl System for Absent {
    fn dim(&self) -> usize {
        0
    }

    fn evaluate(&mut self, _: Batch<'_>) -> core::result::Result<(), i32> {
        Err(0)
    }
}

impl<'a, 'b> Way<'a, 'b> {
    pub fn check(&self) -> Result<Traits> {
        let own = Traits {
            dim: 0,
            steps: 1,
            dt: 1.0,
            moves: Moves::CC,
            has_paths: false,
            has_density: false,
            is_vectorized: false,
            can_leap: false,
            has_landmarks: false,
        };
        Ok(match *self {
            Self::Paths(ref system, ref dynamics) => {
                let (dim, inlined, is_overdamped) = (system.dim(), system.inlined(), !dynamics.is_inertial());
                dynamics.validate(dim)?;
                if let Some(inlined) = inlined.filter(|_| dim == 1 && is_overdamped) {
                    let drift = dynamics.dt() / dynamics.friction[0];
                    dynamics.starts.iter().try_for_each(|&start| inlined.check_step(start, drift))?;
                }
                Traits {
                    dim,
                    steps: dynamics.steps,
                    dt: dynamics.dt(),
                    moves: Moves::ALL,
                    has_paths: true,
                    has_density: is_overdamped,
                    is_vectorized: inlined.is_some(),
                    can_leap: false,
                    has_landmarks: !inlined.is_some_and(|inlined| inlined.order_is_position()),
                }
            }
            Self::BlackBox { dim, steps } => {
                check::size("dim", dim, 1, MAX_DIM)?;
                check::size("steps", steps, 1, MAX_STEPS)?;
                Traits {
                    dim,
                    steps,
                    moves: Moves::CC | Moves::SHIFT,
                    can_leap: true,
                    has_landmarks: true,
                    ..own
                }
            }
            Self::OwnSampler => own,
        })
    }

    /// Its number in a checkpoint.
    pub fn number(&self) -> u32 {
        match self {
            Self::Paths(..) => 0,
            Self::BlackBox { .. } => 1,
            Self::OwnSampler => 2,
        }
    }

    /// The words of a checkpoint's identity from "system or potential" to "masses".
    pub fn identity(&self) -> [u64; 8] {
        let Self::Paths(system, dynamics) = self else { return [0; 8] };
        let (eps, kt) = match dynamics.noise {
            Noise::Eps(eps) => (eps, 0.0),
            Noise::Kt(kt) => (0.0, kt),
        };
        let Dynamics { time, starts, start_velocities, friction, masses, .. } = *dynamics;
        let [a, b, c, d] = [starts, start_velocities, friction, masses].map(digest);
        [system.id(), time.to_bits(), eps.to_bits(), kt.to_bits(), a, b, c, d]
    }

    pub fn shape(&self, lanes: usize, dim: usize) -> Shape {
        let Self::Paths(system, dynamics) = self else { return Shape { lanes, dim, ..Shape::default() } };
        let order_is_position = system.inlined().is_some_and(|inlined| inlined.order_is_position());
        Shape { lanes, dim, inertial: dynamics.is_inertial(), order_is_position }
    }

    /// A way that takes the same workspace, given this one's shape, and does not borrow the host's system.
    pub fn stand_in<'c>(&self, absent: &'c mut Absent) -> Way<'c, 'b> {
        match *self {
            Self::Paths(_, dynamics) => Way::Paths(absent, dynamics),
            Self::BlackBox { dim, steps } => Way::BlackBox { dim, steps },
            Self::OwnSampler => Way::OwnSampler,
        }
    }

    /// What each chain holds.
    pub fn layout(&self, &Sizes { shape, steps, .. }: &Sizes) -> Layout {
        match self {
            Self::Paths(..) => PathMover::layout(shape, steps),
            _ => Layout { lanes: shape.lanes, rows: 1, dim: shape.dim.saturating_mul(steps), state_len: 0 },
        }
    }

    /// Whether the states are the host's, so that it must be told of every copy.
    pub fn host_keeps_states(&self) -> bool {
        matches!(self, Self::OwnSampler)
    }
}

/// A way at work: what moves the chains.
pub enum Mover<'a> {
    Paths(&'a mut PathMover<'a>),
    BlackBox { steps: usize },
    OwnSampler,
}

impl<'a> Mover<'a> {
    /// May be `None` while measuring.
    #[inline(never)]
    pub fn carve<'s: 'a>(carver: &mut Carver<'a>, way: Way<'s, '_>, sizes: &Sizes) -> Option<Self> {
        let &Sizes { cpu, shape, steps, upper, rate } = sizes;
        match way {
            Way::Paths(system, dynamics) => {
                let integrator = Integrator::carve(carver, cpu, system, &dynamics, shape);
                PathMover::carve(carver, integrator, steps, upper, rate).map(Self::Paths)
            }
            Way::BlackBox { .. } => Some(Self::BlackBox { steps }),
            Way::OwnSampler => Some(Self::OwnSampler),
        }
    }

    /// `None` where the host computes the scores.
    pub fn paths(&self) -> Option<&PathMover<'a>> {
        if let Self::Paths(paths) = self { Some(paths) } else { None }
    }

    pub fn paths_mut(&mut self) -> Option<&mut PathMover<'a>> {
        if let Self::Paths(paths) = self { Some(paths) } else { None }
    }

    /// The first row of a chain's noise that drives a step. `None` where a chain has no noise.
    pub fn first_noise_row(&self) -> Option<usize> {
        match self {
            Self::Paths(_) => Some(1),
            Self::BlackBox { .. } => Some(0),
            Self::OwnSampler => None,
        }
    }

    /// What the host is asked to do for this move.
    pub fn action(&self, kind: Move) -> Action {
        match self {
            Self::OwnSampler if kind == Move::Draw => Action::Draw,
            Self::OwnSampler => Action::Move,
            _ => Action::Score,
        }
    }

    /// Fills in what the host is to score.
    pub fn propose(&self, draft: Draft, kind: Move, r: f64) {
        if let Self::BlackBox { steps } = *self {
            black_box::propose(draft, kind, r, steps);
        }
    }

    /// Takes in the host's answer, which has one score for each chain.
    pub fn accept(
        &self,
        ensemble: &mut Ensemble,
        kind: Move,
        level: Constraint,
        scores: &[f64],
    ) -> Result<Acceptance> {
        let Draft { replicas, proposal, .. } = ensemble.draft();
        let (host_moved, mut changed) = (self.action(kind) == Action::Move, 0);
        for (chain, &score) in scores.iter().enumerate() {
            ensure!(
                !host_moved || score > level.end,
                Argument,
                "scores[{}] = {}: must be above threshold = {}; after a rejected move, tell the old score",
                chain,
                score,
                level.end
            );
            changed += u64::from(score != replicas[0].chains.summaries[chain].end);
            proposal.summaries[chain] = Summary::of(score + 0.0);
        }
        let acceptance = ensemble.accept_answer((kind != Move::Draw).then_some(level))?;
        Ok(if host_moved { Acceptance { accepted: changed, ..acceptance } } else { acceptance })
    }
}
