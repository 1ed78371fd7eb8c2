//! Walking down the rows of a `[row][lane]` buffer with one bounds check for the whole walk.
#![allow(unsafe_code)]

use core::marker::PhantomData;

use super::vector::Vector;

/// The same `V::LANES` lanes of each of some rows.
pub struct Column<Values, V> {
    values: Values,
    stride: usize,
    rows: usize,
    vector: PhantomData<V>,
}

/// How many values `rows` rows of `V` reach over.
#[inline(always)]
fn extent<V: Vector>(stride: usize, rows: usize) -> usize {
    rows.checked_sub(1).map_or(0, |last| last.saturating_mul(stride).saturating_add(V::LANES))
}

#[cfg_attr(not(target_os = "none"), inline(always))]
pub fn column<V: Vector>(values: &[f64], first: usize, stride: usize, rows: usize) -> Column<&[f64], V> {
    let values = &values[first.min(values.len())..][..extent::<V>(stride, rows)];
    Column { values, stride, rows, vector: PhantomData }
}

#[cfg_attr(not(target_os = "none"), inline(always))]
pub fn column_mut<V: Vector>(
    values: &mut [f64],
    first: usize,
    stride: usize,
    rows: usize,
) -> Column<&mut [f64], V> {
    let first = first.min(values.len());
    Column { values: &mut values[first..][..extent::<V>(stride, rows)], stride, rows, vector: PhantomData }
}

impl<Values: AsRef<[f64]>, V: Vector> Column<Values, V> {
    #[inline(always)]
    pub fn get(&self, row: usize) -> V {
        assert!(row < self.rows);
        let at = row * self.stride;
        // SAFETY: `values` was cut to the extent of `rows` rows, and `row` is one of them.
        V::load(unsafe { self.values.as_ref().get_unchecked(at..at + V::LANES) }, 0)
    }
}

impl<V: Vector> Column<&mut [f64], V> {
    #[inline(always)]
    pub fn set(&mut self, row: usize, value: V) {
        assert!(row < self.rows);
        let at = row * self.stride;
        // SAFETY: as for `get`.
        value.store(unsafe { self.values.get_unchecked_mut(at..at + V::LANES) }, 0);
    }
}
