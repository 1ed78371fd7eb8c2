//! The integrated autocorrelation time, tau = 1 + 2 sum_t rho(t), of chains run side by side.
//!
//! The sum is cut at the first lag beyond `WINDOW` tau (Sokal's rule), with tau the largest sum so far, so that a
//! dip of the noise does not end it. Where that lag is out of reach, the series is averaged in blocks and tried
//! again, so the cost is linear whatever tau is. Deviations are from the mean of all chains, so that chains which
//! sit in different modes count as slow.

use crate::base::check;
use crate::base::error::{Result, ensure};

const WINDOW: f64 = 6.0;
/// The samples must span the window this often. Six times a fiftieth of them just does.
const SPANS: usize = 8;
const LAGS: usize = 48;

/// The autocorrelation time of `chains` series stored as `[sample][chain]`, in samples.
///
/// It is `None` for a constant series, where it is undefined. It is never below 1, nor above the length of
/// a chain. Above a fiftieth of that it is only a lower bound: a series that is too short to show its slow part
/// looks quicker than it is.
pub fn autocorrelation_time(series: &[f64], chains: usize) -> Result<Option<f64>> {
    check::size("chains", chains, 1, usize::MAX)?;
    let whole = !series.is_empty() && series.len().is_multiple_of(chains);
    ensure!(
        whole,
        Memory,
        "series has {} values: must be one or more rows of {} chains",
        series.len(),
        chains
    );
    check::all_finite("series", series)?;
    // Scaled, so that squares neither overflow nor vanish.
    let scale = series.iter().fold(f64::MIN_POSITIVE, |scale, value| scale.max(value.abs()));
    Ok(time_of(series, chains, &|value| value / scale))
}

/// [`autocorrelation_time`] of a function of the series.
pub fn time_of(series: &[f64], chains: usize, observable: &dyn Fn(f64) -> f64) -> Option<f64> {
    time_at(series.len(), chains, &|index| observable(series[index]))
}

/// [`autocorrelation_time`] of so many `samples`, given by their index.
pub fn time_at(samples: usize, chains: usize, value: &dyn Fn(usize) -> f64) -> Option<f64> {
    if (1..samples).all(|index| value(index) == value(0)) {
        return None;
    }
    let (length, count) = (samples / chains, samples as f64);
    let mean = (0..samples).map(value).sum::<f64>() / count;
    let deviation = |index: usize| value(index) - mean;
    let variance = (0..samples).map(deviation).map(|deviation| deviation * deviation).sum::<f64>() / count;
    let mut block = 1;
    loop {
        let (blocks, covariance) = (length / block, block_covariance(length, chains, block, &deviation));
        let (mut sum, lags) = (covariance[0], LAGS.min(blocks - 1));
        let (mut settled, mut largest) = (false, sum);
        for (lag, term) in covariance.iter().enumerate().take(lags + 1).skip(1) {
            sum += 2.0 * term;
            largest = largest.max(sum);
            // Were every lag of a lone chain summed, the sum would be zero whatever the series. It
            // falls well before that, so a slow series would settle on a small time if it could settle late.
            settled = lag as f64 * covariance[0] >= WINDOW * largest && SPANS * lag <= blocks * chains;
            if settled {
                break;
            }
        }
        if settled || lags < LAGS {
            let tau = if settled { sum } else { largest } * block as f64 / variance;
            return Some(tau.max(1.0).min(length as f64));
        }
        block *= 2;
    }
}

/// The autocovariance of the means of blocks, at lags 0 to `LAGS`.
fn block_covariance(
    length: usize,
    chains: usize,
    block: usize,
    deviation: &dyn Fn(usize) -> f64,
) -> [f64; LAGS + 1] {
    let blocks = length / block;
    let mut covariance = [0.0; LAGS + 1];
    for chain in 0..chains {
        let mut recent = [0.0; LAGS + 1];
        for rows in (0..blocks).map(|index| index * block..(index + 1) * block) {
            let newest = rows.map(|row| deviation(row * chains + chain)).sum::<f64>() / block as f64;
            let mut earlier = newest;
            for (sum, slot) in covariance.iter_mut().zip(&mut recent) {
                *sum += newest * earlier;
                core::mem::swap(slot, &mut earlier);
            }
        }
    }
    covariance.iter_mut().for_each(|sum| *sum /= (blocks * chains) as f64);
    covariance
}
