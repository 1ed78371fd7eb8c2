//! Criterion benchmarks of the kernels, of whole moves and of first passage, at each SIMD level. An element is one
//! step of one lane.
//!
//! With `BASELINE` naming the program built from `baseline.cpp`, the baseline and the floor are timed too.

use std::ffi::OsStr;
use std::process::Command;
use std::time::{Duration, Instant};

use bifurcation::{Dynamics, Noise, Passage, PassageOptions, Problem};
use bifurcation::{Generator, Goal, Kernels, Method, Moves, Polynomial, Sde, Simd};
use criterion::{Criterion, Throughput, criterion_group, criterion_main};

#[path = "../tests/suite/cases.rs"]
mod cases;
use cases::{COLD, options, solve};

const LANES: usize = 32;
const STEPS: usize = 512;
const VALUES: usize = LANES * STEPS;
/// The steps that fit the first cache.
const STRETCH: usize = 32;

/// On a cache line, as the library's own buffers are.
#[repr(align(64))]
struct Buffer([f64; VALUES + LANES]);

fn buffer(value: f64) -> Box<Buffer> {
    Box::new(Buffer([value; VALUES + LANES]))
}

/// First passage in the cold well, past a pilot that sized the repeats for the default goal.
fn with_cold_passage(simd: Simd, work: impl FnOnce(&mut Passage)) {
    let (mut well, mut options) = (Polynomial::double_well(), PassageOptions::default());
    options.simd = simd;
    let problem = Problem::paths(
        &mut well,
        Dynamics::new(COLD.time, STEPS, Noise::Eps(COLD.eps), &[-1.0]),
        COLD.target,
    );
    let mut workspace =
        Box::new_uninit_slice(Passage::system_workspace_size(&problem, None, &options).unwrap());
    let passage = &mut Passage::with_system(problem, None, &options, &mut workspace).unwrap();
    let mut pilot = Goal::default();
    pilot.max_repeats = 0;
    passage.set_goal(pilot).and_then(|()| passage.sample(u64::MAX)).unwrap();
    passage.set_goal(Goal::repeats(u64::MAX)).unwrap();
    work(passage);
}

/// The time of so many sweeps, from a program that prints its nanoseconds a step.
fn rival(program: &OsStr, arguments: &[&str], sweeps: u64) -> Duration {
    let output = Command::new(program).args(arguments).output().unwrap();
    let ns: f64 = String::from_utf8(output.stdout).unwrap().trim().parse().unwrap();
    Duration::from_secs_f64(1e-9 * ns * VALUES as f64 * sweeps as f64)
}

fn benchmarks(criterion: &mut Criterion) {
    let well = Polynomial::double_well();
    let dt = COLD.time / STEPS as f64;
    let (sde, coarse) =
        (Sde::new(&well, 1.0, COLD.eps, dt).unwrap(), Sde::new(&well, 1.4, COLD.eps, 2.0 * dt).unwrap());
    for simd in [Simd::Avx512, Simd::Avx2, Simd::Portable].into_iter().filter(|simd| simd.is_available()) {
        let mut group = criterion.benchmark_group(format!("{simd:?}"));
        group.throughput(Throughput::Elements(VALUES as u64));
        let (kernels, generator) = (Kernels::new(simd).unwrap(), &mut Generator::new(1, 0));
        let [mut noise, mut proposal, mut path, mut next] = [0.0, 0.0, -1.0, -1.0].map(buffer);
        let (noise, proposal, path, next) =
            (&mut noise.0[..VALUES], &mut proposal.0[..VALUES], &mut path.0, &mut next.0);

        group.bench_function("normals", |bench| bench.iter(|| kernels.normals(generator, noise)));
        group.bench_function("sde_path", |bench| {
            bench.iter(|| kernels.sde_path(&sde, LANES, noise, path).unwrap())
        });
        group.bench_function("sde_step", |bench| {
            bench.iter(|| kernels.sde_step(&sde, &path[LANES..], None, noise, &mut next[LANES..]).unwrap())
        });
        group.bench_function("cc_update", |bench| {
            bench.iter(|| kernels.cc_update(0.2, noise, proposal).unwrap())
        });
        let (upper, mut ratios) = (&next[..VALUES / 2 + LANES], [0.0; LANES]);
        group.bench_function("exchange_ratio", |bench| {
            bench.iter(|| {
                kernels.exchange_log_ratio((&sde, path), (&coarse, upper), Some(next), &mut ratios).unwrap()
            });
        });

        // What a host can put together, with independent normals for every lane.
        group.bench_function("cc_move_from_kernels", |bench| {
            bench.iter(|| {
                path[..LANES].fill(-1.0);
                for (old, new) in noise.chunks(STRETCH * LANES).zip(proposal.chunks_mut(STRETCH * LANES)) {
                    kernels.normals(generator, new);
                    kernels.cc_update(0.2, old, new).unwrap();
                    kernels.sde_path(&sde, LANES, new, &mut path[..(STRETCH + 1) * LANES]).unwrap();
                    path.copy_within(STRETCH * LANES..(STRETCH + 1) * LANES, 0);
                }
            });
        });

        // The run's own sweeps, accepting and rejecting included, above the baseline's level.
        for (name, method, moves) in [
            ("cc_move", Method::Cc, Moves::CC),
            ("default_moves", Method::Auto, Moves::ALL),
            ("ptm_sweep", Method::Ptm, Moves::CC),
        ] {
            let options = options(|o| {
                (o.method, o.moves, o.simd, o.r, o.samples) = (method, Some(moves), simd, &[0.2], Some(3200))
            });
            cases::Case { target: -0.85, ..COLD }.with_run(&options, |run| {
                solve(run, Goal::repeats(0));
                run.hold(-0.9, None).unwrap();
                group.bench_function(name, |bench| {
                    bench.iter(|| run.sample_held(1, &mut [], &mut []).unwrap())
                });
            });
        }
        with_cold_passage(simd, |passage| {
            group.bench_function("passage_repeats", |bench| {
                bench.iter_custom(|sweeps| {
                    let began = Instant::now();
                    passage.sample(VALUES as u64 * sweeps).unwrap();
                    began.elapsed()
                });
            });
        });
        if let Some(program) = std::env::var_os("BASELINE") {
            group.bench_function("floor", |bench| {
                bench.iter_custom(|sweeps| {
                    rival(&program, &[&(VALUES as u64 * sweeps).to_string(), "floor"], sweeps)
                });
            });
            group.bench_function("baseline_cc_move", |bench| {
                bench.iter_custom(|sweeps| rival(&program, &[&(LANES as u64 * sweeps).to_string()], sweeps));
            });
        }
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(20).warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_secs(1));
    targets = benchmarks
}
criterion_main!(benches);
