//! The functions that read the wells and the products of a first-passage run, and the structs that they fill.

use super::start::bmc_passage;
use crate::ffi::entry::entry;
use crate::ffi::growth::{Output, fill};
use crate::ffi::memory::{slot, span};
use crate::ffi::message::bmc_message;

/// A, or a well between A and B. Figures come from the repeats where there are two, and otherwise from the pilot, with
/// infinite errors. Each relative error is the standard error of a logarithm. No field is ever NaN.
#[repr(C)]
pub struct bmc_well {
    pub size: usize,
    /// That of its bottom.
    pub score: f64,
    /// The mean time from settling there to settling in another, or reaching B.
    pub lifetime: f64,
    pub lifetime_rel_error: f64,
    /// Its share of the time in equilibrium among the wells. It is 0 for an engine without a reversal.
    pub population: f64,
    pub population_rel_error: f64,
    /// Its share of the mean time from A to B.
    pub time_share: f64,
    /// How much the barrier above it limits the whole: the rate grows as this power of a factor on the rates across that.
    /// The controls add up to 1, or to more where a system flies over several barriers at once.
    pub control: f64,
    /// If has_state is not 0: the slot of a state there, which holds that until the run goes on.
    pub slot: usize,
    pub has_state: i32,
}

/// The arrivals in B that have one label. No field is ever NaN.
#[repr(C)]
pub struct bmc_product {
    pub size: usize,
    /// Its share of all arrivals, and the standard error of that, which is infinite before there are two repeats.
    pub share: f64,
    pub share_error: f64,
    /// That share of the run's rate, and the standard error of its logarithm.
    pub rate: f64,
    pub rel_error: f64,
    /// That of the engine's reports.
    pub label: u32,
}

/// One of the result's wells. The first is A, and the others follow by rising score.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_passage_get_well(
    passage: *mut bmc_passage,
    index: usize,
    well: *mut bmc_well,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |passage| {
        let (out, well) = (Output::new("well", well)?, passage.well(index)?);
        fill!(out: bmc_well from well;
            score lifetime lifetime_rel_error population population_rel_error time_share control;
            slot: well.slot.unwrap_or(0), has_state: well.slot.is_some().into())
    })
}

/// The rate at which a system that has settled in the well `source` next settles in the well `target`, and the standard
/// error of its logarithm. With the number of wells as the target, that at which it reaches B first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_passage_get_well_rate(
    passage: *mut bmc_passage,
    source: usize,
    target: usize,
    rate: *mut f64,
    rel_error: *mut f64,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |passage| {
        span("rel_error", rel_error, 1)?;
        let found = passage.well_rate(source, target)?;
        slot("rate", rate)?.write(found.0);
        slot("rel_error", rel_error)?.write(found.1);
        Ok(())
    })
}

/// One of the result's products, in the order of their labels.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_passage_get_product(
    passage: *mut bmc_passage,
    index: usize,
    product: *mut bmc_product,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |passage| {
        let out = Output::new("product", product)?;
        fill!(out: bmc_product from passage.product(index)?; share share_error rate rel_error label;)
    })
}

/// bmc_passage_trace, for a path that ends in the product with this `index`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn bmc_passage_trace_product(
    passage: *mut bmc_passage,
    index: usize,
    error: *mut bmc_message,
) -> i32 {
    entry!(error, |passage| passage.trace_product(index))
}
