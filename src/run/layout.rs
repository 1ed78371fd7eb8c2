//! A run, and how it is laid out in the host's memory.

use core::mem::MaybeUninit;

use super::identity;
use super::options::Options;
use super::problem::{Problem, Way};
use super::progress::Progress;
use super::settings::{Kind, Settings};
use super::totals::Totals;
use crate::base::error::{Result, error};
use crate::base::workspace::Carver;
use crate::estimation::goal::Goal;
use crate::sampling::chains::Layout;
use crate::sampling::ensemble::Ensemble;
use crate::sampling::paths::Paths;
use crate::statistics::ledger::{Entry, Tuning};
use crate::systems::dynamics::for_coordinate;
use crate::systems::integrator::{Integrator, Rung};
use crate::systems::system::{Batch, System};
use crate::systems::trace::Shape;

/// Where the pilot's tuning of r starts.
const FIRST_R: f64 = 0.8;

/// One estimation, in memory that the host owns.
///
/// A run makes passes through the levels. The first, the pilot, sets the thresholds and tunes the moves.
/// The others are independent repeats on those levels, and they alone give the estimate and its error.
pub struct Run<'a> {
    pub(super) settings: Settings,
    pub(super) goal: Goal,
    pub(super) progress: &'a mut Progress,
    pub(super) totals: &'a mut Totals<'a>,
    pub(super) identity: &'a mut [u64],
    pub(super) ledger: &'a mut [Entry],
    /// `[level][replica]`.
    pub(super) tunings: &'a mut [Tuning],
    /// For each replica: the r to start from, and the tuning at a fixed level.
    pub(super) first_r: &'a mut [f64],
    pub(super) held: &'a mut [Tuning],
    /// The pilot's scores at the present level, `[sweep][chain]`.
    pub(super) scores: &'a mut [f64],
    pub(super) ensemble: Ensemble<'a>,
    pub(super) paths: Option<&'a mut Paths<'a>>,
    /// The seed of the task that `ask` handed out, until `tell`.
    pub(super) asked: Option<u64>,
}

/// Stands in for the host's system while the workspace is measured.
struct Absent;

impl System for Absent {
    fn dim(&self) -> usize {
        0
    }

    fn evaluate(&mut self, _: Batch<'_>) -> core::result::Result<(), i32> {
        Err(0)
    }
}

impl<'a> Run<'a> {
    /// The bytes of workspace that this problem needs. It checks every argument, as [`Run::new`] does.
    pub fn workspace_size(problem: &Problem, options: &Options) -> Result<usize> {
        let (settings, mut absent) = (&Settings::new(problem, options)?, Absent);
        let way = match problem.way {
            Way::Paths(_, dynamics) => Way::Paths(&mut absent, dynamics),
            _ => Way::OwnSampler,
        };
        Carver::measure(|carver| {
            let identity = carver.take(&[identity::WORDS]);
            drop(Run::carve(carver, way, shape(problem, settings), identity, options, settings));
        })
    }

    /// Starts a run in `workspace`, which may have any alignment.
    pub fn new<'s: 'a>(
        problem: Problem<'s, '_>,
        options: &Options,
        workspace: &'a mut [MaybeUninit<u8>],
    ) -> Result<Self> {
        let needed = Self::workspace_size(&problem, options)?;
        Self::with_size(problem, options, workspace, needed)
    }

    /// [`Run::new`], given [`Run::workspace_size`]. Measuring beneath this frame would overrun a small stack.
    pub(crate) fn with_size<'s: 'a>(
        problem: Problem<'s, '_>,
        options: &Options,
        workspace: &'a mut [MaybeUninit<u8>],
        needed: usize,
    ) -> Result<Self> {
        let settings = Settings::new(&problem, options)?;
        let mut carver = Carver::new(workspace, needed)?;
        let (shape, identity) = (shape(&problem, &settings), carver.take(&[identity::WORDS]));
        identity::write(&problem, options, &settings, identity);
        Self::carve(&mut carver, problem.way, shape, identity, options, &settings)
    }

    /// Fails while measuring. The larger parts are carved out of line, so that their frames do not add up.
    #[inline(never)]
    fn carve<'s: 'a>(
        carver: &mut Carver<'a>,
        way: Way<'s, '_>,
        shape: Shape,
        identity: &'a mut [u64],
        options: &Options,
        settings: &Settings,
    ) -> Result<Self> {
        let &Settings { cpu, lanes, replicas, rate_steps, .. } = settings;
        let mut layout =
            Layout { lanes, rows: 1, dim: settings.dim.saturating_mul(settings.steps), state_len: 0 };
        let mut paths = None;
        if let Way::Paths(system, dynamics) = way {
            let integrator = Integrator::carve(carver, cpu, system, &dynamics, shape);
            layout = Paths::layout(&integrator, rate_steps);
            let upper = (replicas > 1).then(|| settings.coarsening(1));
            let carved = Paths::carve(carver, integrator, rate_steps, upper, options.rate);
            paths = carver.place(carved);
        }
        // A softening of 0 stands for one that is yet to be measured.
        let rungs = (0..replicas).map(|replica| Rung {
            softening: options.ladder.get(replica).copied().unwrap_or(if replica == 0 { 1.0 } else { 0.0 }),
            coarsening: settings.coarsening(replica),
        });
        let ensemble = Ensemble::carve(carver, cpu, layout, rungs, settings.kind == Kind::OwnSampler);
        let totals =
            Totals::carve(carver, if options.rate { rate_steps + 1 } else { 0 }, settings.repeat_capacity);
        let (totals, progress) = (carver.place(totals), carver.place(Progress::default()));
        let (ledger, tunings) =
            (carver.take(&[options.level_capacity]), carver.take(&[options.level_capacity, replicas]));
        let (first_r, held) = (carver.take(&[replicas]), carver.take(&[replicas]));
        let scores = carver.take(&[settings.stored_scores(u64::MAX)]);
        let (Some(progress), Some(totals), Some(mut ensemble)) = (progress, totals, ensemble) else {
            return Err(error!(Memory, "workspace is too short"));
        };
        ensemble.reject_nan = options.reject_nan;
        for (replica, r) in first_r.iter_mut().enumerate() {
            *r = if settings.tunes_r { FIRST_R } else { for_coordinate(options.r, replica) };
        }
        let (settings, goal, asked) = (*settings, Goal::default(), None);
        Ok(Self {
            settings,
            goal,
            progress,
            totals,
            identity,
            ledger,
            tunings,
            first_r,
            held,
            scores,
            ensemble,
            paths,
            asked,
        })
    }

    /// The levels that the pilot has closed.
    pub(super) fn closed_levels(&self) -> &[Entry] {
        &self.ledger[..self.progress.levels]
    }

    pub(super) fn tunings_of(&self, level: usize) -> core::ops::Range<usize> {
        level * self.settings.replicas..(level + 1) * self.settings.replicas
    }
}

fn shape(problem: &Problem, settings: &Settings) -> Shape {
    let Way::Paths(system, dynamics) = &problem.way else { return Shape::default() };
    Shape {
        lanes: settings.lanes,
        dim: settings.dim,
        inertial: dynamics.is_inertial(),
        order_is_position: system.inlined().is_some_and(|inlined| inlined.order_is_position()),
    }
}
