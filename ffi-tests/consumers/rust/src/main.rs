//! The main job from a crate that depends on the git URL.

use bifurcation::{Dynamics, Error, Noise, Options, Polynomial, Problem, Run};

fn main() -> Result<(), Error> {
    let mut well = Polynomial::double_well();
    let cold = Problem::paths(&mut well, Dynamics::new(5.0, 512, Noise::Eps(0.2), &[-1.0]), 0.5);
    let options = Options::default();
    let mut workspace = Box::new_uninit_slice(Run::workspace_size(&cold, &options)?);
    let mut run = Run::new(cold, &options, &mut workspace)?;
    run.solve(|_| true)?;
    let found = run.estimate();
    println!("{:e} {} {}", found.p, found.rel_error, u8::from(found.reliable));
    Ok(())
}
