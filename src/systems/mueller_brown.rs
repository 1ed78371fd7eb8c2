//! The Mueller-Brown surface.

use super::model::Model;

/// U = sum A exp(a dx^2 + b dx dy + c dy^2), with dx = x - x0 and dy = y - y0: `[A, a, b, c, x0, y0]`.
const TERMS: [[f64; 6]; 4] = [
    [-200.0, -1.0, 0.0, -10.0, 1.0, 0.0],
    [-100.0, -1.0, 0.0, -10.0, 0.0, 0.5],
    [-170.0, -6.5, 11.0, -6.5, -0.5, 1.5],
    [15.0, 0.7, 0.6, 0.7, -1.0, 1.0],
];

/// The Mueller-Brown surface in two dimensions.
///
/// Its deepest well is at (-0.558, 1.442), and the others at (-0.050, 0.467) and (0.623, 0.028). The order
/// parameter is -y, which rises from the first to the last; a target of -0.5 or more is past the main barrier.
#[derive(Clone, Copy, Debug, Default)]
pub struct MuellerBrown;

impl Model for MuellerBrown {
    const DIM: usize = 2;

    #[inline]
    fn force(&self, position: &[f64], force: &mut [f64]) {
        force.fill(0.0);
        for [height, a, b, c, x0, y0] in TERMS {
            let (dx, dy) = (position[0] - x0, position[1] - y0);
            let term = height * libm::exp(a * dx * dx + b * dx * dy + c * dy * dy);
            force[0] -= term * (2.0 * a * dx + b * dy);
            force[1] -= term * (b * dx + 2.0 * c * dy);
        }
    }

    #[inline]
    fn order(&self, position: &[f64], _: &[f64]) -> f64 {
        -position[1]
    }

    fn id(&self) -> u64 {
        u64::from_le_bytes(*b"Mueller ")
    }
}
