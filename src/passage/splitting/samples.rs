//! What the jobs of a round draw on, and add to.
//!
//! All that a job adds is an integer, a maximum, or has a place of its own. So the order of the walkers does not matter.

use super::counts::Counts;
use super::excursion::Excursion;
use super::population::{Population, Survivors};
use crate::base::codec::{persist, record};
use crate::base::workspace::Carver;
use crate::passage::driver::{Context, Kept, Slot, Slots};
use crate::passage::options::{HAS_LEARNING, PassageOptions};
use crate::passage::plan::Level;
use crate::passage::scheme::{END, Scheme, Well};
use crate::passage::score::Scorer;
use crate::random::dice::Dice;

/// The most peaks that a threshold is taken from.
pub const PEAKS: usize = 2048;
/// The most jobs in a round, and the most shots in all its chains.
pub const MOST_TRIES: u64 = 1 << 26;

/// While a path is traced: the legs from one frame to the next, and the room for those frames.
#[derive(Clone, Copy)]
pub struct Tracing {
    pub stride: u64,
    pub frame_room: usize,
}

impl Tracing {
    /// For the segment that begins at one of so many `nodes`. It may use the room that those before it have left,
    /// but their ends take slots too.
    pub fn of_segment(self, node: usize, nodes: usize) -> Self {
        Self {
            stride: self.stride.saturating_mul(nodes as u64),
            frame_room: self.frame_room.saturating_sub(4 * (nodes - 1)) * (node + 1) / nodes,
        }
    }
}

record! {
    /// The well in which the first job that did so has stayed, with a state there.
    pub struct Sighting {
        pub job: u64,
        pub well: Well,
        pub state: Kept,
    }
}

/// How a round gathers its samples. It follows from the round and the pass, so no checkpoint holds it.
#[derive(Clone, Copy, Default)]
pub struct Gathering {
    pub jobs: u64,
    pub places: usize,
    /// Tells apart the hits of several rounds at one level.
    pub series: u64,
    /// Whether it is a part of a hop, and where among the run's levels its own begin.
    pub is_in_hop: bool,
    pub first_level: usize,
    /// The levels whose thresholds are known. If its own is not, the round stores its peaks.
    pub known_levels: usize,
    pub notes_examples: bool,
    pub counts_routes: bool,
    pub tracing: Option<Tracing>,
    /// If wells are sought: the legs after which a piece is first looked at.
    pub legs_to_well: Option<u64>,
}

pub struct Samples<'a> {
    pub gathering: Gathering,
    /// The round's random key, and the offset and spacing of its systematic resampling.
    pub key: u64,
    pub offset: f64,
    spacing: f64,
    pub counts: Counts,
    /// The survivors of the level below, and of this one so far.
    pub parents: Population<'a>,
    pub hits: Population<'a>,
    pub peaks: &'a mut [f64],
    pub sighting: Sighting,
}
persist!(Samples<'_>: counts, parents, hits, peaks, sighting = since 2);

impl<'a> Samples<'a> {
    #[inline(never)]
    pub fn carve(carver: &mut Carver<'a>, places: usize) -> Self {
        let ([parents, hits], (gathering, counts)) =
            ([(); 2].map(|()| Population::carve(carver, places)), Default::default());
        Self {
            gathering,
            key: 0,
            offset: 0.0,
            spacing: 0.0,
            counts,
            parents,
            hits,
            peaks: carver.take(&[PEAKS]),
            sighting: Sighting::default(),
        }
    }

    pub fn open(&mut self, gathering: Gathering, key: u64) {
        (self.gathering, self.key) = (gathering, key);
        (self.offset, self.spacing) = (Dice::new(key).uniform(), 1.0 / gathering.jobs as f64);
        self.hits.set_room(gathering.places);
    }

    /// The place among the parents of the one from which a job sets out.
    #[inline]
    pub fn parent_of(&mut self, job: u64) -> usize {
        self.parents.at((f64::from(job as u32) + self.offset) * self.spacing)
    }

    /// For a hit that comes a `part` of the way through a `job`. Keys span the places times a power of 2, so that hits
    /// which must share use all of them.
    #[inline]
    pub fn key_of_hit(&self, job: u64, part: f64) -> u64 {
        let places = self.gathering.places.clamp(1, MOST_TRIES as usize) as u32;
        let span = places << (MOST_TRIES.ilog2() - places.next_power_of_two().ilog2());
        u64::from(self.gathering.series as u32) * MOST_TRIES + self.position(job, part, span)
    }

    /// Likewise, among places that are fixed beforehand.
    #[inline]
    pub fn place_of_hit(&self, job: u64, part: f64) -> u64 {
        self.position(job, part, self.gathering.places as u32)
            .min((self.gathering.places as u64).saturating_sub(1))
    }

    #[inline]
    fn position(&self, job: u64, part: f64, span: u32) -> u64 {
        let share = (f64::from(job as u32) + part) / f64::from(self.gathering.jobs as u32);
        ((share * f64::from(span)) as u32).into()
    }

    pub fn store_peak(&mut self, index: u64, peak: f64) {
        let place = usize::try_from(index).ok().and_then(|index| self.peaks.get_mut(index));
        place.into_iter().for_each(|place| *place = peak);
    }

    pub fn take_counts(&mut self) -> Counts {
        core::mem::take(&mut self.counts)
    }

    /// Makes the hits the parents of the rounds that follow.
    pub fn promote_hits(&mut self, slots: &mut Slots) -> Survivors {
        self.parents.clear(slots);
        core::mem::swap(&mut self.parents, &mut self.hits);
        self.parents.close(slots)
    }

    /// One of the parents that are `allowed`, drawn by weight.
    pub fn draw_parent(&self, allowed: &dyn Fn(&Excursion) -> bool) -> Option<Excursion> {
        let parents = self.parents.survivors().filter(|(parent, _)| allowed(parent));
        let mut left =
            Dice::new(!self.key).uniform() * parents.clone().map(|(_, weight)| weight).sum::<f64>();
        let before_mark = parents.take_while(|(_, weight)| {
            let is_before = left >= 0.0;
            left -= weight;
            is_before
        });
        before_mark.last().map(|(parent, _)| *parent)
    }

    /// Gives the scheme the parents' products, as shares of a flow from A.
    pub fn count_products(&self, ln_flow: f64, scheme: &mut Scheme) {
        let (mut parents, all) =
            (self.parents.survivors().peekable(), self.parents.survivors().map(|pair| pair.1).sum::<f64>());
        while let Some((&Excursion { product, .. }, mut weight)) = parents.next() {
            // Most runs have one product, and so take one logarithm.
            while let Some((_, more)) = parents.next_if(|(next, _)| next.product == product) {
                weight += more;
            }
            scheme.add_flow(0, (END, product), ln_flow + libm::log(weight / all));
        }
    }

    pub fn has_sighting(&self) -> bool {
        self.sighting.state.state.is_some()
    }

    /// Ends a climb, and frees all that it held.
    pub fn clear(&mut self, slots: &mut Slots) {
        self.hits.clear(slots);
        self.parents.clear(slots);
        self.take_counts();
    }

    /// Likewise, but without releasing the slots, which must then be counted anew.
    pub fn forget(&mut self) {
        self.hits.forget();
        self.parents.forget();
        self.sighting = Sighting::default();
        self.take_counts();
    }

    pub fn each_slot(&mut self, visit: &mut dyn FnMut(&mut Slot)) {
        self.hits
            .slots_mut()
            .chain(self.parents.slots_mut())
            .chain([&mut self.sighting.state.state])
            .for_each(visit);
    }
}

/// What the jobs of a round share.
pub struct Shared<'s, 'a> {
    pub options: &'s PassageOptions,
    /// Those whose thresholds are known.
    pub levels: &'s [Level],
    pub samples: &'s mut Samples<'a>,
    pub scorer: Option<&'s mut Scorer<'a>>,
    pub scheme: Option<&'s mut Scheme<'a>>,
    /// Set by a piece of plain dynamics that has ended in B, as it is committed.
    pub has_arrived: bool,
}

impl<'a> Shared<'_, 'a> {
    /// Where there are features.
    pub fn scorer(&mut self) -> Option<&mut Scorer<'a>> {
        self.scorer.as_deref_mut().filter(|_| HAS_LEARNING)
    }

    pub fn is_seeking(&self, level: usize) -> bool {
        self.levels.len() <= level
    }
}

pub type LevelContext<'c, 'd, 's, 'a> = Context<'c, 'd, Shared<'s, 'a>>;

impl LevelContext<'_, '_, '_, '_> {
    /// Adds the present state to one half of a path that is being traced, if it is due or `is_end`.
    #[inline]
    pub fn trace(&mut self, path: &mut Excursion, half: usize, (score, time): (f64, f64), is_end: bool) {
        let Some(Tracing { stride, frame_room }) = self.shared.samples.gathering.tracing else { return };
        if is_end || path.legs.is_multiple_of(stride) && self.slots.optional_frames() < frame_room {
            let slot = self.keep(score);
            self.slots.append(&mut path.ends[half], slot, time, !is_end);
        }
    }
}
