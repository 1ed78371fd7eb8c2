//! Carving typed slices out of the host's memory.
//!
//! The same code measures and carves, so a size query cannot disagree with the layout.
#![allow(unsafe_code)]

use core::mem::{self, MaybeUninit};

use super::error::{Result, ensure, error};

/// Every slice starts on a cache line, so that no vector straddles two.
const ALIGN: usize = 64;

pub struct Carver<'a> {
    /// What is left of the memory; `None` while measuring.
    rest: Option<&'a mut [MaybeUninit<u8>]>,
    /// Saturates on overflow.
    needed: usize,
}

impl<'a> Carver<'a> {
    /// The bytes that `layout` takes, wherever the memory starts. It is handed empty slices.
    pub fn measure(layout: impl FnOnce(&mut Self)) -> Result<usize> {
        let mut carver = Self { rest: None, needed: ALIGN };
        layout(&mut carver);
        let limit = isize::MAX as usize;
        ensure!(
            carver.needed <= limit,
            Memory,
            "chains x steps x dim is too large: the workspace would exceed {} bytes",
            limit
        );
        Ok(carver.needed)
    }

    /// A carver of `memory`, for a layout that was measured at `needed` bytes.
    pub fn new(memory: &'a mut [MaybeUninit<u8>], needed: usize) -> Result<Self> {
        let given = memory.len();
        let padding = memory.as_ptr().addr().wrapping_neg() % ALIGN;
        match memory.get_mut(padding..) {
            Some(rest) if given >= needed => Ok(Self { rest: Some(rest), needed: ALIGN }),
            _ => Err(error!(Memory, "workspace has {} bytes: must have at least {}", given, needed)),
        }
    }

    /// As many default values as the product of `shape`. They are never dropped.
    pub fn take<T: Default>(&mut self, shape: &[usize]) -> &'a mut [T] {
        const { assert!(align_of::<T>() <= ALIGN) };
        let count = shape.iter().fold(1usize, |count, &side| count.saturating_mul(side));
        let Some(bytes) = self.take_bytes(count.saturating_mul(size_of::<T>())) else { return &mut [] };
        let first = bytes.as_mut_ptr().cast::<T>();
        // SAFETY: `bytes` is ours alone for 'a, starts on a multiple of ALIGN, which suffices for T,
        // and has room for `count` values, each of which is written before the slice is formed.
        unsafe {
            (0..count).for_each(|index| first.add(index).write(T::default()));
            core::slice::from_raw_parts_mut(first, count)
        }
    }

    /// Moves a value into the workspace, never to be dropped. `None` while measuring.
    pub fn place<T>(&mut self, value: T) -> Option<&'a mut T> {
        const { assert!(align_of::<T>() <= ALIGN) };
        let bytes = self.take_bytes(size_of::<T>())?;
        // SAFETY: as in `take`; and `MaybeUninit` needs no initial value.
        Some(unsafe { &mut *bytes.as_mut_ptr().cast::<MaybeUninit<T>>() }.write(value))
    }

    pub fn take_copy<T: Copy + Default>(&mut self, values: &[T]) -> &'a mut [T] {
        let copy = self.take(&[values.len()]);
        copy.iter_mut().zip(values).for_each(|(copy, value)| *copy = *value);
        copy
    }

    /// As many values as `make` is asked for, each of which may carve slices of its own.
    pub fn take_each<T: Default>(
        &mut self,
        count: usize,
        mut make: impl FnMut(&mut Self, usize) -> T,
    ) -> &'a mut [T] {
        let slots = self.take(&[count]);
        for index in 0..count {
            let value = make(self, index);
            if let Some(slot) = slots.get_mut(index) {
                *slot = value;
            }
        }
        slots
    }

    /// `None` while measuring.
    pub fn take_bytes(&mut self, bytes: usize) -> Option<&'a mut [MaybeUninit<u8>]> {
        let bytes = bytes.checked_next_multiple_of(ALIGN).unwrap_or(usize::MAX);
        self.needed = self.needed.saturating_add(bytes);
        let rest = self.rest.as_mut()?;
        let (taken, left) = mem::take(rest).split_at_mut(bytes);
        *rest = left;
        Some(taken)
    }
}
