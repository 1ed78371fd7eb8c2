//! A few shooting points of transitions. A transition is among them as often as it occurs, by weighted reservoir sampling. Each
//! kind of transition that is too rare for that has one more.

use crate::base::codec::record;
use crate::passage::driver::{Kept, Slot, Slots};
use crate::passage::scheme::END;

/// Each costs the host a state in every checkpoint. The further ones take slots of the scheme's.
pub const TRANSITION_STATES: usize = 8;
const MOST_TRANSITION_STATES: usize = 32;

record! {
    /// The kind of a transition: from a settled node to a higher one, or to B with a label.
    pub struct Transition {
        pub from: usize,
        pub to: usize,
        pub label: u32,
    }
}

/// The segment of a path that is to be traced.
#[derive(Clone, Copy)]
pub struct Wanted {
    pub from: usize,
    /// The node from which the path is to reach B, and the label that it is to have there.
    pub product: Option<(usize, u32)>,
}

impl Wanted {
    pub fn is_met_by(&self, Transition { from, to, label }: &Transition) -> bool {
        let is_on_way =
            |(source, wanted)| if *from < source { *to <= source } else { (*to, *label) == (END, wanted) };
        *from == self.from && self.product.is_none_or(is_on_way)
    }
}

record! {
    pub struct Entry {
        kept: Kept,
        kind: Transition,
    }
}

record! {
    pub struct TransitionStates {
        /// By falling priority.
        entries: [Entry; MOST_TRANSITION_STATES],
    }
}

impl TransitionStates {
    pub fn count(&self) -> usize {
        self.entries.iter().take_while(|entry| entry.kept.state.is_some()).count()
    }

    pub fn state(&self, index: usize) -> Slot {
        self.entries[index].kept.state
    }

    pub fn states_for(&self, wanted: Wanted) -> impl Iterator<Item = Slot> + Clone {
        self.entries[..self.count()]
            .iter()
            .filter(move |entry| wanted.is_met_by(&entry.kind))
            .map(|entry| entry.kept.state)
    }

    /// `uniform` is a random number.
    pub fn offer(&mut self, (state, kind): (Slot, Transition), weight: f64, uniform: f64, slots: &mut Slots) {
        let priority = weight / -libm::log(uniform);
        let is_lower = |entry: &Entry| !entry.kept.state.is_some() || entry.kept.priority < priority;
        let Some(place) =
            self.entries.iter().position(is_lower).filter(|&place| !self.is_spare(place, &kind))
        else {
            return;
        };
        let is_displaced = |&index: &usize| {
            let own = &self.entries[index].kind;
            index + 1 >= TRANSITION_STATES
                && (*own == kind || self.entries[..index].iter().any(|other| other.kind == *own))
        };
        // All that follow move back by one, which may leave two spare: the last of the first few, and one of this kind.
        let mut displaced = (place..self.count()).filter(is_displaced);
        for index in [displaced.next(), displaced.next()].into_iter().flatten().rev() {
            slots.release(&mut self.entries[index].kept.state);
            self.entries[index..].rotate_left(1);
        }
        self.entries[place..].rotate_right(1);
        slots.release(&mut self.entries[place].kept.state);
        self.entries[place] = Entry { kept: Kept::new(state, priority, slots), kind };
    }

    /// Whether one of this `kind` would add nothing in this `place`.
    fn is_spare(&self, place: usize, kind: &Transition) -> bool {
        place >= TRANSITION_STATES && self.entries[..place].iter().any(|entry| entry.kind == *kind)
    }

    pub fn each_slot(&mut self, visit: &mut dyn FnMut(&mut Slot)) {
        self.entries.iter_mut().for_each(|entry| visit(&mut entry.kept.state));
    }

    /// After a load, before the slots are counted anew.
    pub fn resume(&mut self, has_scheme: bool, slots: &mut Slots) {
        self.entries[if has_scheme { MOST_TRANSITION_STATES } else { TRANSITION_STATES }..]
            .fill(Entry::default());
        self.entries.iter().for_each(|entry| entry.kept.resume(slots));
    }
}
