//! What a run knows of its scheme, whichever method fills that in.

use super::batches::Batches;
use super::flows::{END, FlowSums, Flows, MOST_WELLS, NODES};
use super::products::{Arrivals, Products};
use crate::base::codec::{Persist, record};
use crate::base::workspace::Carver;
use crate::estimation::sections::{Archive, Checkpoint, Section};
use crate::passage::driver::{Kept, Slot, Slots};
use crate::passage::options::PassageOptions;

/// In a repeat's own rate. Otherwise that would be 0 whenever it had missed the way out of a well that hardly matters.
const SHARE_OF_PILOT: f64 = 0.1;

/// Of all wells together, and the most of one. The more there are, the rarer a room that they can show.
const ENTRIES: usize = 2 * MOST_WELLS;
const MOST_ENTRIES: usize = 8;

const PRODUCTS: Section = Section::new(b"products", 1).optional();
const ARRIVALS: Section = Section::new(b"arrivals", 1).optional();
const WELLS: Section = Section::new(b"wells   ", 1);
const FLOWS: [Section; 2] = [Section::new(b"flows   ", 1), Section::new(b"flows ba", 1).optional()];

record! {
    /// A node.
    pub struct Well {
        /// That of its bottom.
        pub score: f64,
        /// Those for which the system must stay, to have settled.
        pub legs: u64,
        /// Below and above: a score that it seldom passes by chance in that time, as a hop sees it.
        pub walls: [f64; 2],
    }
}

/// The flows from A to B; or those from B to A, with the nodes in the opposite order.
struct Direction<'a> {
    /// Of the repeat, or of the pilot's round, that is under way.
    current: &'a mut FlowSums,
    batches: Batches<'a>,
}

pub struct Scheme<'a> {
    /// A, and then the wells by rising score.
    wells: heapless::Vec<Well, NODES>,
    /// A state of each. And for each well a few with which systems have last settled there, on their way up.
    pub states: [Kept; NODES],
    entries: [Kept; ENTRIES],
    directions: [Option<Direction<'a>>; 2],
    /// The pilot's own idea of the flows.
    pub pilot: &'a mut FlowSums,
    arrivals: Arrivals<'a>,
    products: Products<'a>,
}

impl<'a> Scheme<'a> {
    /// `None` while measuring, and for a run without the slots.
    #[inline(never)]
    pub fn carve(carver: &mut Carver<'a>, options: &PassageOptions) -> Option<&'a mut Self> {
        if !options.has_scheme() {
            return None;
        }
        let directions = [true, options.rate_back].map(|is_wanted| {
            let (batches, current) = is_wanted.then(|| (Batches::carve(carver), carver.take(&[1])))?;
            Some(Direction { current: current.first_mut()?, batches })
        });
        let (arrivals, products) = (Arrivals::carve(carver), Products::carve(carver));
        let [pilot] = carver.take(&[1]) else {
            carver.take_bytes(size_of::<Self>());
            return None;
        };
        let (wells, states, entries) = Default::default();
        carver.place(Self { wells, states, entries, directions, pilot, arrivals, products })
    }

    // The wells.

    /// With A; or none, if there is none between A and B.
    pub fn wells(&self) -> &[Well] {
        &self.wells
    }

    pub fn wells_mut(&mut self) -> &mut [Well] {
        &mut self.wells
    }

    /// Replaces the wells by so many that are yet to be described, and forgets all that was known of the old ones.
    pub fn reset_wells(&mut self, nodes: usize, slots: &mut Slots) {
        self.each_slot(&mut |slot| slots.release(slot));
        self.wells.clear();
        _ = self.wells.resize_default(nodes);
        self.forget_states();
        self.pilot.clear();
    }

    /// Puts a well with this `state` among the others, for which there must be room. Returns its node.
    pub fn insert(&mut self, well: Well, state: Kept) -> usize {
        _ = self.wells.resize_default(self.wells.len().max(1));
        let node = 1 + self.wells[1..].iter().filter(|other| other.score < well.score).count();
        if self.wells.insert(node, well).is_ok() {
            self.states.copy_within(node..NODES - 1, node + 1);
            self.states[node] = state;
        }
        node
    }

    /// Those of a `well`; none for any other node.
    pub fn entries(&mut self, well: usize) -> &mut [Kept] {
        let wells = self.wells.len().saturating_sub(1);
        let own = self
            .entries
            .chunks_exact_mut((ENTRIES / wells.max(1)).min(MOST_ENTRIES))
            .take(wells)
            .nth(well.wrapping_sub(1));
        own.unwrap_or_default()
    }

    /// The one of them with this `number`, or the next that there is.
    pub fn entry(&mut self, well: usize, number: u64) -> Option<Slot> {
        let own = self.entries(well);
        let from_there = own.iter().cycle().skip((number % own.len().max(1) as u64) as usize).take(own.len());
        from_there.map(|kept| kept.state).find(|state| state.is_some())
    }

    /// Without releasing their slots, which must then be counted anew.
    pub fn forget_states(&mut self) {
        (self.states, self.entries) = Default::default();
    }

    // The repeat under way.

    pub fn flows(&mut self) -> Option<&mut FlowSums> {
        self.directions[0].as_mut().map(|direction| &mut *direction.current)
    }

    /// Where the run has room for them.
    pub fn flows_back(&mut self) -> Option<&mut FlowSums> {
        self.directions[1].as_mut().map(|direction| &mut *direction.current)
    }

    /// Counts a flow from one node to another, or to B with this `label`.
    pub fn add_flow(&mut self, from: usize, (to, label): (usize, u32), ln_flow: f64) {
        if !self.wells.is_empty() {
            self.flows().into_iter().for_each(|flows| flows.add_flow(from, to, ln_flow));
        }
        if to == END {
            self.arrivals.add(label, from, ln_flow);
        }
    }

    /// Pools the repeat with this `number`. With wells, returns the log of about the rate that it would give by itself, which serves
    /// only the checks on the repeats' scatter.
    pub fn finish_repeat(&mut self, number: u64) -> Option<f64> {
        self.products.add_repeat(&self.arrivals);
        let nodes = Some(self.wells.len()).filter(|&nodes| nodes > 0)?;
        self.directions.iter_mut().flatten().for_each(|own| own.batches.add_repeat(number, own.current));
        let flows = Flows::new(nodes, [&*self.directions[0].as_ref()?.current].into_iter());
        Some(flows.padded(&self.pilots_flows(), SHARE_OF_PILOT).completed().ln_rate())
    }

    /// Adds the round that is over to the pilot's own flows, with this weight.
    pub fn finish_pilot_round(&mut self, ln_weight: f64) {
        self.directions[0].iter().for_each(|direction| self.pilot.add_scaled(direction.current, ln_weight));
    }

    /// Empties the sums of the repeat or the round.
    pub fn clear_current(&mut self) {
        self.arrivals.clear();
        self.directions.iter_mut().flatten().for_each(|direction| direction.current.clear());
    }

    // Results.

    pub fn pilots_flows(&self) -> Flows {
        Flows::new(self.wells.len(), [&*self.pilot].into_iter())
    }

    pub fn repeats_flows(&self) -> Option<Flows> {
        self.directions[0].as_ref().map(|direction| direction.batches.flows(self.wells.len()))
    }

    /// A `figure` of the repeats' flows, or of those `back`, and its standard error.
    pub fn estimate(&self, back: bool, figure: &dyn Fn(&Flows) -> f64) -> Option<(f64, f64)> {
        let direction = self.directions[usize::from(back)].as_ref();
        direction.map(|direction| direction.batches.estimate(self.wells.len(), figure))
    }

    /// The log of the rate and its error, by the repeats with even numbers and by those with odd ones.
    pub fn halves(&self) -> Option<[(f64, f64); 2]> {
        self.directions[0]
            .as_ref()
            .map(|direction| direction.batches.halves(self.wells.len(), &Flows::ln_rate))
    }

    pub fn labels(&self) -> impl Iterator<Item = u32> {
        self.products.labels()
    }

    /// The node from which most of a label's arrivals would come, if all nodes had as many.
    pub fn source_of(&self, label: u32) -> Option<usize> {
        self.products.shares(label).max_by(|a, b| a.1.total_cmp(&b.1)).map(|(node, ..)| node)
    }

    /// A label's share of all arrivals, and the relative error of that.
    pub fn share(&self, label: u32) -> (f64, f64) {
        if self.wells.is_empty() {
            return self.products.shares(label).next().map_or((0.0, 0.0), |(_, share, error)| (share, error));
        }
        let parts = |flows: &Flows| {
            let mut arrivals = [0.0; NODES];
            for node in 0..self.wells.len() {
                // Flights that no landing has seen go by way of the wells above, and so have their labels.
                let source = (node..NODES).find(|&source| self.products.has_arrivals(source)).unwrap_or(node);
                arrivals[source] += libm::exp(flows.ln_share_of_arrivals(node));
            }
            let (all, mut sum, mut squares) = (arrivals.iter().sum::<f64>(), 0.0, 0.0);
            for (node, share, error) in self.products.shares(label) {
                let part = share * arrivals[node];
                (sum, squares) = (sum + part, squares + part * error * part * error);
            }
            (sum / all, libm::sqrt(squares) / all)
        };
        let of = |figure: &dyn Fn(&Flows) -> f64| self.estimate(false, figure).unwrap_or_default();
        let ((share, of_nodes), (of_labels, _)) = (of(&|flows| parts(flows).0), of(&|flows| parts(flows).1));
        (share, libm::hypot(of_nodes, of_labels) / share)
    }

    // Slots and checkpoints.

    pub fn forget_repeats(&mut self) {
        self.products.clear();
        self.directions.iter_mut().flatten().for_each(|direction| direction.batches.clear());
    }

    pub fn each_slot(&mut self, visit: &mut dyn FnMut(&mut Slot)) {
        self.states.iter_mut().chain(&mut self.entries).for_each(|kept| visit(&mut kept.state));
    }

    /// For a checkpoint with so many `nodes`. That of a run without room for a scheme has none.
    pub fn archive(own: Option<&mut Self>, nodes: usize, in_pass: bool, archive: &mut Archive) {
        let Some(own) = own else {
            return [PRODUCTS, ARRIVALS].into_iter().for_each(|section| archive.skip(section));
        };
        if let Archive::Read(_) = archive {
            own.wells.clear();
            _ = own.wells.resize_default(nodes);
            own.forget_states();
            own.forget_repeats();
            own.clear_current();
            own.pilot.clear();
        }
        archive.value(PRODUCTS, &mut own.products);
        if in_pass {
            archive.value(ARRIVALS, &mut own.arrivals);
        }
        if nodes == 0 {
            return;
        }
        archive.section(WELLS, &mut |cursor| {
            (0..nodes)
                .for_each(|node| own.wells.get_mut(node).unwrap_or(&mut Well::default()).persist(cursor));
            own.states[..nodes].persist(cursor);
            own.entries.persist(cursor);
            own.pilot.persist(nodes, cursor);
        });
        for (section, direction) in FLOWS.into_iter().zip(&mut own.directions) {
            match direction {
                None => archive.skip(section),
                Some(Direction { current, batches }) => archive.section(section, &mut |cursor| {
                    batches.persist(nodes, cursor);
                    current.persist(nodes, cursor);
                }),
            }
        }
    }

    /// After its sections have been read.
    pub fn resume(&self, slots: &mut Slots) {
        self.states.iter().chain(&self.entries).for_each(|kept| kept.resume(slots));
    }

    pub fn has_same_wells(&self, checkpoint: &Checkpoint) -> bool {
        checkpoint.read(WELLS, |cursor| self.wells.iter().all(|own| *own == cursor.read()))
    }

    pub fn merge(&mut self, checkpoint: &Checkpoint) {
        checkpoint.read(PRODUCTS, |cursor| self.products.merge(cursor));
        let nodes = self.wells.len();
        for (section, direction) in FLOWS.into_iter().zip(&mut self.directions) {
            direction
                .iter_mut()
                .for_each(|own| checkpoint.read(section, |cursor| own.batches.merge(nodes, cursor)));
        }
    }
}
