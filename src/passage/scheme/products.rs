//! The products: how the arrivals in B from each node are shared among the engine's labels.

use super::flows::NODES;
use crate::base::codec::{Cursor, Persist, persist};
use crate::base::workspace::Carver;
use crate::statistics::exact_sum::ExactSum;
use crate::statistics::joint::Joint;
use crate::statistics::pool::Moments;
use crate::statistics::sums::Sums;

/// The most products that a run tells apart. One counts again for each further well from which it is reached.
pub const MOST_PRODUCTS: usize = 64;

#[derive(Clone, Copy, Default)]
struct Entry<V> {
    /// Of a label and a node; 0 if the entry is free.
    key: u64,
    value: V,
}

impl<V: Persist> Persist for Entry<V> {
    fn persist(&mut self, cursor: &mut Cursor) {
        self.key.persist(cursor);
        self.value.persist(cursor);
    }
}

impl<V> Entry<V> {
    fn label(&self) -> u32 {
        (self.key.wrapping_sub(1) / NODES as u64) as u32
    }

    fn node(&self) -> usize {
        (self.key.wrapping_sub(1) % NODES as u64) as usize
    }
}

/// The value for a `key` among entries with rising keys. The lowest keys are kept, so the order in which they come does not
/// matter, and what is kept is whole.
fn value_of<V: Copy + Default>(entries: &mut [Entry<V>], key: u64) -> Option<&mut V> {
    let place = entries.iter().position(|entry| entry.key == 0 || entry.key >= key).filter(|_| key > 0)?;
    if entries[place].key != key {
        entries.copy_within(place..MOST_PRODUCTS - 1, place + 1);
        entries[place] = Entry { key, value: V::default() };
    }
    Some(&mut entries[place].value)
}

/// Of the repeat under way.
#[derive(Default)]
pub struct Arrivals<'a> {
    of_labels: &'a mut [Entry<ExactSum>],
    of_nodes: [ExactSum; NODES],
}
persist!(Arrivals<'_>: of_labels, of_nodes);

impl<'a> Arrivals<'a> {
    pub fn carve(carver: &mut Carver<'a>) -> Self {
        Self { of_labels: carver.take(&[MOST_PRODUCTS]), ..Self::default() }
    }

    pub fn add(&mut self, label: u32, from: usize, ln_flow: f64) {
        let Some(all) = self.of_nodes.get_mut(from) else { return };
        all.add_ln(ln_flow);
        let key = 1 + u64::from(label) * NODES as u64 + from as u64;
        value_of(self.of_labels, key).into_iter().for_each(|sum| sum.add_ln(ln_flow));
    }

    pub fn clear(&mut self) {
        self.of_labels
            .iter_mut()
            .take_while(|entry| entry.key > 0)
            .for_each(|entry| *entry = Entry::default());
        self.of_nodes = Default::default();
    }
}

/// Of the finished repeats.
#[derive(Default)]
pub struct Products<'a> {
    repeats: u64,
    of_nodes: [Moments; NODES],
    of_labels: &'a mut [Entry<Joint>],
}
persist!(Products<'_>: repeats, of_nodes, of_labels);

impl<'a> Products<'a> {
    pub fn carve(carver: &mut Carver<'a>) -> Self {
        Self { of_labels: carver.take(&[MOST_PRODUCTS]), ..Self::default() }
    }

    pub fn add_repeat(&mut self, arrivals: &Arrivals) {
        self.repeats.add(&1);
        self.of_nodes.iter_mut().zip(&arrivals.of_nodes).for_each(|(own, all)| own.add_ln(all.ln()));
        for entry in arrivals.of_labels.iter().take_while(|entry| entry.key > 0) {
            let pooled = value_of(self.of_labels, entry.key);
            pooled
                .into_iter()
                .for_each(|own| own.add_ln(entry.value.ln(), arrivals.of_nodes[entry.node()].ln()));
        }
    }

    fn entries(&self) -> impl Iterator<Item = &Entry<Joint>> {
        self.of_labels.iter().take_while(|entry| entry.key > 0)
    }

    pub fn has_arrivals(&self, node: usize) -> bool {
        !self.of_nodes[node].is_zero()
    }

    /// In rising order.
    pub fn labels(&self) -> impl Iterator<Item = u32> {
        let mut last = None;
        self.entries().map(Entry::label).filter(move |&label| last.replace(label) != Some(label))
    }

    /// For each node from which a label is reached: that, the label's share of its arrivals, and the relative error of this.
    pub fn shares(&self, label: u32) -> impl Iterator<Item = (usize, f64, f64)> {
        self.entries().filter(move |entry| entry.label() == label).map(|entry| {
            let (share, error) = entry.value.ratio(&self.of_nodes[entry.node()], self.repeats);
            (entry.node(), share, error)
        })
    }

    pub fn clear(&mut self) {
        (self.repeats, self.of_nodes) = Default::default();
        self.of_labels.fill(Entry::default());
    }

    pub fn merge(&mut self, cursor: &mut Cursor) {
        self.repeats.add(&cursor.read());
        self.of_nodes.add(&cursor.read());
        for _ in 0..MOST_PRODUCTS {
            let Entry { key, value } = cursor.read::<Entry<Joint>>();
            value_of(self.of_labels, key).into_iter().for_each(|own| own.add(&value));
        }
    }
}
