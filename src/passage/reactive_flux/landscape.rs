//! Reading the wells and the barriers off a free energy that is given at knots.

use core::ops::RangeInclusive;

use crate::passage::scheme::NODES;

/// The knots of the nodes' bottoms, from A's, and of the top above each.
#[derive(Default)]
pub struct Landscape {
    pub bottoms: heapless::Vec<usize, NODES>,
    pub tops: heapless::Vec<usize, NODES>,
}

impl Landscape {
    /// Among these `knots`, of which the first is A's bottom: with every well from which F rises by `depth` on both sides.
    /// `None` if those are too many.
    pub fn find(energies: &[f64], knots: RangeInclusive<usize>, depth: f64) -> Option<Self> {
        let (mut found, mut top) = (Self::default(), knots.start() + 1);
        found.bottoms.push(*knots.start()).ok()?;
        // The lowest knot since the top, once F has fallen far enough from there.
        let mut bottom: Option<usize> = None;
        for knot in knots.skip(1) {
            let energy = energies[knot];
            match bottom {
                Some(lowest) if energy >= energies[lowest] + depth => {
                    found.tops.push(top).ok().and(found.bottoms.push(lowest).ok())?;
                    (top, bottom) = (knot, None);
                }
                Some(lowest) if energy < energies[lowest] => bottom = Some(knot),
                None if energy >= energies[top] => top = knot,
                None if energy <= energies[top] - depth => bottom = Some(knot),
                _ => {}
            }
        }
        found.tops.push(top).ok()?;
        Some(found)
    }

    pub fn wells(&self) -> usize {
        self.bottoms.len().saturating_sub(1)
    }

    pub fn last_top(&self) -> usize {
        self.tops.last().copied().unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_well_needs_its_depth_on_both_sides() {
        let energies = [0.0, 9.0, 7.0, 10.0, 3.0, 2.0, 5.0, 4.0, 8.0, 1.0, 4.0];
        let found = Landscape::find(&energies, 0..=10, 4.0).unwrap();
        assert_eq!((&found.bottoms[..], &found.tops[..]), (&[0, 5][..], &[3, 8][..]));
        let found = Landscape::find(&energies, 0..=10, 7.0).unwrap();
        assert_eq!((&found.bottoms[..], &found.tops[..]), (&[0][..], &[3][..]));
    }
}
