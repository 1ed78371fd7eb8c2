//! A crate that depends on the git URL. Its job, X > 6 for a standard normal, is quick without optimisation.

use bifurcation::{Error, Options, Problem, Run, Status};

fn main() -> Result<(), Error> {
    let (problem, options) = (Problem::black_box(1, 1, 6.0), Options::default());
    let mut workspace = Box::new_uninit_slice(Run::workspace_size(&problem, &options)?);
    let mut run = Run::new(problem, &options, &mut workspace)?;
    while let Some(task) = run.ask()? {
        let scores = task.noise.to_vec();
        if run.tell(&scores)? == Status::LevelFull {
            run.close_level()?;
        }
    }
    let found = run.estimate();
    println!("{:e} {} {}", found.p, found.rel_error, u8::from(found.reliable));
    Ok(())
}
