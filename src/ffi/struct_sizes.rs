//! Every struct that has a `size`, and the sizes that it had before.
//!
//! When a release adds fields to one, name the first of them: `bmc_goal grew at max_seconds;`. Further releases
//! follow after commas.

use super::goal::bmc_goal;
use super::growth::growing;
use super::kernels::bmc_sde;
use super::passage::*;
use super::problem::bmc_problem;
use super::route::bmc_route;
use super::run::*;

growing! {
    bmc_problem;
    bmc_options;
    bmc_goal;
    bmc_task;
    bmc_info;
    bmc_estimate;
    bmc_level;
    bmc_replica;
    bmc_rate;
    bmc_route;
    bmc_sde;
    bmc_passage_options grew at has_umbrella;
    bmc_request grew at umbrella;
    bmc_report grew at product;
    bmc_passage_result grew at profile_points;
    bmc_passage_level;
    bmc_profile_point;
    bmc_well;
    bmc_product;
}
