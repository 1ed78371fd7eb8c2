//! What turns noise into a path: forces, order parameters and integrators.

pub mod dynamics;
pub mod integrator;
pub mod model;
pub mod mueller_brown;
pub mod polynomial;
pub mod system;
pub mod trace;
