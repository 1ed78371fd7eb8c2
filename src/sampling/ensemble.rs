//! All chains of all replicas, and the choice of survivors.
//!
//! Every sample counts towards a level's fraction, so every sample above the threshold must be equally
//! likely to start the next level: that is what makes a repeat unbiased. Each chain keeps one of its hits,
//! chosen uniformly as they come, and chains then get offspring in proportion to their hits.

use super::chains::{Chains, Choice, Constraint, Layout, Mark};
use crate::base::codec::{Cursor, Persist, record};
use crate::base::error::{Result, ensure};
use crate::base::simd::Cpu;
use crate::base::workspace::Carver;
use crate::random::generator::Generator;
use crate::statistics::ledger::{Acceptance, Counts, Work};
use crate::systems::integrator::Rung;

record! {
    /// One chain's samples above the threshold: all, and those in the first and last half of the level.
    pub struct Tally {
        pub hits: u64,
        pub early: u64,
        pub late: u64,
        /// Whether the last sample was one.
        pub is_above: bool,
    }
}

record! {
    /// An order to a host with its own sampler: overwrite its state `to` with its state `from`.
    #[repr(C)]
    pub struct StateCopy {
        /// The state to copy.
        pub from: usize,
        /// The state to overwrite.
        pub to: usize,
    }
}

#[derive(Default)]
pub struct Replica<'a> {
    pub rung: Rung,
    pub chains: Chains<'a>,
    /// The hit that each chain keeps.
    pub spare: Chains<'a>,
    pub tallies: &'a mut [Tally],
}

/// The copies that the host has yet to make. Its state `lanes + i` is the spare of chain i.
#[derive(Default)]
pub struct Copies<'a> {
    list: &'a mut [StateCopy],
    count: usize,
}

impl Copies<'_> {
    fn push(&mut self, from: usize, to: usize) {
        if let Some(slot) = self.list.get_mut(self.count) {
            *slot = StateCopy { from, to };
            self.count += 1;
        }
    }

    pub fn pending(&self) -> &[StateCopy] {
        &self.list[..self.count]
    }

    pub fn clear(&mut self) {
        self.list[..self.count].fill(StateCopy::default());
        self.count = 0;
    }
}

pub struct Ensemble<'a> {
    pub cpu: Cpu,
    pub lanes: usize,
    pub generator: &'a mut Generator,
    /// The generator on the other side of a step that may not be completed.
    pub backup: &'a mut Generator,
    pub replicas: &'a mut [Replica<'a>],
    pub proposal: Chains<'a>,
    pub choice: Choice<'a>,
    pub copies: Copies<'a>,
    pub reject_nan: bool,
    /// Of the pass under way.
    pub work: Work,
}

/// Which half of a level a sweep is in. The middle sweep of an odd number is in neither.
#[derive(Clone, Copy, PartialEq)]
pub enum Half {
    Early,
    Middle,
    Late,
}

impl<'a> Ensemble<'a> {
    /// `rungs` gives each replica's dynamics. With `for_host`, copies of states are listed for the host.
    #[inline(never)]
    pub fn carve(
        carver: &mut Carver<'a>,
        cpu: Cpu,
        layout: Layout,
        rungs: impl ExactSizeIterator<Item = Rung>,
        for_host: bool,
    ) -> Option<Self> {
        let mut rungs = rungs;
        let replicas = carver.take_each(rungs.len(), |carver, _| {
            let rung = rungs.next().unwrap_or(Rung::ORIGINAL);
            let layout = Layout { rows: (layout.rows - 1) / rung.coarsening + 1, ..layout };
            let (chains, spare) = (Chains::carve(carver, layout), Chains::carve(carver, layout));
            Replica { rung, chains, spare, tallies: carver.take(&[layout.lanes]) }
        });
        let (proposal, choice) = (Chains::carve(carver, layout), Choice::carve(carver, layout));
        let copies = Copies { list: carver.take(&[layout.lanes, 2 * usize::from(for_host)]), count: 0 };
        let [generator, backup] = carver.take(&[2]) else { return None };
        let (lanes, work) = (layout.lanes, Work::default());
        Some(Self {
            cpu,
            lanes,
            generator,
            backup,
            replicas,
            proposal,
            choice,
            copies,
            reject_nan: false,
            work,
        })
    }

    /// Fails on a NaN among the proposals of the host's own dynamics, unless told to reject it. Otherwise
    /// counts each, and gives it the lowest score.
    pub fn screen_proposals(&mut self, replica: usize) -> Result<()> {
        for mark in self.proposal.marks.iter_mut().filter(|mark| mark.end.is_nan()) {
            ensure!(
                replica > 0 || self.reject_nan,
                NotFinite,
                "a score is NaN, or a path blew up: check the scores or forces, shorten the time step, or set reject_nan"
            );
            let count = if replica == 0 { &mut self.work.rejected_nans } else { &mut self.work.unstable };
            *count = count.saturating_add(1);
            (mark.peak, mark.end) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
        }
        Ok(())
    }

    /// Takes the proposals that the level admits, or all where there is none, with `rows` rows of noise.
    pub fn accept(&mut self, replica: usize, level: Option<Constraint>, rows: usize) -> Result<Acceptance> {
        self.screen_proposals(replica)?;
        let marks = &*self.proposal.marks;
        let accepted = self.choice.choose(|lane| level.is_none_or(|level| level.admits(&marks[lane])));
        let chains = &mut self.replicas[replica].chains;
        let takes_all = accepted == self.lanes as u64 && rows == self.proposal.layout.rows;
        chains.adopt(self.cpu, &self.proposal, &mut self.choice, if takes_all { 0 } else { rows });
        if takes_all {
            core::mem::swap(&mut chains.noise, &mut self.proposal.noise);
        }
        Ok(Acceptance { tried: self.lanes as u64, accepted })
    }

    /// Counts the present state of every chain. Returns how many of the first replica's changed sides.
    pub fn count(&mut self, is_hit: &dyn Fn(&Mark) -> bool, half: Half) -> u64 {
        let mut flips = 0;
        for (index, Replica { chains, spare, tallies, .. }) in self.replicas.iter_mut().enumerate() {
            self.choice.choose(|lane| {
                let (tally, hit) = (&mut tallies[lane], is_hit(&chains.marks[lane]));
                flips += u64::from(index == 0 && hit != tally.is_above);
                tally.is_above = hit;
                tally.hits = tally.hits.saturating_add(hit.into());
                tally.early = tally.early.saturating_add((hit && half == Half::Early).into());
                tally.late = tally.late.saturating_add((hit && half == Half::Late).into());
                hit && self.generator.below(tally.hits) == 0
            });
            spare.adopt(self.cpu, chains, &mut self.choice, chains.layout.rows);
            self.choice.chosen().for_each(|lane| self.copies.push(lane, self.lanes + lane));
        }
        flips
    }

    pub fn clear_tallies(&mut self, is_hit: &dyn Fn(&Mark) -> bool) {
        for replica in self.replicas.iter_mut() {
            for (tally, mark) in replica.tallies.iter_mut().zip(&*replica.chains.marks) {
                *tally = Tally { is_above: is_hit(mark), ..Tally::default() };
            }
        }
    }

    /// What the first replica has counted in `sweeps` sweeps.
    pub fn counts(&self, sweeps: u64) -> Counts {
        let mut counts = Counts::default();
        for &Tally { hits, early, late, .. } in &*self.replicas[0].tallies {
            counts.add(&Counts {
                chains: 1,
                samples: sweeps,
                hits,
                hit_squares: hits.saturating_pow(2),
                early_hits: early,
                late_hits: late,
                ..Counts::default()
            });
        }
        Counts {
            passes: 1,
            drift_squares: counts.early_hits.abs_diff(counts.late_hits).saturating_pow(2),
            ..counts
        }
    }

    /// Draws fresh noise for every path beyond `steps` of the host's steps.
    pub fn extend_noise(&mut self, steps: usize) {
        for Replica { rung, chains, .. } in self.replicas.iter_mut() {
            let kept = (steps / rung.coarsening + 1) * chains.width();
            self.generator.normals(self.cpu, &mut chains.noise[kept..]);
        }
    }

    /// Restarts the chains from the hits, by systematic resampling. A replica with none stays as it is,
    /// and takes no part until a move brings it above the level.
    pub fn restart_from_survivors(&mut self) {
        for Replica { chains, spare, tallies, .. } in self.replicas.iter_mut() {
            let hits = tallies.iter().fold(0u64, |sum, tally| sum.saturating_add(tally.hits));
            // In units of hits x lanes, so that the offspring's expected number is exact.
            let (mut tooth, mut reached, mut child) = (u128::from(self.generator.below(hits)), 0, 0);
            for (parent, tally) in tallies.iter().enumerate() {
                reached += u128::from(tally.hits) * self.lanes as u128;
                while tooth < reached && child < self.lanes {
                    chains.copy_chain(child, spare, parent, spare.layout.rows);
                    self.copies.push(self.lanes + parent, child);
                    (tooth, child) = (tooth + u128::from(hits), child + 1);
                }
            }
        }
    }
}

impl Persist for Ensemble<'_> {
    fn persist(&mut self, cursor: &mut Cursor) {
        self.generator.persist(cursor);
        self.work.persist(cursor);
        for replica in self.replicas.iter_mut() {
            replica.chains.persist(cursor);
            replica.spare.persist(cursor);
            replica.tallies.persist(cursor);
        }
        let Copies { list, count } = &mut self.copies;
        count.persist(cursor);
        list.persist(cursor);
        // The host will index with these.
        *count = (*count).min(list.len());
        let last = list.len().saturating_sub(1);
        list.iter_mut()
            .for_each(|copy| *copy = StateCopy { from: copy.from.min(last), to: copy.to.min(last) });
    }
}
