//! The shortest decimal that reads back as a given float, by Steele and White's exact method.
//!
//! It prints what `core` prints. That is faster, but takes 12 KiB more flash and over 2 KiB of stack.

use core::fmt::{self, Write};

/// A whole number, highest word first so that it compares as an array. None here reaches 2^1084.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Whole([u32; 34]);

impl Whole {
    /// `value` x 2^`doublings`, or just `value` if `doublings` is negative.
    fn new(value: u64, doublings: i32) -> Self {
        let mut whole = Self([0; 34]);
        [whole.0[32], whole.0[33]] = [(value >> 32) as u32, value as u32];
        (0..doublings).for_each(|_| whole.multiply(2));
        whole
    }

    fn multiply(&mut self, factor: i64) {
        self.combine(factor, 0, &Self([0; 34]));
    }

    /// Becomes `own` x `self` + `times` x `other`, which must not be negative.
    fn combine(&mut self, own: i64, times: i64, other: &Self) {
        let mut carry = 0;
        for (word, &other) in self.0.iter_mut().zip(&other.0).rev() {
            carry += own * i64::from(*word) + times * i64::from(other);
            (*word, carry) = (carry as u32, carry >> 32);
        }
    }
}

/// What is left to write is `rest` / `unit`. Up to `below` less or `above` more reads back the same.
struct Digits {
    rest: Whole,
    unit: Whole,
    below: Whole,
    above: Whole,
    /// Whether the ends of that interval do too: ties round to even.
    has_ends: bool,
}

impl Digits {
    fn can_round_down(&self) -> bool {
        self.rest < self.below || self.has_ends && self.rest == self.below
    }

    fn can_round_up(&self) -> bool {
        let mut top = self.rest.clone();
        top.combine(1, 1, &self.above);
        top > self.unit || self.has_ends && top == self.unit
    }

    fn shift(&mut self) {
        [&mut self.rest, &mut self.below, &mut self.above].into_iter().for_each(|part| part.multiply(10));
    }
}

/// The digits of a positive finite number, and the power of ten of the first.
fn shortest(value: f64) -> (heapless::Vec<u8, 17>, i32) {
    let (biased, fraction) = ((value.to_bits() >> 52) as i32, value.to_bits() & ((1 << 52) - 1));
    let (mantissa, exponent) = (fraction | u64::from(biased > 0) << 52, biased.max(1) - 1075);
    let mut left = Digits {
        rest: Whole::new(4 * mantissa, exponent),
        unit: Whole::new(4, -exponent),
        // Floats are twice as dense below a power of two.
        below: Whole::new(if fraction == 0 { 1 } else { 2 }, exponent),
        above: Whole::new(2, exponent),
        has_ends: mantissa.is_multiple_of(2),
    };
    let (mut digits, mut power) = (heapless::Vec::new(), -1);
    while left.can_round_up() {
        left.unit.multiply(10);
        power += 1;
    }
    loop {
        left.shift();
        let mut digit = 0;
        while left.rest >= left.unit {
            left.rest.combine(1, -1, &left.unit);
            digit += 1;
        }
        let (down, up) = (left.can_round_down(), left.can_round_up());
        if down || up {
            left.rest.multiply(2);
            let _ = digits.push(digit + u8::from(up && (!down || left.rest >= left.unit)));
            return (digits, power);
        } else if digit == 0 && digits.is_empty() {
            power -= 1;
        } else {
            let _ = digits.push(digit);
        }
    }
}

/// Writes a number plainly from 1e-4 up to 1e10, and otherwise with an exponent.
pub fn write_real(out: &mut fmt::Formatter<'_>, value: f64) -> fmt::Result {
    if value.is_nan() {
        return out.write_str("NaN");
    }
    out.write_str(if value.is_sign_negative() { "-" } else { "" })?;
    if value == 0.0 || value.is_infinite() {
        return out.write_str(if value == 0.0 { "0" } else { "inf" });
    }
    let (digits, power) = shortest(value.abs());
    let first = if (-4..10).contains(&power) { power } else { 0 };
    for place in ((first + 1 - digits.len() as i32).min(0)..=first.max(0)).rev() {
        out.write_str(if place == -1 { "." } else { "" })?;
        let digit = usize::try_from(first - place).ok().and_then(|index| digits.get(index));
        write_digit(out, *digit.unwrap_or(&0))?;
    }
    if first == power {
        return Ok(());
    }
    out.write_str(if power < 0 { "e-" } else { "e" })?;
    write_count(out, power.unsigned_abs().into())
}

pub fn write_count(out: &mut fmt::Formatter<'_>, count: u64) -> fmt::Result {
    let mut unit = 1;
    while count / unit >= 10 {
        unit *= 10;
    }
    while unit > 0 {
        write_digit(out, (count / unit % 10) as u8)?;
        unit /= 10;
    }
    Ok(())
}

fn write_digit(out: &mut fmt::Formatter<'_>, digit: u8) -> fmt::Result {
    out.write_char(char::from(b'0' + digit))
}

#[cfg(test)]
mod tests {
    extern crate std;
    use std::format;

    use crate::base::message::Value;

    #[test]
    fn counts_are_written_as_core_writes_them() {
        for count in (0..20).flat_map(|power| [10u64.pow(power) - 1, 10u64.pow(power)]).chain([u64::MAX]) {
            assert_eq!(format!("{}", Value::Count(count)), format!("{count}"));
        }
    }

    #[test]
    fn reals_are_written_as_core_writes_them() {
        let scattered = (0..20_000u64).map(|index| f64::from_bits(index.wrapping_mul(0x9e37_79b9_7f4a_7c15)));
        let powers_of_two = (0..2048).map(|biased| f64::from_bits(biased << 52));
        let short = (-325..309).flat_map(|power| {
            ["1", "-2.5", "9.99", "1.2345678901"].map(|digits| format!("{digits}e{power}").parse().unwrap())
        });
        for near in scattered.chain(powers_of_two).chain(short).chain([f64::NAN, -0.0]) {
            for value in [near.next_down(), near, near.next_up()] {
                let is_plain = value == 0.0 || (1e-4..1e10).contains(&value.abs());
                let expected = if is_plain { format!("{value}") } else { format!("{value:e}") };
                assert_eq!(format!("{}", Value::Real(value)), expected);
            }
        }
    }
}
