//! The C interface under bad arguments and random sequences of calls. A panic there aborts these tests.
#![cfg(feature = "ffi")]

use std::ffi::{CStr, c_void};
use std::ptr::{null, null_mut};

use bifurcation::ffi::*;

use crate::support::{Dice, fuzz_rounds};

/// What BMC_INIT gives.
fn init<T>() -> T {
    unsafe {
        let mut value: T = std::mem::zeroed();
        (&raw mut value).cast::<usize>().write(size_of::<T>());
        value
    }
}

fn text(message: &bmc_message) -> &str {
    unsafe { CStr::from_ptr(message.text.as_ptr()) }.to_str().unwrap()
}

/// Makes a call with a message, and checks that it fails with this code and these words.
#[track_caller]
fn refused(code: i32, words: &str, call: impl FnOnce(*mut bmc_message) -> i32) {
    let mut message: bmc_message = unsafe { std::mem::zeroed() };
    let status = call(&raw mut message);
    assert!(
        status == code && message.code == code && text(&message).contains(words),
        "{status}: {}",
        text(&message)
    );
}

fn well() -> bmc_problem {
    bmc_problem {
        way: BMC_WAY_DOUBLE_WELL,
        target: 0.5,
        steps: 32,
        time: 2.0,
        eps: 0.5,
        starts: &-1.0,
        ..init()
    }
}

unsafe fn start(problem: &bmc_problem, options: &bmc_options, memory: &mut Vec<u64>) -> Option<*mut bmc_run> {
    let (mut bytes, mut run) = (0, null_mut());
    unsafe {
        if bmc_workspace_size(problem, options, &mut bytes, null_mut()) < 0 || bytes > 1 << 24 {
            return None;
        }
        memory.resize(bytes.div_ceil(8), 0xdead_beef_dead_beef);
        assert_eq!(
            bmc_init(problem, options, memory.as_mut_ptr().cast(), bytes, &mut run, null_mut()),
            BMC_OK
        );
    }
    Some(run)
}

#[test]
fn bad_memory_is_refused_by_name() {
    let (problem, mut memory, mut run, mut bytes) = (well(), vec![0u64; 1 << 19], null_mut(), 0);
    let base = memory.as_mut_ptr().cast::<c_void>();
    unsafe {
        refused(BMC_ERROR_MEMORY, "problem is null", |e| bmc_workspace_size(null(), null(), &mut bytes, e));
        refused(BMC_ERROR_MEMORY, "bytes is null", |e| bmc_workspace_size(&problem, null(), null_mut(), e));
        refused(BMC_ERROR_MEMORY, "starts is null", |e| {
            bmc_workspace_size(&bmc_problem { starts: null(), ..problem }, null(), &mut bytes, e)
        });
        refused(BMC_ERROR_MEMORY, "starts would hold", |e| {
            bmc_workspace_size(&bmc_problem { start_count: usize::MAX, ..problem }, null(), &mut bytes, e)
        });
        refused(BMC_ERROR_ARGUMENT, "problem.size = 0", |e| {
            bmc_workspace_size(&bmc_problem { size: 0, ..problem }, null(), &mut bytes, e)
        });
        refused(BMC_ERROR_VERSION, "options.size = 999", |e| {
            bmc_workspace_size(&problem, &bmc_options { size: 999, ..init() }, &mut bytes, e)
        });
        refused(BMC_ERROR_ARGUMENT, "way = 0", |e| bmc_workspace_size(&init(), null(), &mut bytes, e));
        refused(BMC_ERROR_ARGUMENT, "method = -1: must be from 0 to 3", |e| {
            bmc_workspace_size(&problem, &bmc_options { method: -1, ..init() }, &mut bytes, e)
        });
        refused(BMC_ERROR_MEMORY, "workspace is null", |e| {
            bmc_init(&problem, null(), null_mut(), 1 << 22, &mut run, e)
        });
        refused(BMC_ERROR_MEMORY, "workspace is misaligned by 4", |e| {
            bmc_init(&problem, null(), base.byte_add(4), 1 << 21, &mut run, e)
        });
        bmc_workspace_size(&problem, null(), &mut bytes, null_mut());
        refused(BMC_ERROR_MEMORY, &format!("must have at least {bytes}"), |e| {
            bmc_init(&problem, null(), base, bytes - 1, &mut run, e)
        });
        assert!(run.is_null());

        refused(BMC_ERROR_MEMORY, "run is null", |e| bmc_sample(null_mut(), 1, e));
        refused(BMC_ERROR_MEMORY, "not a handle", |e| bmc_sample(base.cast(), 1, e));
        assert_eq!(bmc_init(&problem, null(), base, bytes, &mut run, null_mut()), BMC_OK);
        let mut moved = std::slice::from_raw_parts(run.cast::<u8>(), 4096).to_vec();
        refused(BMC_ERROR_MEMORY, "was moved", |e| bmc_sample(moved.as_mut_ptr().cast(), 1, e));
        assert_eq!(bmc_sample(run, 1, null_mut()), BMC_OK);
        let mut values = [0.0; 40];
        let out = values.as_mut_ptr();
        refused(BMC_ERROR_MEMORY, "orders overlaps", |e| bmc_get_path(run, 0, out, 33, out.add(7), 33, e));
        refused(BMC_ERROR_MEMORY, "positions has 32 values: must have 33", |e| {
            bmc_get_path(run, 0, out, 32, null_mut(), 0, e)
        });
        refused(BMC_ERROR_MEMORY, "proposal overlaps", |e| bmc_cc_update(0, 0.5, 8, out, out, e));
        refused(BMC_ERROR_ORDER, "all zeros", |e| {
            bmc_normals(&mut bmc_generator { state: [0; 36] }, 0, 8, out, e)
        });
    }
}

/// Pulls each coordinate to zero. Given a run in `user_data`, it tries to call into it.
unsafe extern "C" fn springs(
    user_data: *mut c_void,
    count: usize,
    dim: usize,
    x: *const f64,
    _: *const f64,
    forces: *mut f64,
    orders: *mut f64,
) -> i32 {
    unsafe {
        (0..count * dim).for_each(|index| *forces.add(index) = -*x.add(index));
        (0..count).for_each(|index| *orders.add(index) = *x.add(index * dim));
        if user_data.is_null() { 0 } else { bmc_sample(*user_data.cast(), 1, null_mut()) }
    }
}

#[test]
fn a_force_callback_cannot_enter_its_own_run() {
    let (mut memory, handle) = (Vec::new(), std::cell::Cell::new(null_mut::<bmc_run>()));
    let problem = bmc_problem {
        way: BMC_WAY_FORCES,
        dim: 1,
        forces: Some(springs),
        user_data: handle.as_ptr().cast(),
        ..well()
    };
    handle.set(unsafe { start(&problem, &init(), &mut memory) }.unwrap());
    refused(BMC_ERROR_HOST, &format!("code {BMC_ERROR_ORDER}"), |e| unsafe {
        bmc_sample(handle.get(), 1, e)
    });
}

const WILD_REALS: [f64; 12] =
    [0.0, -0.0, -1.0, 1e-320, 1e-59, 1e-9, 1e9, 1e59, f64::MAX, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
const WILD_SIZES: [usize; 10] = [0, 1, 2, 3, 7, 33, 1 << 20, 1 << 31, usize::MAX / 8 + 1, usize::MAX];

/// Mostly a sane value, and now and then a wild one.
fn real(dice: &mut Dice, sane: &[f64]) -> f64 {
    if dice.below(25) == 0 { dice.pick(&WILD_REALS) } else { dice.pick(sane) }
}

fn size(dice: &mut Dice, sane: &[usize]) -> usize {
    if dice.below(25) == 0 { dice.pick(&WILD_SIZES) } else { dice.pick(sane) }
}

fn code(dice: &mut Dice, sane: &[i32]) -> i32 {
    if dice.below(40) == 0 { dice.pick(&[-1, 7, 8, i32::MAX, i32::MIN]) } else { dice.pick(sane) }
}

/// A count that is true of an array of `ROOM` values, or too large for any memory.
fn count(dice: &mut Dice, sane: &[usize]) -> usize {
    Some(size(dice, sane)).filter(|&count| count <= 64).unwrap_or(usize::MAX)
}

const ROOM: usize = 1 << 13;

fn random_description(dice: &mut Dice, arrays: &mut [[f64; ROOM]; 5]) -> (bmc_problem, bmc_options) {
    let sane: [&[f64]; 5] =
        [&[-1.0, 0.0, 0.6], &[0.5, 1.0, 2.0], &[0.0, 0.1, -0.3], &[0.2, 1.0], &[1.0, 1.5]];
    arrays.iter_mut().zip(sane).for_each(|(array, sane)| array[..12].fill_with(|| real(dice, sane)));
    arrays[4][0] = real(dice, &[1.0]);
    let [starts, positive, potential, r, ladder] = arrays.each_ref().map(|array| array.as_ptr());
    let (way, method) = (code(dice, &[1, 1, 2, 3, 4, 4, 5, 6]), code(dice, &[0, 0, 0, 1, 2, 3]));
    let (is_inertial, has_ladder, rate) =
        (dice.below(4) == 0, method >= 2 && dice.below(2) == 0, way < 5 && dice.below(3) == 0);
    let or_null = |wanted: bool, pointer| if wanted { pointer } else { null() };
    let r_count = count(dice, &[0, 0, 1]);
    let problem = bmc_problem {
        way,
        target: real(dice, &[-2.0, 0.0, 0.5, 2.0]),
        dim: count(dice, if way >= 4 { &[1, 2, 5] } else { &[0] }),
        steps: size(dice, &[1, 2, 16, 24, 40, 70]),
        time: real(dice, if way == 3 { &[0.001] } else { &[0.1, 0.2, 2.0] }),
        eps: real(dice, if is_inertial { &[0.0] } else { &[0.3, 1.0] }),
        kt: real(dice, if is_inertial { &[0.3] } else { &[0.0] }),
        starts,
        start_count: count(dice, &[0, 1, 2]),
        start_velocities: or_null(is_inertial && dice.below(2) == 0, starts),
        friction: positive,
        friction_count: count(dice, &[1]),
        masses: or_null(is_inertial, positive),
        mass_count: count(dice, &[usize::from(is_inertial)]),
        potential: or_null(way == 2, potential),
        potential_count: count(dice, &[1, 3, 5, 8]),
        forces: if way == 4 { Some(springs) } else { None },
        ..init()
    };
    let options = bmc_options {
        seed: dice.word(),
        method,
        score: code(dice, if way < 5 { &[0, 1, 2] } else { &[0] }),
        moves: code(dice, if way < 5 { &[0, 0, 1, 2, 4, 7] } else { &[0] }),
        simd: code(dice, &[0, 1]),
        keep: real(dice, &[0.0, 0.001, 0.5, 0.999]),
        samples: size(dice, &[10, 37, 100]) as u64,
        chains: size(dice, &[0, 1, 3, 8, 17, 24, 70]),
        r: or_null(r_count > 0, r),
        r_count,
        ladder: or_null(has_ladder, ladder),
        replicas: count(dice, if method >= 2 { &[2, 3] } else { &[0] }),
        move_sweeps: size(dice, &[0, 1]),
        exchange_sweeps: size(dice, &[0, 3]),
        reject_nan: code(dice, &[0, 1]),
        rate: rate.into(),
        rate_steps: size(dice, if rate { &[0, 80] } else { &[0] }),
        rate_window: [real(dice, &[0.0]), real(dice, if rate { &[0.0, 0.1] } else { &[0.0] })],
        level_capacity: size(dice, &[1, 5, 40, 40]),
        repeat_capacity: size(dice, &[1, 3, 100]),
        ..init()
    };
    (problem, options)
}

/// One call of any kind. Whatever it reports on success must hold no NaN.
unsafe fn random_call(
    dice: &mut Dice,
    run: *mut bmc_run,
    checkpoint: &mut Vec<u8>,
    error: &mut bmc_message,
) -> i32 {
    let (mut info, mut values, mut others) = (init::<bmc_info>(), [0.0; 1024], [0.0; 1024]);
    let (a, b) = (values.as_mut_ptr(), others.as_mut_ptr());
    unsafe {
        assert_eq!(bmc_get_info(run, &mut info, error), BMC_OK);
        let (points, index) = (info.path_points.min(1024), size(dice, &[0, 1, 2]));
        let length = dice.pick(&[(points * info.dim).min(1024), (points * info.dim).min(1024), 0, 5]);
        let report = |reported: &[f64]| b.copy_from(reported.as_ptr(), reported.len());
        let status = match dice.below(24) {
            0 => bmc_set_goal(
                run,
                &bmc_goal {
                    rel_error: real(dice, &[0.0, 0.5]),
                    min_repeats: size(dice, &[0, 2]) as u64,
                    pilot_only: code(dice, &[0, 0, 0, 1]),
                    ..init()
                },
                error,
            ),
            1 => {
                let mut e: bmc_estimate = init();
                (
                    bmc_get_estimate(run, &mut e, error),
                    report(&[
                        e.p,
                        e.ln_p,
                        e.rel_error,
                        e.ln_ci95[0],
                        e.ln_ci95[1],
                        e.paper_rel_error,
                        e.pilot_ln_p,
                        e.pilot_rel_error,
                    ]),
                )
                    .0
            }
            2 => {
                let mut l: bmc_level = init();
                (
                    bmc_get_level(run, index, &mut l, error),
                    report(&[l.threshold, l.sigma, l.pilot_ln_p, l.fraction, l.tau, l.acceptance]),
                )
                    .0
            }
            3 => {
                let mut r: bmc_rate = init();
                (
                    bmc_get_rate(run, &mut r, error),
                    report(&[r.rate, r.ln_rate, r.rel_error, r.ln_ci95[0], r.ln_ci95[1], r.transient_time]),
                )
                    .0
            }
            4 if dice.below(3) == 0 => bmc_get_route(run, index, &mut init(), error),
            7 if dice.below(3) == 0 => bmc_get_route_landmark(run, index, a, info.dim.min(length), error),
            4 => bmc_get_replica(run, index, size(dice, &[0, 1]), &mut init(), error),
            5 if dice.below(3) == 0 => bmc_get_rate_finding(run, &mut std::mem::zeroed(), error),
            5 => bmc_get_warning(run, index, &mut std::mem::zeroed(), error),
            6 => bmc_get_path(run, index, a, length, b, points, error),
            7 => bmc_get_noise(run, index, a, length.saturating_sub(info.dim), error),
            8 => bmc_get_curve(run, code(dice, &[0, 1, 2, 3]), a, points, b, points, error),
            9 => {
                bmc_get_path(run, 0, a, length, null_mut(), 0, error);
                let status = bmc_hold(run, real(dice, &[-2.0, 0.0]), dice.pick(&[null(), a]), length, error);
                a.write_bytes(0, length);
                status
            }
            10 => bmc_sample_held(run, 2, a, (2 * info.chains).min(1024), null_mut(), 0, error),
            11 => {
                let mut bytes = 0;
                bmc_checkpoint_size(run, &mut bytes, error);
                checkpoint.resize(bytes, 0);
                bmc_save(run, checkpoint.as_mut_ptr().cast(), bytes, error)
            }
            12 => {
                let status = bmc_load(run, checkpoint.as_ptr().cast(), checkpoint.len(), error);
                assert!(status == BMC_OK || checkpoint.is_empty(), "{}", text(error));
                status
            }
            13 if dice.below(2) == 0 => bmc_merge(run, checkpoint.as_ptr().cast(), checkpoint.len(), error),
            13 => {
                bmc_fork(run, checkpoint.as_ptr().cast(), checkpoint.len(), index, size(dice, &[1, 2]), error)
            }
            _ => {
                let (mut task, mut scores) = (init::<bmc_task>(), [0.0; 128]);
                for _ in 0..dice.below(40) {
                    bmc_ask(run, &mut task, error);
                    scores.fill_with(|| {
                        task.threshold.max(-1.0)
                            + if dice.below(2000) == 0 {
                                dice.pick(&WILD_REALS)
                            } else {
                                dice.between(0.0, 1.0)
                            }
                    });
                    bmc_tell(run, scores.as_ptr(), task.chains.min(128), error);
                }
                bmc_sample(run, dice.below(60) as u64, error);
                bmc_close_level(run, error)
            }
        };
        assert!(
            status < 0 || !values.iter().chain(&others).any(|value| value.is_nan()),
            "{:?}",
            &others[..8]
        );
        status
    }
}

#[test]
fn no_configuration_or_sequence_of_calls_causes_a_panic_or_a_silent_nan() {
    let rounds = fuzz_rounds(2500);
    let (mut arrays, mut memory, mut started, mut repeated) = (Box::new([[1.0; ROOM]; 5]), Vec::new(), 0, 0);
    for seed in 0..rounds {
        let (dice, mut checkpoint) = (&mut Dice::new(seed), Vec::new());
        let (problem, options) = random_description(dice, &mut arrays);
        unsafe {
            let (mut error, mut kramers, mut estimate) = (std::mem::zeroed(), 0.0, init::<bmc_estimate>());
            bmc_kramers_rate(&problem, &mut kramers, &mut error);
            assert!(kramers.is_finite());
            let Some(run) = start(&problem, &options, &mut memory) else { continue };
            for _ in 0..100 {
                let status = random_call(dice, run, &mut checkpoint, &mut error);
                assert!(CStr::from_ptr(bmc_code_name(status)) != c"unknown");
                assert!(
                    status >= 0
                        || error.code == status && !text(&error).is_empty() && !text(&error).contains("{}")
                );
            }
            bmc_get_estimate(run, &mut estimate, &mut error);
            (started, repeated) = (started + 1, repeated + u64::from(estimate.repeats >= 2));
        }
    }
    assert!(
        started > rounds / 8 && repeated > started / 10,
        "{started} runs started, {repeated} got to repeats"
    );
}

#[test]
fn no_argument_of_a_kernel_causes_a_panic_or_a_silent_nan() {
    let mut succeeded = 0;
    for seed in 0..20_000 {
        let dice = &mut Dice::new(seed);
        let (lanes, steps) = (count(dice, &[1, 5, 40]), count(dice, &[0, 1, 4]));
        let (mut input, mut output) = (vec![0.3; ROOM + 200], vec![0.0; ROOM + 200]);
        input[..8].fill_with(|| real(dice, &[0.1, -0.7]));
        let (x, out) = (input.as_ptr(), output.as_mut_ptr());
        let (potential_count, simd) = (count(dice, &[1, 5, 7]), code(dice, &[0, 1]));
        let sde = bmc_sde {
            simd,
            potential: x,
            potential_count,
            friction: real(dice, &[0.0, 2.0]),
            eps: real(dice, &[0.5]),
            dt: real(dice, &[0.01]),
            ..init()
        };
        let status = unsafe {
            match dice.below(8) {
                0 => bmc_cc_update(simd, real(dice, &[0.5]), lanes, x, out, null_mut()),
                1 => bmc_sde_step(&sde, lanes, x, dice.pick(&[null(), x]), x, out, null_mut()),
                2 => bmc_sde_path(&sde, lanes, steps, x, out, null_mut()),
                3 => bmc_path_noise(&sde, lanes, steps, x, out, null_mut()),
                4 => bmc_path_log_density(&sde, lanes, steps, x, out, null_mut()),
                5 => bmc_bridge(&sde, lanes, steps, x, x, out, null_mut()),
                6 => bmc_exchange_log_ratio(
                    &sde,
                    &sde,
                    lanes,
                    steps,
                    x,
                    x,
                    dice.pick(&[null(), x]),
                    out,
                    null_mut(),
                ),
                _ => bmc_autocorrelation_time(lanes, steps, x, out, null_mut()),
            }
        };
        assert!(status < 0 || output.iter().all(|value| value.is_finite()), "seed {seed}");
        succeeded += usize::from(status == BMC_OK);
    }
    assert!(succeeded > 10_000);
}
