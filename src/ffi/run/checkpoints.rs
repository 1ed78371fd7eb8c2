//! Saving, resuming, forking and merging.

use core::ffi::c_void;

use super::start::bmc_run;
use crate::ffi::entry::entry;
use crate::ffi::memory::{input, output, slot};
use crate::ffi::message::bmc_message;

/// The bytes that bmc_save would write now.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_checkpoint_size(
    run: *mut bmc_run,
    bytes: *mut usize,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |run| {
        slot("bytes", bytes)?.write(run.checkpoint_size());
        Ok(())
    })
}

/// Writes the whole state, at any time, to the first bmc_checkpoint_size bytes of a buffer of any alignment.
/// The checkpoint holds no pointers, and is the same on every processor.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_save(
    run: *mut bmc_run,
    checkpoint: *mut c_void,
    bytes: usize,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |run| run.save(output("checkpoint", checkpoint.cast(), bytes, &[])?).map(drop))
}

/// Replaces the run's state by a checkpoint of the same problem and options. The goal, the SIMD level and the
/// capacities are not part of a checkpoint, and stay the run's own.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_load(
    run: *mut bmc_run,
    checkpoint: *const c_void,
    bytes: usize,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |run| run.load(input("checkpoint", checkpoint.cast(), bytes)?))
}

/// Makes the run a worker: it takes the levels from a checkpoint whose pilot is finished, and none of its
/// repeats. It is done when it has made the `count` repeats numbered from `first`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_fork(
    run: *mut bmc_run,
    checkpoint: *const c_void,
    bytes: usize,
    first: usize,
    count: usize,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |run| run.fork(input("checkpoint", checkpoint.cast(), bytes)?, first, count))
}

/// Adds the finished repeats of a checkpoint to the run's. The result is the same, to the bit, in any order
/// and grouping, and the same as if this run had made them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_merge(
    run: *mut bmc_run,
    checkpoint: *const c_void,
    bytes: usize,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |run| run.merge(input("checkpoint", checkpoint.cast(), bytes)?))
}
