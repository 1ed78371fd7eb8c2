//! The check that a chain's states have the law that the umbrella says.
//!
//! A state is *released*: it runs for a short time without the umbrella, and b changes by d. By detailed balance of the
//! plain dynamics, P(d) / P(-d) = exp(-L d) if the states were drawn with the weight exp(L b). So the mean of
//! d / (1 + exp(-d)) is 0 for L = 1, above 0 if the engine pushes too little or the wrong way, and below 0 if too much.
//! The check is local in the score, and so is not misled by a chain that has yet to see all of it.

use crate::base::codec::record;
use crate::statistics::sums::Sums;

record! {
    pub struct Balance {
        releases: u64,
        legs: u64,
        /// The sums of the terms, of their squares, and of their derivatives by L.
        terms: f64,
        squares: f64,
        derivatives: f64,
    }
}

impl Balance {
    /// A release's two halves are not independent, so they make one term.
    pub fn add(&mut self, changes: [f64; 2], legs: u64) {
        let mut term = 0.0;
        for change in changes {
            let share = 1.0 / (1.0 + libm::exp(-change));
            term += change * share;
            self.derivatives += change * change * share * (1.0 - share);
        }
        self.merge(&Self { releases: 1, legs, terms: term, squares: term * term, derivatives: 0.0 });
    }

    pub fn merge(&mut self, other: &Self) {
        self.releases.add(&other.releases);
        self.legs.add(&other.legs);
        self.terms += other.terms;
        self.squares += other.squares;
        self.derivatives += other.derivatives;
    }

    pub fn releases(&self) -> u64 {
        self.releases
    }

    pub fn legs(&self) -> f64 {
        self.legs as f64
    }

    /// How many standard errors L is below 1.
    pub fn shortfall(&self) -> f64 {
        if self.squares > 0.0 { self.terms / libm::sqrt(self.squares) } else { 0.0 }
    }

    /// Whether the standard error of L is below this.
    pub fn is_within(&self, error: f64) -> bool {
        libm::sqrt(self.squares) < error * self.derivatives
    }
}
