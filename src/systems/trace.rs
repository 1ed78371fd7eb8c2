//! The states of a batch of paths over a stretch of steps.

use core::ops::Range;

use crate::base::workspace::Carver;

/// What a state consists of.
#[derive(Clone, Copy, Default)]
pub struct Shape {
    pub lanes: usize,
    pub dim: usize,
    pub inertial: bool,
    /// Then the order parameter needs no storage of its own.
    pub order_is_position: bool,
}

impl Shape {
    /// The values in one row of positions, or of noise.
    pub fn width(&self) -> usize {
        self.lanes.saturating_mul(self.dim)
    }

    /// The values of each lane in the positions, velocities, forces and orders.
    fn sizes(&self) -> [usize; 4] {
        [self.dim, if self.inertial { self.dim } else { 0 }, self.dim, usize::from(!self.order_is_position)]
    }

    /// The values in one lane's state.
    pub fn state_len(&self) -> usize {
        self.sizes().iter().fold(0, |sum, &size| sum.saturating_add(size))
    }
}

/// Each array is `[row][lane][..]`. Row 0 is where a stretch of steps begins.
#[derive(Default)]
pub struct Trace<'a> {
    pub shape: Shape,
    pub positions: &'a mut [f64],
    pub velocities: &'a mut [f64],
    pub forces: &'a mut [f64],
    pub own_orders: &'a mut [f64],
}

impl<'a> Trace<'a> {
    pub fn carve(carver: &mut Carver<'a>, shape: Shape, steps: usize) -> Self {
        let [positions, velocities, forces, own_orders] =
            shape.sizes().map(|size| carver.take(&[steps + 1, shape.lanes, size]));
        Self { shape, positions, velocities, forces, own_orders }
    }

    pub fn orders(&self) -> &[f64] {
        if self.shape.order_is_position { self.positions } else { self.own_orders }
    }

    fn arrays_mut(&mut self) -> impl Iterator<Item = (&mut [f64], usize)> {
        let arrays = [&mut *self.positions, &mut *self.velocities, &mut *self.forces, &mut *self.own_orders];
        arrays.into_iter().zip(self.shape.sizes()).filter(|&(_, size)| size > 0)
    }

    fn arrays(&self) -> impl Iterator<Item = (&[f64], usize)> {
        let arrays = [&*self.positions, &*self.velocities, &*self.forces, &*self.own_orders];
        arrays.into_iter().zip(self.shape.sizes()).filter(|&(_, size)| size > 0)
    }

    /// Copies out one lane's state in one row.
    pub fn save(&self, row: usize, lane: usize, state: &mut [f64]) {
        let (cell, mut at) = (row * self.shape.lanes + lane, 0);
        for (array, size) in self.arrays() {
            copy(&array[cell * size..][..size], &mut state[at..]);
            at += size;
        }
    }

    /// Puts a saved state into row 0.
    pub fn restore(&mut self, lane: usize, state: &[f64]) {
        let mut at = 0;
        for (array, size) in self.arrays_mut() {
            copy(&state[at..][..size], &mut array[lane * size..]);
            at += size;
        }
    }

    /// Puts a saved state into `row`. The rows before it get its order parameter, as if the path had waited
    /// there, and nothing reads the rest of them.
    pub fn restore_through(&mut self, row: usize, lane: usize, state: &[f64]) {
        let lanes = self.shape.lanes;
        self.restore(row * lanes + lane, state);
        let orders = if self.shape.order_is_position { &mut *self.positions } else { &mut *self.own_orders };
        (0..row).for_each(|earlier| orders[earlier * lanes + lane] = orders[row * lanes + lane]);
    }

    /// Copies the first `count` lanes of a row to row 0, to begin the next stretch.
    pub fn carry(&mut self, row: usize, count: usize) {
        let lanes = self.shape.lanes;
        for (array, size) in self.arrays_mut() {
            let (earlier, source) = array.split_at_mut(row * lanes * size);
            if row > 0 {
                earlier[..count * size].copy_from_slice(&source[..count * size]);
            }
        }
    }

    /// Within row 0.
    pub fn copy_lane(&mut self, from: usize, to: usize) {
        for (array, size) in self.arrays_mut() {
            match size {
                1 => array[to] = array[from],
                _ => array.copy_within(from * size..(from + 1) * size, to * size),
            }
        }
    }

    pub fn copy_row(&mut self, to: usize, source: &Trace, from: usize) {
        let lanes = self.shape.lanes;
        for ((array, size), (source, _)) in self.arrays_mut().zip(source.arrays()) {
            copy(&source[from * lanes * size..][..lanes * size], &mut array[to * lanes * size..]);
        }
    }

    /// Where `count` configurations from the start of `row` lie in an array of `size` values each.
    pub fn span(&self, row: usize, count: usize, size: usize) -> Range<usize> {
        row * self.shape.lanes * size..(row * self.shape.lanes + count) * size
    }
}

/// Copies to the start of `to`. A single value is common, and not worth a call to `memcpy`.
#[inline(always)]
pub fn copy(from: &[f64], to: &mut [f64]) {
    match from {
        [value] => to[0] = *value,
        _ => to[..from.len()].copy_from_slice(from),
    }
}
