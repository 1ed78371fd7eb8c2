//! Where reactive flux would be wrong, and gives way to the methods with levels.

use bifurcation::{Fallback, Goal, Reversal, Shots};

use super::assert_right;
use super::engines::{Inertial, Noise, State, solved};
use super::mistakes::Misdrawn;
use super::reactive_flux::by;

/// A walk that steps up one time in four, and in 3 legs of 10 falls back to 0 at once. B is at 12.
#[derive(Clone, Copy)]
struct Slipping(u32);

impl Slipping {
    /// The chance of B from site n is a sum of powers of the roots of 0.175 r^2 - r + 0.525.
    fn rate() -> f64 {
        let [high, low] = [1.0, -1.0].map(|sign| (1.0 + sign * f64::sqrt(1.0 - 4.0 * 0.175 * 0.525)) / 0.35);
        0.175 * (1.0 - 1.0 / high) * (high - low) / high.powi(12)
    }
}

impl State for Slipping {
    fn advance(&mut self, noise: &mut Noise) -> f64 {
        self.0 = match noise.uniform() {
            ..0.3 => 0,
            ..0.475 => self.0 + 1,
            _ => self.0.saturating_sub(1),
        };
        1.0
    }

    fn look(&self) -> (f64, bool, bool) {
        (self.0.into(), self.0 == 0, self.0 >= 12)
    }
}

#[test]
fn a_driven_walk_that_claims_detailed_balance_gets_its_rate_from_forward_shots() {
    solved(Slipping(0), &by(Reversal::DetailedBalance, |_| ()), Goal::rel_error(0.15), |passage| {
        let result = assert_right(passage, Slipping::rate());
        assert_eq!((result.fallback, result.shots), (Fallback::NotBalanced, Shots::Forward));
    });
}

#[test]
fn velocities_at_the_wrong_temperature_are_caught() {
    let start = Misdrawn { well: Inertial { kt: 0.15, ..Inertial::START }, heat: 1.5, lean: 0.0 };
    let mut goal = Goal::rel_error(0.1);
    goal.max_steps = 3_000_000;
    let result = solved(start, &by(Reversal::Velocities, |_| ()), goal, |passage| passage.result());
    // So hot a chain may also take the event for common. Forward shots draw no velocities.
    let ending = (result.fallback, result.shots);
    assert!(matches!(ending, (Fallback::NotBalanced, _) | (Fallback::NotRare, Shots::Forward)), "{result:?}");
}

/// The inertial well, with some of its kinetic energy in its score, or in what counts as A.
#[derive(Clone, Copy)]
struct Energetic {
    well: Inertial,
    in_score: f64,
    most_in_a: f64,
}

impl State for Energetic {
    fn advance(&mut self, noise: &mut Noise) -> f64 {
        self.well.advance(noise)
    }

    fn look(&self) -> (f64, bool, bool) {
        let ((x, in_a, in_b), energy) = (self.well.look(), self.well.v * self.well.v / 2.0);
        (x + self.in_score * energy, in_a && energy < self.most_in_a, in_b)
    }

    fn draw_velocities(&mut self, noise: &mut Noise) {
        self.well.draw_velocities(noise);
    }

    fn reverse(&mut self) {
        self.well.reverse();
    }
}

#[test]
fn a_score_or_an_a_that_reads_the_velocities_is_left_to_the_other_methods() {
    for (in_score, most_in_a) in [(0.1, f64::INFINITY), (0.0, 0.1)] {
        let start = Energetic { well: Inertial::START, in_score, most_in_a };
        let result =
            solved(start, &by(Reversal::Velocities, |_| ()), Goal::repeats(0), |passage| passage.result());
        assert!(result.fallback == Fallback::Velocities && !result.is_pilot, "{result:?}");
    }
}

/// A Metropolis walk with a barrier on each side of A. Its score sees only the way to the right.
#[derive(Clone, Copy)]
struct Ring {
    site: i32,
    /// The barrier on the left.
    hidden: f64,
}

impl Ring {
    fn energy(&self, site: i32) -> f64 {
        (if site < 0 { self.hidden } else { 12.0 }) * (1.0 - (f64::from(site.abs()) / 10.0 - 1.0).abs())
    }

    fn rate(&self) -> f64 {
        let mass: f64 = (-10..=10).map(|site| (-self.energy(site)).exp()).sum();
        let resistance = |way: i32| {
            (0..14).map(|step| self.energy(way * step).max(self.energy(way * (step + 1))).exp()).sum::<f64>()
        };
        (0.5 / resistance(1) + 0.5 / resistance(-1)) / mass
    }
}

impl State for Ring {
    fn advance(&mut self, noise: &mut Noise) -> f64 {
        let to = self.site + if noise.uniform() < 0.5 { 1 } else { -1 };
        if noise.uniform().ln() < self.energy(self.site) - self.energy(to) {
            self.site = to;
        }
        1.0
    }

    fn look(&self) -> (f64, bool, bool) {
        (self.site.into(), self.site == 0, self.site.abs() >= 14)
    }

    fn features(&self, features: &mut [f64]) {
        features[0] = self.site.into();
    }
}

#[test]
fn with_features_a_hidden_route_is_still_found() {
    let (options, ring) =
        (by(Reversal::DetailedBalance, |o| o.features = Some(1)), Ring { site: 0, hidden: 11.0 });
    solved(ring, &options, Goal::rel_error(0.1), |passage| {
        let result = assert_right(passage, ring.rate());
        assert_eq!((result.fallback, result.routes), (Fallback::Features, 2));
    });
}

#[test]
fn features_that_show_nothing_new_leave_reactive_flux_in_place() {
    let (options, ring) =
        (by(Reversal::DetailedBalance, |o| o.features = Some(1)), Ring { site: 0, hidden: 1e3 });
    solved(ring, &options, Goal::rel_error(0.1), |passage| {
        assert_eq!(assert_right(passage, ring.rate()).shots, Shots::ReactiveFlux);
    });
}
