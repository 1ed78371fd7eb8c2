//! State as little-endian 64-bit words. One `persist` routine serves to measure, write and read.

pub enum Cursor<'a> {
    /// Counts words.
    Measure(usize),
    Write(core::slice::IterMut<'a, [u8; 8]>),
    /// Yields zeros past its end.
    Read(core::slice::Iter<'a, [u8; 8]>),
}

impl<'a> Cursor<'a> {
    pub fn reader(bytes: &'a [u8]) -> Self {
        Self::Read(bytes.as_chunks().0.iter())
    }

    pub fn writer(bytes: &'a mut [u8]) -> Self {
        Self::Write(bytes.as_chunks_mut().0.iter_mut())
    }

    /// The bytes that `persist` writes.
    pub fn measure(persist: impl FnOnce(&mut Self)) -> usize {
        let mut cursor = Self::Measure(0);
        persist(&mut cursor);
        match cursor {
            Self::Measure(words) => words.saturating_mul(8),
            _ => 0,
        }
    }

    /// A second reader of what this one has yet to read.
    pub fn reread(&self) -> Self {
        match self {
            Self::Read(words) => Self::Read(words.clone()),
            _ => Self::reader(&[]),
        }
    }

    pub fn read<T: Persist + Default>(&mut self) -> T {
        let mut value = T::default();
        value.persist(self);
        value
    }
}

pub trait Persist {
    fn persist(&mut self, cursor: &mut Cursor);
}

impl Persist for u64 {
    #[inline]
    fn persist(&mut self, cursor: &mut Cursor) {
        match cursor {
            Cursor::Measure(words) => *words = words.saturating_add(1),
            Cursor::Write(words) => words.next().into_iter().for_each(|word| *word = self.to_le_bytes()),
            Cursor::Read(words) => *self = words.next().map_or(0, |word| u64::from_le_bytes(*word)),
        }
    }
}

impl Persist for f64 {
    #[inline]
    fn persist(&mut self, cursor: &mut Cursor) {
        // Processors differ in the NaN that they make.
        let mut bits = if self.is_nan() { 0x7ff8 << 48 } else { self.to_bits() };
        bits.persist(cursor);
        *self = f64::from_bits(bits);
    }
}

impl Persist for usize {
    fn persist(&mut self, cursor: &mut Cursor) {
        let mut word = *self as u64;
        word.persist(cursor);
        *self = word.try_into().unwrap_or(usize::MAX);
    }
}

impl Persist for u32 {
    fn persist(&mut self, cursor: &mut Cursor) {
        let mut word = u64::from(*self);
        word.persist(cursor);
        *self = word.try_into().unwrap_or(u32::MAX);
    }
}

impl Persist for bool {
    fn persist(&mut self, cursor: &mut Cursor) {
        let mut word = u64::from(*self);
        word.persist(cursor);
        *self = word != 0;
    }
}

impl<T: Persist> Persist for [T] {
    fn persist(&mut self, cursor: &mut Cursor) {
        self.iter_mut().for_each(|value| value.persist(cursor));
    }
}

impl<T: Persist, const N: usize> Persist for [T; N] {
    fn persist(&mut self, cursor: &mut Cursor) {
        self[..].persist(cursor);
    }
}

/// Defines a struct whose fields are persisted in order. Changing one changes the checkpoint format.
macro_rules! record {
    ($(#[$meta:meta])* pub struct $name:ident { $($(#[$doc:meta])* $vis:vis $field:ident: $type:ty,)* }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, Default, PartialEq)]
        pub struct $name { $($(#[$doc])* $vis $field: $type,)* }

        impl $crate::base::codec::Persist for $name {
            fn persist(&mut self, cursor: &mut $crate::base::codec::Cursor) {
                $(self.$field.persist(cursor);)*
            }
        }
    };
}

/// Defines an enum that is persisted as its position. An unknown number reads as the first variant.
macro_rules! choice {
    ($(#[$meta:meta])* pub enum $name:ident { $($(#[$doc:meta])* $variant:ident,)* }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub enum $name { $($(#[$doc])* $variant,)* }

        impl $crate::base::codec::Persist for $name {
            fn persist(&mut self, cursor: &mut $crate::base::codec::Cursor) {
                let mut position = *self as usize;
                position.persist(cursor);
                *self = [$(Self::$variant),*].get(position).copied().unwrap_or_default();
            }
        }
    };
}
pub(crate) use {choice, record};

/// The CRC-32 of zlib and PNG, continued from `crc` (0 to begin).
pub fn crc32(crc: u32, bytes: &[u8]) -> u32 {
    const fn shift(crc: u32) -> u32 {
        (crc >> 1) ^ ((crc & 1) * 0xedb8_8320)
    }
    // The table would take 1 KiB of flash.
    if cfg!(target_os = "none") {
        return !bytes
            .iter()
            .fold(!crc, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), |crc, _| shift(crc)));
    }
    const TABLE: [u32; 256] = {
        let mut table = [0; 256];
        let mut step = 0;
        while step < 256 * 8 {
            let entry = if step % 8 == 0 { step as u32 / 8 } else { table[step / 8] };
            table[step / 8] = shift(entry);
            step += 1;
        }
        table
    };
    !bytes.iter().fold(!crc, |crc, &byte| TABLE[usize::from(crc as u8 ^ byte)] ^ (crc >> 8))
}

/// Tells one array of parameters from another: its length above the CRC-32 of its words.
pub fn digest(values: &[f64]) -> u64 {
    let crc = values.iter().fold(0, |crc, value| crc32(crc, &value.to_le_bytes()));
    (values.len() as u64) << 32 | u64::from(crc)
}

#[cfg(test)]
mod tests {
    #[test]
    fn crc32_gives_the_standard_check_value() {
        assert_eq!(super::crc32(super::crc32(0, b"1234"), b"56789"), 0xcbf4_3926);
    }
}
