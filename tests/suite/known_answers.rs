//! The cases of `ffi-tests/known_answers.c`, through the Rust API. `BMC_REWRITE=1` rewrites the file.

use std::fmt::Write;

use bifurcation::*;

use crate::cases::{TINY, options, solve_black_box, with_run};
use crate::support::levels;

struct Springs;

impl System for Springs {
    fn dim(&self) -> usize {
        2
    }

    fn evaluate(&mut self, batch: Batch<'_>) -> Result<(), i32> {
        for ((x, force), order) in batch.positions.chunks(2).zip(batch.forces.chunks_mut(2)).zip(batch.orders)
        {
            (force[0], force[1], *order) = (-x[0], -2.0 * x[1], x[0] + x[1]);
        }
        Ok(())
    }
}

fn of_kernels(simd: Simd) -> Result<[(&'static str, f64); 6], Error> {
    let (kernels, potential) = (Kernels::new(simd)?, Polynomial::new(&[0.0, 0.25, -2.0, 0.0, 1.0])?);
    let (fine, coarse) = (Sde::new(&potential, 1.0, 0.5, 0.03125)?, Sde::new(&potential, 1.5, 0.5, 0.0625)?);
    let (mut z, mut path, mut upper, mut bridged) = ([0.0; 60], [-1.0; 27], [-1.0; 15], [0.0; 27]);
    let (mut density, mut ratio) = ([0.0; 3], [0.0; 3]);
    kernels.normals(&mut Generator::new(1, 2), &mut z);
    kernels.sde_path(&fine, 3, &z[..24], &mut path)?;
    kernels.path_log_density(&fine, &path, &mut density)?;
    kernels.sde_path(&coarse, 3, &z[24..36], &mut upper)?;
    kernels.bridge(&fine, 3, &upper, &z[36..48], &mut bridged)?;
    kernels.exchange_log_ratio((&fine, &path), (&coarse, &upper), Some(&bridged), &mut ratio)?;
    let mut proposal = z[48..].to_vec();
    kernels.cc_update(0.25, &z[..12], &mut proposal)?;
    Ok([
        ("normals_first", z[0]),
        ("normals_last", z[59]),
        ("path_end", path[26]),
        ("path_log_density", density[2]),
        ("exchange_log_ratio", ratio[2]),
        ("cc_last", proposal[11]),
    ])
}

fn answers(simd: Simd) -> String {
    let mut file = String::new();
    let mut put = |name: &str, bits: u64| writeln!(file, "{name} {bits:016x}").unwrap();
    of_kernels(simd).unwrap().into_iter().for_each(|(name, value)| put(name, value.to_bits()));

    let mut estimate = |name: &str, problem: Problem, mut options: Options| {
        (options.seed, options.chains, options.samples, options.simd) = (7, Some(16), Some(320), simd);
        with_run(problem, &options, |run| {
            run.set_goal(Goal::repeats(3)).unwrap();
            if name == "black_box" { solve_black_box(run, |z| z[0] + z[1]) } else { run.solve() }.unwrap();
            put(&format!("{name}_ln_p"), run.estimate().ln_p.to_bits());
            put(&format!("{name}_rel_error"), run.estimate().rel_error.to_bits());
            put(&format!("{name}_steps"), run.estimate().steps);
            let mut rate = [0.0; 33];
            if run.curve(Curve::Rate, &mut rate, &mut []).is_ok() {
                put(&format!("{name}_rate"), rate[24].to_bits());
            }
        });
    };
    let well = &mut Polynomial::double_well();
    estimate("well", Problem::paths(well, TINY.dynamics(), 0.5), options(|o| o.rate = true));
    estimate(
        "ladder",
        Problem::paths(well, TINY.dynamics(), 0.5),
        options(|o| (o.method, o.replicas) = (Method::Ptm, Some(2))),
    );
    let surface = Dynamics::new(0.00390625, 32, Noise::Kt(16.0), &[-0.5625, 1.4375]);
    estimate("surface", Problem::paths(&mut MuellerBrown, surface, -1.0), Options::default());
    let mut inertial = Dynamics::new(4.0, 32, Noise::Kt(0.5), &[0.0, 0.0]);
    inertial.masses = &[1.0, 2.0];
    estimate("inertial", Problem::paths(&mut Springs, inertial, 3.0), Options::default());
    estimate("black_box", Problem::black_box(2, 1, 6.0), Options::default());

    let mut rate = |name: &str, problem: Problem, shots: Shots, reversal: Reversal| {
        let (mut options, mut goal) = (PassageOptions::default(), Goal::repeats(3));
        (options.seed, options.slots, options.features) = (7, 128, Some(0));
        (options.shots, options.reversal, options.simd, goal.rel_error) = (shots, reversal, simd, 0.5);
        let mut workspace =
            Box::new_uninit_slice(Passage::system_workspace_size(&problem, None, &options).unwrap());
        let mut passage = Passage::with_system(problem, None, &options, &mut workspace).unwrap();
        passage.set_goal(goal).unwrap();
        assert_eq!(passage.sample(u64::MAX), Ok(Status::Done));
        put(&format!("{name}_ln_rate"), passage.result().ln_rate.to_bits());
        put(&format!("{name}_rel_error"), passage.result().rel_error.to_bits());
        put(&format!("{name}_legs"), passage.result().legs);
    };
    rate("forward", Problem::paths(well, TINY.dynamics(), 0.5), Shots::Forward, Reversal::None);
    rate("two_way", Problem::paths(&mut Springs, inertial, 3.0), Shots::TwoWay, Reversal::Velocities);
    file
}

#[test]
fn rust_gives_the_known_answers_at_every_simd_level() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/known_answers.txt");
    if std::env::var_os("BMC_REWRITE").is_some() {
        std::fs::write(path, answers(Simd::Portable)).unwrap();
    }
    levels().for_each(|simd| assert_eq!(answers(simd), std::fs::read_to_string(path).unwrap()));
}
