//! Range checks whose errors give the argument, its value and the allowed range.

use super::error::{Result, ensure, error};

/// Physical parameters stay this far from overflow, so that their products and squares do too.
const SMALLEST: f64 = 1e-60;
const LARGEST: f64 = 1e60;

pub fn real(name: &'static str, value: f64, low: f64, high: f64) -> Result<()> {
    ensure!(
        value >= low && value <= high,
        Argument,
        "{} = {}: must be from {} to {}",
        name,
        value,
        low,
        high
    );
    Ok(())
}

pub fn positive(name: &'static str, value: f64) -> Result<()> {
    real(name, value, SMALLEST, LARGEST)
}

pub fn finite(name: &'static str, value: f64) -> Result<()> {
    ensure!(value.is_finite(), Argument, "{} = {}: must be a finite number", name, value);
    Ok(())
}

pub fn all_finite(name: &'static str, values: &[f64]) -> Result<()> {
    match first_not_finite(values) {
        Some(index) => {
            Err(error!(Argument, "{}[{}] = {}: must be a finite number", name, index, values[index]))
        }
        None => Ok(()),
    }
}

pub fn first_not_finite(values: &[f64]) -> Option<usize> {
    // The scan without an early exit vectorises, and is all that the usual case needs.
    if values.iter().fold(true, |all, value| all & (value.abs() < f64::INFINITY)) {
        return None;
    }
    values.iter().position(|value| !value.is_finite())
}

pub fn count(name: &'static str, value: u64, low: u64, high: u64) -> Result<()> {
    ensure!(
        value >= low && value <= high,
        Argument,
        "{} = {}: must be from {} to {}",
        name,
        value,
        low,
        high
    );
    Ok(())
}

pub fn size(name: &'static str, value: usize, low: usize, high: usize) -> Result<()> {
    count(name, value as u64, low as u64, high as u64)
}

#[inline]
pub fn index(name: &'static str, value: usize, limit: usize) -> Result<()> {
    ensure!(value < limit, Argument, "{} = {}: must be below {}", name, value, limit);
    Ok(())
}

pub fn length(name: &'static str, given: usize, needed: usize) -> Result<()> {
    ensure!(given == needed, Memory, "{} has {} values: must have {}", name, given, needed);
    Ok(())
}
