//! The multiplier of a 95% interval.

pub const NORMAL_95: f64 = 1.959_963_984_540_054;

/// The 97.5% point of Student's t, to 0.1%: a table, then the Cornish-Fisher series in 1 / `freedom`.
pub fn student_95(freedom: u64) -> f64 {
    match freedom {
        0 => f64::INFINITY,
        1..=4 => [12.706_205, 4.302_653, 3.182_446, 2.776_445][freedom as usize - 1],
        _ => {
            let x = 1.0 / freedom as f64;
            NORMAL_95 + x * (2.372_271 + x * (2.822_499 + x * (2.555_850 + x * 1.589_534)))
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_series_matches_the_tables() {
        for (freedom, expected) in [(5, 2.570_582), (10, 2.228_139), (30, 2.042_272), (120, 1.979_930)] {
            assert!((super::student_95(freedom) / expected - 1.0).abs() < 1e-3);
        }
    }
}
