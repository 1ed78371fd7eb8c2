// bifurcation: very small probabilities and transition rates by bifurcation Monte Carlo.
// Generated from src/ffi by `make header`; do not edit.
//
// A run makes passes through a series of levels. The first pass, the pilot, sets the thresholds and tunes the
// moves. The others are independent repeats, which give the estimate and its error. A sweep moves every chain
// once.
//
// These rules hold for every function.
//
// Status    0 is success, above 0 is news, and below 0 is failure. On failure `error`, which may be NULL,
//           receives a sentence that names the cause, and the run is as it was before the call or sweep that
//           failed. bmc_code_name names each code.
// Structs   Start each with BMC_INIT(type), results too. That sets `size`, which lets a struct grow in a later
//           release, and zeroes the rest. Zero asks for a field's default.
// Memory    The library allocates nothing. A run lives in the workspace that it was given, which must not be
//           moved or written until the run is no longer needed; there is nothing to free or close. bmc_init
//           copies what it needs of the problem and the options.
// Pointers  Each must point to as many values as its count says, outside the workspace. An array of no values
//           may be NULL. Otherwise NULL and misaligned pointers are refused, except where NULL is given a
//           meaning.
// Threads   There is no global state. Different runs may be used at once; each by one thread at a time.
// Callbacks They must return: no exception or longjmp may pass through the library.
// Floats    On x86-64 and AArch64, except under Windows, the host may enable traps, or change rounding and
//           flushing. Each callback starts with the settings and flags that the call came in with, and what it
//           changes ends with it. Every call leaves settings and flags as it found them.
// Bits      A seed fixes every bit of a result on every processor, but only within one release.
// Panics    No input should reach one. If one did, the library would call abort(); in WebAssembly, trap; and on
//           bare metal, call void bmc_on_panic(void), which the firmware must define and which must not return.

#ifndef BIFURCATION_H
#define BIFURCATION_H

#include <stddef.h>
#include <stdint.h>

// The initial value of a struct: `bmc_options options = BMC_INIT(bmc_options);`
#ifdef __cplusplus
#define BMC_INIT(type) ([] { type value{}; value.size = sizeof value; return value; }())
#else
#define BMC_INIT(type) {.size = sizeof(type)}
#endif

// For bmc_get_replica: the level that bmc_hold fixed.
#define BMC_HELD_LEVEL SIZE_MAX

#define BMC_VERSION_MAJOR 1

#define BMC_VERSION_MINOR 1

#define BMC_VERSION_PATCH 0

// Status: success. From a call that samples: there is more to sample.
#define BMC_OK 0

// The level has all its samples: call bmc_close_level.
#define BMC_LEVEL_FULL 1

// The goal is met.
#define BMC_DONE 2

// max_steps or repeat_capacity was reached first. A larger one lets the run go on.
#define BMC_BUDGET 3

// The observer stopped bmc_solve. The run can go on.
#define BMC_STOPPED 4

// The pilot could not climb to the target. There is only an upper bound.
#define BMC_STALLED 5

// The repeats scatter so widely that more of them would not help.
#define BMC_UNSETTLED 6

// Failure: a value is outside its allowed range.
#define BMC_ERROR_ARGUMENT -1

// Memory is null, too short, misaligned or overlapping, or a size overflows.
#define BMC_ERROR_MEMORY -2

// The call does not fit the state that the run is in.
#define BMC_ERROR_ORDER -3

// The processor, or this way of bringing a system, cannot do what was asked.
#define BMC_ERROR_UNSUPPORTED -4

// A callback returned a code other than 0, or an engine did not do as it was asked.
#define BMC_ERROR_HOST -5

// A score was NaN, or a path blew up.
#define BMC_ERROR_NOT_FINITE -6

// A checkpoint is truncated or damaged.
#define BMC_ERROR_CORRUPT -7

// A checkpoint or struct comes from a newer release.
#define BMC_ERROR_VERSION -8

// A checkpoint belongs to another problem, or to other options.
#define BMC_ERROR_MISMATCH -9

// A merge would count a repeat twice.
#define BMC_ERROR_DUPLICATE -10

// Warning: the pilot has not reached the target.
#define BMC_WARNING_NOT_REACHED 101

// There are too few repeats to trust their scatter.
#define BMC_WARNING_FEW_REPEATS 102

// Chains are only a few autocorrelation times long.
#define BMC_WARNING_SHORT_CHAINS 103

// Chains were still drifting when their level ended.
#define BMC_WARNING_DRIFT 104

// A few repeats carry the mean.
#define BMC_WARNING_HEAVY_TAIL 105

// The repeats scatter far more than the levels explain.
#define BMC_WARNING_SCATTER 106

// Stored paths came out differently when simulated again.
#define BMC_WARNING_NOT_REPRODUCIBLE 107

// dp/dt is not shown to be level in the window that the host fixed.
#define BMC_WARNING_SLOPING_WINDOW 108

// Excursions stay for long between A and B.
#define BMC_WARNING_LINGERING 109

// One leg of the engine spans several levels.
#define BMC_WARNING_LONG_LEGS 110

// The fate of forward trials is settled levels before they end, so rare ancestors decide the answer.
#define BMC_WARNING_LONG_MEMORY 111

// Two-way shots were made on dynamics that do not look reversible.
#define BMC_WARNING_NOT_REVERSIBLE 112

// A route that may matter could not be followed to the target.
#define BMC_WARNING_LOST_ROUTE 113

// A well between A and B does not make the system forget, or no way back from it was found.
#define BMC_WARNING_HIDDEN_IN_WELL 114

// Slope: dp/dt is shown to change by less than 10% in half of the time.
#define BMC_SLOPE_LEVEL 201

// It is shown to change.
#define BMC_SLOPE_CHANGING 202

// Neither is shown yet.
#define BMC_SLOPE_UNRESOLVED 203

// p(t) has stopped rising, or falls.
#define BMC_SLOPE_NOT_RISING 204

// Paths start in B, so p(t) tells how long they stay there.
#define BMC_SLOPE_STARTS_IN_B 205

// Way: the paper's double well, U = x^4 - 2x^2. The order parameter is x.
#define BMC_WAY_DOUBLE_WELL 1

// The polynomial in `potential`. The order parameter is x.
#define BMC_WAY_POLYNOMIAL 2

// The Mueller-Brown surface in two dimensions. The order parameter is -y.
#define BMC_WAY_MUELLER_BROWN 3

// Forces and an order parameter from the callback `forces`.
#define BMC_WAY_FORCES 4

// The host scores vectors of steps x dim standard normals, through bmc_ask and bmc_tell.
#define BMC_WAY_BLACK_BOX 5

// The host keeps its own states and makes its own moves, through bmc_ask and bmc_tell.
#define BMC_WAY_OWN_SAMPLER 6

// Method: the running maximum, every move that the way allows, and keep 0.2.
#define BMC_METHOD_AUTO 0

// The paper's plain scheme: the end value, CC moves alone, and medians.
#define BMC_METHOD_CC 1

// The same with parallel tempering. Overdamped paths only.
#define BMC_METHOD_PT 2

// The same with parallel tempering and marginalization.
#define BMC_METHOD_PTM 3

// Score: the order parameter at the end of the path.
#define BMC_SCORE_END 1

// Its running maximum up to the target, and from there the end value.
#define BMC_SCORE_MAX 2

// Move: Crooks-Chandler. Every set of moves includes it.
#define BMC_MOVE_CC 1

// A cyclic shift of the noise.
#define BMC_MOVE_SHIFT 2

// Forward shooting from the first crossing of the level.
#define BMC_MOVE_SHOOT 4

// Instruction set: the best that the processor has. The choice never changes a result.
#define BMC_SIMD_AUTO 0

// SSE2 on x86-64, NEON on AArch64, otherwise scalar code.
#define BMC_SIMD_PORTABLE 1

#define BMC_SIMD_AVX2 2

#define BMC_SIMD_AVX512 3

// Action, black box: score each chain's vector in `noise`.
#define BMC_ACTION_SCORE 0

// Own sampler: replace each chain's state by an independent draw from the unconstrained law.
#define BMC_ACTION_DRAW 1

// Own sampler: move each chain by any step that keeps the law restricted to score > level.
// A rejected move leaves the state, and its score, as they were.
#define BMC_ACTION_MOVE 2

// Curve: p(t), the probability of being in B.
#define BMC_CURVE_PROBABILITY 0

// <h_B(t)>*, the same among the paths that visit B at some time.
#define BMC_CURVE_VISITING 1

// R(t, t') = p(t) / p(t'), where t' is the problem's time.
#define BMC_CURVE_RATIO 2

// k(t) = dp/dt, as a difference over a thirty-second of the whole time.
#define BMC_CURVE_RATE 3

// The room for a message, with its terminating NUL.
#define BMC_MESSAGE_LENGTH 380

// The slots of a first-passage run whose options do not say.
#define BMC_DEFAULT_SLOTS 1024

// The most features that an engine can report.
#define BMC_MOST_FEATURES 48

// As the option `features`: none, where a system would have some by default.
#define BMC_NO_FEATURES 1000000

// The most wells that a run finds between A and B, and the most products that it tells apart.
#define BMC_MOST_WELLS 8

#define BMC_MOST_PRODUCTS 64

// Quantity: one over the mean time from A to B. The engine starts in A.
#define BMC_QUANTITY_RATE 0

// The probability that a start reaches B before A.
#define BMC_QUANTITY_PROBABILITY 1

// Reversal: the engine's time cannot be turned round, as in a driven or sheared system.
#define BMC_REVERSAL_NONE 0

// The system is in equilibrium, and the engine can draw and reverse its velocities.
#define BMC_REVERSAL_VELOCITIES 1

// The dynamics obey detailed balance as they are, like Metropolis Monte Carlo.
#define BMC_REVERSAL_DETAILED_BALANCE 2

// Shots, or the method: reactive flux for a host's engine with a reversal, if its checks pass and any features show
// nothing that it would miss. Otherwise as BMC_SHOTS_SPLITTING.
#define BMC_SHOTS_AUTO 0

// Trials run on from the states that crossed the last level. Right for any Markov dynamics.
#define BMC_SHOTS_FORWARD 1

// Whole excursions are redrawn from one of their states, both ways in time. Needs a reversal.
#define BMC_SHOTS_TWO_WAY 2

// Shots from the top of the barrier, which an umbrella flattens. Needs a reversal, and makes no use of features.
// If the method's own checks fail, the run goes on as with BMC_SHOTS_SPLITTING.
#define BMC_SHOTS_REACTIVE_FLUX 3

// Whichever of BMC_SHOTS_FORWARD and BMC_SHOTS_TWO_WAY the pilot measures to be cheaper.
#define BMC_SHOTS_SPLITTING 4

// Fallback, or why a run that tried reactive flux uses other shots: it does not.
#define BMC_FALLBACK_NONE 0

// The umbrella did not carry the system from A to the top and back often enough.
#define BMC_FALLBACK_FEW_TRIPS 1

// Few shots from the top joined A and B: the score is poor.
#define BMC_FALLBACK_FEW_TRANSITIONS 2

// A shot stayed for long between A and B.
#define BMC_FALLBACK_LINGERING 3

// Transitions are so frequent that they take up much of the time, or one leg went from A to B.
#define BMC_FALLBACK_NOT_RARE 4

// The states under the umbrella were not shown to have the law that they should.
#define BMC_FALLBACK_NOT_BALANCED 5

// The features gave a better score than the host's, or showed another route.
#define BMC_FALLBACK_FEATURES 6

// The score, A or B depends on the velocities.
#define BMC_FALLBACK_VELOCITIES 7

// The knots of an umbrella's table.
#define BMC_UMBRELLA_KNOTS 129

// Command: advance by one leg, with fresh randomness.
#define BMC_COMMAND_ADVANCE 0

// Copy the present state to the slot. The report is not read.
#define BMC_COMMAND_SAVE 1

// Go back to the state in the slot, and take the seed if the engine can.
#define BMC_COMMAND_RESTORE 2

// Replace the velocities by a draw from their equilibrium law. Only with BMC_REVERSAL_VELOCITIES.
#define BMC_COMMAND_DRAW_VELOCITIES 3

// Reverse the velocities. Likewise.
#define BMC_COMMAND_REVERSE 4

// Take the seed, and draw an independent start. Only with the option draws_starts.
#define BMC_COMMAND_DRAW_START 5

// Only with several walkers: this one has nothing to do until another has finished. Tell nothing.
#define BMC_COMMAND_WAIT 6

// First passage: the estimation of a rate from A to B, or of the probability of B before A.
//
// The host's engine advances a leg (a few of its steps) at a time, and reports a score and whether it is in A or
// in B. It keeps its own states, which the run knows only by slot number. A walker is one such engine.
// The handle lives in the host's workspace, and needs no freeing.
typedef struct bmc_passage bmc_passage;

// One estimation. It lives in the host's workspace, and needs no freeing.
typedef struct bmc_run bmc_run;

// Evaluates `count` configurations, each of `dim` coordinates: positions[i * dim + j], and likewise
// velocities and forces. It assigns every force (or friction times any drift) and one order parameter for
// each, which must depend on that configuration alone. Region B is where the order parameter is above the
// target.
//
// The outputs hold old values on entry. `velocities` is NULL for overdamped dynamics; otherwise they are from before the half kick that closes
// the step. Positions are not finite on a path that has blown up. It returns 0, or any other code to end the
// call that was sampling with BMC_ERROR_HOST; the run can go on afterwards.
typedef int32_t (*bmc_forces_callback)(void *user_data,
                                       size_t count,
                                       size_t dim,
                                       const double *positions,
                                       const double *velocities,
                                       double *forces,
                                       double *orders);

// What to estimate: the probability that a score is above `target`.
//
// The first four ways integrate paths, and their event is "the order parameter at `time` is above `target`".
// Without masses: dX = F / friction dt + eps dW, by Euler-Maruyama. With masses:
// dV = F / m dt - friction V dt + sqrt(2 friction kt / m) dW, by BAOAB.
//
// Units are the host's, and must be consistent: `kt` is an energy, and F / m an acceleration. LAMMPS's `metal` and
// `real` masses must first be multiplied by its mvv2e.
//
// Paths require `steps`, `time`, the noise and `starts`; forces and a black box require `dim`.
// A black box uses only the fields up to `steps`, and an own sampler only those up to `id`.
typedef struct bmc_problem {
    size_t size;
    // A BMC_WAY_.
    int32_t way;
    double target;
    // Names what the run cannot see of the host's system, so that checkpoints of another are refused.
    uint64_t id;
    // The coordinates, or a black box's normals for each step. Built-in systems know their own.
    size_t dim;
    // The steps up to `time`. For a black box the default is 1.
    size_t steps;
    double time;
    // The noise: give either eps (overdamped only) or the thermal energy k_B T. Overdamped, each coordinate
    // has eps^2 = 2 kt / friction.
    double eps;
    double kt;
    // `start_count` configurations (default 1) in region A. Each path starts from one, drawn at random.
    const double *starts;
    size_t start_count;
    // With masses: laid out like `starts`, or NULL to draw Maxwell velocities.
    const double *start_velocities;
    // One value, or one for each coordinate. Default 1.
    const double *friction;
    size_t friction_count;
    // One value, or one for each coordinate. Default: none, for overdamped dynamics.
    const double *masses;
    size_t mass_count;
    // BMC_WAY_POLYNOMIAL: up to 32 coefficients of U, constant first.
    const double *potential;
    size_t potential_count;
    // BMC_WAY_FORCES: the callback, and what it is handed. Both must last as long as the run.
    bmc_forces_callback forces;
    void *user_data;
} bmc_problem;

// How to estimate. Every default is chosen by the method, or measured by the pilot.
typedef struct bmc_options {
    size_t size;
    // With the same release, a seed fixes every bit of the result.
    uint64_t seed;
    // A BMC_METHOD_: the defaults for `score`, `moves`, `keep` and the ladder.
    int32_t method;
    // A BMC_SCORE_.
    int32_t score;
    // A sum of BMC_MOVE_.
    int32_t moves;
    // A BMC_SIMD_.
    int32_t simd;
    // The share of samples that a level keeps, from 0.001 to 0.999: the paper's c.
    double keep;
    // Samples at each level of each pass, at least 10, rounded up to a multiple of `chains`.
    uint64_t samples;
    // Chains that move together, and so the largest batch. Default 32; 8 for paths in 32 or more
    // dimensions; and fewer for few `samples`.
    size_t chains;
    // The size of a CC move: one value, or one for each replica. Default: tuned at each level.
    const double *r;
    size_t r_count;
    // The a_l of each of `replicas` potentials U / a_l, the first being 1; or NULL to build them.
    const double *ladder;
    // From 2 to 24. Default 6, or as many as the steps can be halved for.
    size_t replicas;
    // With a ladder, this many sweeps of moves (default 2) alternate with so many of exchanges (default 1).
    size_t move_sweeps;
    size_t exchange_sweeps;
    // Not 0: a NaN score, or a path that blows up, counts as outside every level instead of failing.
    int32_t reject_nan;
    // Not 0: also estimate p(t) and the rate. For paths only.
    int32_t rate;
    // The steps up to which p(t) is wanted, the paper's t''. Default, and at least, the problem's steps.
    size_t rate_steps;
    // The times between which to take the rate. Default: the plateau, wherever it is found.
    double rate_window[2];
    // Room for levels (default 4000) and for repeats (default 2^20). Lower them to save memory.
    size_t level_capacity;
    size_t repeat_capacity;
} bmc_options;

// An error, a warning or a finding. This struct never grows, and has no `size`.
typedef struct bmc_message {
    // A BMC_ERROR_, BMC_WARNING_ or BMC_SLOPE_ code.
    int32_t code;
    // One sentence, ending in NUL.
    char text[BMC_MESSAGE_LENGTH];
} bmc_message;

// When a run is done.
typedef struct bmc_goal {
    size_t size;
    // Not 0: done as soon as the pilot is, as before bmc_fork; or if it is already, after the pass under way.
    int32_t pilot_only;
    // Done once the standard error of ln p, and of the log of any rate, is at most this. Default 0.1.
    double rel_error;
    // But not before this many repeats. Default 10: fewer give too rough an error to stop on.
    uint64_t min_repeats;
    // Done after this many repeats, whatever the error. Default: no limit.
    uint64_t max_repeats;
    // BMC_BUDGET once this many steps are computed. Default: no limit.
    uint64_t max_steps;
} bmc_goal;

// Called by bmc_solve after every level, and every few million steps. It may read and save the run, and set
// its goal. It returns 0 to go on, and anything else to stop.
typedef int32_t (*bmc_observer_callback)(void *user_data, struct bmc_run *run);

// What a run knows of p. No field is ever NaN.
//
// With two or more repeats it is their mean. Before that it is the one repeat, or else the pilot's estimate, with
// the paper's error.
// If the pilot has not reached the target, p is 0 and only the top of the interval means anything.
typedef struct bmc_estimate {
    size_t size;
    // The run's status: BMC_OK or BMC_LEVEL_FULL while there is more to do.
    int32_t status;
    // 1 if there are no warnings. Do not use an estimate that is not reliable.
    int32_t reliable;
    // How many warnings bmc_get_warning has.
    size_t warnings;
    // Below 1e-308 p underflows, and its natural logarithm does not.
    double p;
    double ln_p;
    // The standard error of ln_p, and its 95% interval.
    double rel_error;
    double ln_ci95[2];
    // The error by the paper's formula, which takes the levels to be independent and so is too small.
    double paper_rel_error;
    // The pilot's own estimate, which is the paper's single adaptive pass, and the paper's error of that.
    double pilot_ln_p;
    double pilot_rel_error;
    // The finished repeats.
    uint64_t repeats;
    // Every step computed, the pilot's included. For a black box, `steps` for each score; for an own
    // sampler, one.
    uint64_t steps;
    // NaN scores that were rejected, under reject_nan.
    uint64_t rejected_nans;
    // Proposals that blew up on the upper rungs of a ladder, and were rejected.
    uint64_t unstable_proposals;
} bmc_estimate;

// An order to an own sampler: overwrite its state `to` with its state `from`.
typedef struct bmc_state_copy {
    size_t from;
    size_t to;
} bmc_state_copy;

// One sweep's work for the host. Its arrays are in the workspace, and last until bmc_tell.
typedef struct bmc_task {
    size_t size;
    // A BMC_ACTION_.
    int32_t action;
    // Not 0 while an own sampler may still tune its moves. Afterwards each level's must stay as they are.
    int32_t is_pilot;
    // The number of scores to tell. bmc_get_info gives it beforehand, and the number of the level.
    size_t chains;
    // Every chain is above this. It is minus infinity in the pre-sampling, and always below the target.
    double threshold;
    // Black box: noise[(chain * steps + step) * dim + j].
    const double *noise;
    size_t noise_count;
    // Own sampler: copies to make first, in order. The host keeps 2 x chains states, of which the first half
    // are the chains.
    const struct bmc_state_copy *copies;
    size_t copy_count;
    // Own sampler: a seed for this task's random numbers, which makes the run reproducible.
    uint64_t seed;
} bmc_task;

// The sizes of a run, and where it stands.
typedef struct bmc_info {
    size_t size;
    // The BMC_SIMD_ level in use: never BMC_SIMD_AUTO.
    int32_t simd;
    // Not 0 until the pilot has reached the target.
    int32_t is_pilot;
    size_t chains;
    // 1 without a ladder.
    size_t replicas;
    // The coordinates; 0 for an own sampler.
    size_t dim;
    // The steps of a chain's noise: the problem's, or rate_steps.
    size_t steps;
    // The points of a path, and of each curve: one more than that. 0 where the host has the paths.
    size_t path_points;
    // The levels that the pilot has closed.
    size_t levels;
    // The level being sampled, or last sampled.
    size_t level;
} bmc_info;

// The record of one level. Level k samples above the threshold of level k - 1; level 0 is the pre-sampling.
// Figures come from the finished repeats where there are any, and otherwise from the pilot.
typedef struct bmc_level {
    size_t size;
    // The BMC_SCORE_ that the threshold is set on. 0 for a last level that only samples the paths that visit
    // B, for the rate; its threshold is then the target and its fraction 1.
    int32_t score;
    // The paper's alpha_k; at the last level, the target.
    double threshold;
    // The paper's sigma_k: the standard error of the threshold as the point with the pilot's probability
    // above it. 0 where the threshold is the target, or sits on tied scores.
    double sigma;
    // The pilot's estimate of the log of the probability above the threshold.
    double pilot_ln_p;
    // The share of samples strictly above the threshold, and the samples behind it.
    double fraction;
    uint64_t samples;
    // The autocorrelation time of being above the threshold, in sweeps. 0 if it is undefined, since all were.
    double tau;
    // The share of CC moves that were accepted; of an own sampler's moves, those that changed the score.
    double acceptance;
} bmc_level;

// One replica at one level.
typedef struct bmc_replica {
    size_t size;
    // Its steps up to the problem's time, and the a of its potential U / a.
    size_t steps;
    double softening;
    // The size of its CC moves, and the share of them that were accepted.
    double r;
    double acceptance;
    // The share of exchanges with the next replica that were accepted; 0 for the last.
    double exchange_acceptance;
} bmc_replica;

// A group of samples that does not mix with the others, and its part in the answer.
typedef struct bmc_route {
    size_t size;
    // Its share of the probability or the rate. The shares of all routes add up to 1.
    double share;
    // The standard error of that. It is infinite until two repeats have shown it.
    double share_error;
} bmc_route;

// The plateau of dp/dt. If there is none, the rate is 0 and its error infinite.
//
// It is the transition rate only if B holds a whole well, so that a path which has crossed stays in B.
typedef struct bmc_rate {
    size_t size;
    // 1 if dp/dt is shown to be level, or p rises in the host's window. If 0, bmc_get_rate_finding says why.
    int32_t has_plateau;
    // The mean of dp/dt over the window, and its natural logarithm.
    double rate;
    double ln_rate;
    // The standard error of ln_rate, and its 95% interval.
    double rel_error;
    double ln_ci95[2];
    // The time after which no change in dp/dt can be seen.
    double transient_time;
    // The times between which the rate is taken.
    double window[2];
} bmc_rate;

// What the host says about its engine, and how the run is to be made.
typedef struct bmc_passage_options {
    size_t size;
    // With the same release, and an engine that takes the seeds, this fixes every bit of the result.
    uint64_t seed;
    // Names the host's system, so that checkpoints of another are refused.
    uint64_t id;
    // The states that the host can hold: at least 20, and 8 more for each walker. Wells and products need
    // another 80. Default BMC_DEFAULT_SLOTS.
    size_t slots;
    // The engines that work at once. Default 1; for a system that the run integrates itself, up to 16.
    // Such a system's forward trials run in up to eight lanes for each.
    size_t walkers;
    // The features that come with each report, at most BMC_MOST_FEATURES. From them the pilot learns a better
    // score, and finds routes that the score hides. For a system that the run integrates itself they are its
    // positions and then any velocities: by default all, unless they are too many or the score is the one position.
    size_t features;
    // A BMC_QUANTITY_.
    int32_t quantity;
    // For the probability. Not 0: the engine draws its starts. Otherwise its first state is the only one.
    int32_t draws_starts;
    // A BMC_REVERSAL_, which allows two-way shots. A built-in system with masses has one by default.
    int32_t reversal;
    // A BMC_SHOTS_.
    int32_t shots;
    // The share of excursions that a level keeps, from 0.01 to 0.9. Default 0.25.
    double keep;
    // The run stalls, and says why, after this many legs without leaving A or without ending an excursion.
    // Default 2^20, and at least 1024.
    uint64_t patience;
    // Room for levels (default 1000) and for repeats (default 2^20). Lower them to save memory.
    size_t level_capacity;
    size_t repeat_capacity;
    // A BMC_SIMD_, for a system that the run integrates itself. It changes the speed and never the result.
    int32_t simd;
    // Not 0 if the engine can add the force of a bmc_umbrella. Only reactive flux asks it to, and otherwise takes
    // some ten times the legs.
    uint64_t has_umbrella;
    // Not 0 if reactive flux is to roam through B as well, for the rate back.
    uint64_t rate_back;
    // For a rate: the run is not done before plain dynamics have watched A for so long without a break, in the
    // engine's time. Set it to some hundred times the time of a slow mode that you suspect.
    double least_watched_time;
} bmc_passage_options;

// A weight exp(b(score)) under which an engine is to run. At every step the engine adds the force k_B T x the slope of b
// x the gradient of the score; that is the potential -k_B T x b. It is plain data, and may be copied.
//
// Knot i is at the score low + i x spacing. The slope is linear between knots, and constant beyond them.
typedef struct bmc_umbrella {
    // Differs between umbrellas that differ, and is never 0. An engine need change nothing while it stays the same.
    uint64_t id;
    double low;
    double spacing;
    // The derivative of b, and b, at each knot.
    double slopes[BMC_UMBRELLA_KNOTS];
    double ln_weights[BMC_UMBRELLA_KNOTS];
} bmc_umbrella;

// One thing for a walker's engine to do.
typedef struct bmc_request {
    size_t size;
    // A BMC_COMMAND_.
    int32_t command;
    // Not 0 with the walker's first seed of a pass. An engine that is slow to seed may take only these.
    int32_t is_new_pass;
    // The slot to save to or restore from, counted from 0. All walkers share the slots.
    size_t slot;
    // With a restore or a new start: a seed for the random numbers that follow.
    uint64_t seed;
    // With a restore: the umbrella under which to make the legs until the next restore, or NULL for none. It is NULL
    // without the option has_umbrella. It lies in the workspace, and holds until that next restore is asked for.
    const struct bmc_umbrella *umbrella;
} bmc_request;

// The engine's state after a request.
typedef struct bmc_report {
    size_t size;
    // How far the state is on its way to B: any finite number that tends to rise along it.
    double score;
    // The time that the leg took. It is read only after BMC_COMMAND_ADVANCE.
    double time;
    // Not 0 if the state is in A, and in B.
    int32_t in_a;
    int32_t in_b;
    // Only as many are read as the options say. They must be finite, and may be in any units.
    double features[BMC_MOST_FEATURES];
    // Which product the state is, by any label of the host's choice. It is read only in B.
    uint32_t product;
} bmc_report;

// Does what the request says, and fills in the report. It returns 0, or any other code to end the call that was
// sampling with BMC_ERROR_HOST; the run can go on afterwards.
typedef int32_t (*bmc_engine_callback)(void *user_data,
                                       const struct bmc_request *request,
                                       struct bmc_report *report);

// Called by bmc_passage_solve after each trial or shot, and at least every few hundred legs. It may read and save
// the run, and set its goal, but must leave the engine's state alone. It returns 0 to go on, and anything
// else to stop once that trial or shot has ended. To stop at once, let the engine's callback fail.
typedef int32_t (*bmc_passage_observer_callback)(void *user_data, struct bmc_passage *passage);

// What a first-passage run knows. No field is ever NaN.
//
// With two or more repeats it is their mean. With fewer it is the pilot's estimate, or the count of the arrivals of plain
// dynamics if that is better. Until either has reached B the rate and the probability are 0, and the error is infinite.
typedef struct bmc_passage_result {
    size_t size;
    // The run's status: BMC_OK while there is more to do.
    int32_t status;
    // 1 if there are no warnings. Do not use a result that is not reliable.
    int32_t reliable;
    // How many warnings bmc_passage_get_warning has.
    size_t warnings;
    // One over the mean time from A to B, and its natural logarithm. It is 0 in a run for the probability.
    double rate;
    double ln_rate;
    // The standard error of ln_rate, or in a run for the probability of ln_p; and the 95% interval of that.
    // It has no ends while the error is above 1.
    double rel_error;
    double ln_ci95[2];
    // The mean first-passage time: one over the rate.
    double mean_time;
    // The excursions from A in unit time.
    double flux;
    // The probability that an excursion, or a start, reaches B before A; and its natural logarithm.
    double p;
    double ln_p;
    // The mean time from a transition's last state in A, or its start, to its first in B; and its standard error.
    // Both are 0 before two repeats. With wells, it is the part of that time which is spent in them.
    double duration;
    double duration_error;
    // The finished repeats.
    uint64_t repeats;
    // Every leg that was made, the pilot's included.
    uint64_t legs;
    // The legs that will have been made when the goal's error is met; 0 until the pilot has finished.
    uint64_t forecast_legs;
    // Trials and shots that were dropped, to be made again.
    uint64_t restarts;
    // The levels that the pilot has closed.
    size_t levels;
    // The features of a report: those of the options, or of a system that the run integrates itself.
    size_t features;
    // The routes that the pilot has found; 1 without features.
    size_t routes;
    // The BMC_SHOTS_ of the repeats, or of the pilot's present climb.
    int32_t shots;
    // Not 0 until the pilot has finished.
    int32_t is_pilot;
    // Not 0 if the levels are set on a score made from the features, and not on the host's.
    int32_t is_learned;
    // How many points bmc_passage_get_profile_point has.
    uint64_t profile_points;
    // How many states bmc_passage_get_transition_state has.
    uint64_t transition_states;
    // With the option rate_back, from two repeats of reactive flux: one over the mean time from B to A, and the standard
    // error of its logarithm. They are 0 and infinity if there is none, as when B has no bottom.
    double rate_back;
    double rate_back_rel_error;
    // The share of reactive flux's shots from the top that joined A and B, and its standard error. A perfect score has a
    // half if the dynamics are diffusive, and up to 1 with inertia. A poor one has a few hundredths.
    double score_quality;
    double score_quality_error;
    // A BMC_FALLBACK_.
    int32_t fallback;
    // Not 0 if the event is not rare, so that the repeats are plain dynamics alone.
    int32_t is_brute_force;
    // How often plain dynamics have reached B, the pilot's included.
    uint64_t arrivals;
    // The longest unbroken run of plain dynamics, in the engine's time. A mode of A that is slower cannot be seen.
    double watched_time;
    // How many wells bmc_passage_get_well has, A included; or 0 if there is none between A and B. And the one whose
    // barrier to the next limits the rate the most.
    size_t wells;
    size_t limiting_well;
    // How many products bmc_passage_get_product has: those that the finished repeats have reached.
    size_t products;
} bmc_passage_result;

// One level. It counts the excursions that pass its threshold, among those that passed the one before.
// Figures come from the finished repeats where there are any, and otherwise from the pilot.
typedef struct bmc_passage_level {
    size_t size;
    // A score; at the last level, which counts arrivals in B, infinity.
    double threshold;
    // The log of the probability that an excursion, or a start, passes the threshold; and its standard error,
    // which is infinite before there are two repeats.
    double ln_p;
    double rel_error;
    // The share that passes, of those that passed the level before; and the trials, shots or excursions behind it.
    double fraction;
    uint64_t tries;
    // The mean legs of a try, and the autocorrelation time of passing, in tries.
    double legs;
    double tau;
    // The share of two-way shots that the repeats accepted.
    double acceptance;
    // The share of the repeats' forward hits that had passed already, with the leg that passed the level before.
    double carried;
} bmc_passage_level;

// The free energy and the committor at one score, from the finished repeats of reactive flux.
typedef struct bmc_profile_point {
    size_t size;
    // The middle of a bin. They are evenly spaced, from within A to just beyond the top of the barrier, or with the rate
    // back to within B.
    double score;
    // In k_B T: minus the log of the score's density in equilibrium, where all of A's side has probability 1; and its
    // standard error. Both are infinite for a bin that was never visited, and the error also before two repeats.
    double free_energy;
    double free_energy_error;
    // The share of the halves of shots from this bin that reached B before A, or 0; its standard error; and those shots,
    // of two halves each.
    double committor;
    double committor_error;
    uint64_t shots;
} bmc_profile_point;

// A, or a well between A and B. Figures come from the repeats where there are two, and otherwise from the pilot, with
// infinite errors. Each relative error is the standard error of a logarithm. No field is ever NaN.
typedef struct bmc_well {
    size_t size;
    // That of its bottom.
    double score;
    // The mean time from settling there to settling in another, or reaching B.
    double lifetime;
    double lifetime_rel_error;
    // Its share of the time in equilibrium among the wells. It is 0 for an engine without a reversal.
    double population;
    double population_rel_error;
    // Its share of the mean time from A to B.
    double time_share;
    // How much the barrier above it limits the whole: the rate grows as this power of a factor on the rates across that.
    // The controls add up to 1, or to more where a system flies over several barriers at once.
    double control;
    // If has_state is not 0: the slot of a state there, which holds that until the run goes on.
    size_t slot;
    int32_t has_state;
} bmc_well;

// The arrivals in B that have one label. No field is ever NaN.
typedef struct bmc_product {
    size_t size;
    // Its share of all arrivals, and the standard error of that, which is infinite before there are two repeats.
    double share;
    double share_error;
    // That share of the run's rate, and the standard error of its logarithm.
    double rate;
    double rel_error;
    // That of the engine's reports.
    uint32_t label;
} bmc_product;

// A stream of random numbers. It is plain data, to copy or store as it is. It never grows, and has no `size`.
typedef struct bmc_generator {
    uint64_t state[36];
} bmc_generator;

// The dynamics of the stateless kernels: dX = -U'(X) / friction dt + eps dW, with time step dt.
//
// Their arrays are [row * lanes + lane], where each lane is an independent path: a path has steps + 1 rows,
// and its noise has steps. A result that is not finite is still written, and gives BMC_ERROR_NOT_FINITE.
typedef struct bmc_sde {
    size_t size;
    // A BMC_SIMD_.
    int32_t simd;
    // Up to 32 coefficients of U, constant first.
    const double *potential;
    size_t potential_count;
    // Default 1. A replica with potential U / a has a times the friction, and the same eps.
    double friction;
    double eps;
    double dt;
} bmc_sde;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The library's version: 10000 x major + 100 x minor + patch.
int32_t bmc_version(void);

// The name of a status, error, warning or slope, such as "done"; or "unknown". The string is static.
const char *bmc_code_name(int32_t code);

// The name of a BMC_SIMD_ level, such as "avx2"; or "unknown". The string is static.
const char *bmc_simd_name(int32_t simd);

// 1 if this processor can run a BMC_SIMD_ level, otherwise 0.
int32_t bmc_simd_available(int32_t simd);

// Checks a problem and its options (NULL for the defaults), and gives the bytes of workspace that they need.
int32_t bmc_workspace_size(const struct bmc_problem *problem,
                           const struct bmc_options *options,
                           size_t *bytes,
                           struct bmc_message *error);

// Starts a run, with the default goal, in a workspace whose address is a multiple of 8.
int32_t bmc_init(const struct bmc_problem *problem,
                 const struct bmc_options *options,
                 void *workspace,
                 size_t bytes,
                 struct bmc_run **run,
                 struct bmc_message *error);

// Kramers' rate for the double well or a polynomial, to compare with: from the well of the first start, over
// the highest barrier before the target. With a mass it is his result for moderate to high friction.
int32_t bmc_kramers_rate(const struct bmc_problem *problem, double *rate, struct bmc_message *error);

// Changes when the run stops. A finished run goes on if the new goal asks for more.
//
// The pilot sizes itself and the repeats to `rel_error` and `max_steps`, so set them first. A run that a small
// budget has cramped starts over when it goes on with a far larger one.
int32_t bmc_set_goal(struct bmc_run *run,
                     const struct bmc_goal *goal,
                     struct bmc_message *error);

// Makes at most `max_sweeps` sweeps, and returns the run's status; early, if that is not BMC_OK.
//
// A sweep simulates at most one path for each chain of each replica; the first of a level may replay each
// once more, and an exchange takes three. For the ways that integrate paths.
int32_t bmc_sample(struct bmc_run *run, uint64_t max_sweeps, struct bmc_message *error);

// Records a full level, restarts the chains from its survivors, and returns the run's status.
int32_t bmc_close_level(struct bmc_run *run, struct bmc_message *error);

// Samples and closes levels until the run needs nothing more, and returns why. `observer` may be NULL.
int32_t bmc_solve(struct bmc_run *run,
                  bmc_observer_callback observer,
                  void *user_data,
                  struct bmc_message *error);

// bmc_init, bmc_set_goal, bmc_solve and bmc_get_estimate in one call. `options` and `goal` may be NULL.
// It returns what bmc_solve did.
int32_t bmc_compute(const struct bmc_problem *problem,
                    const struct bmc_options *options,
                    const struct bmc_goal *goal,
                    void *workspace,
                    size_t bytes,
                    struct bmc_estimate *estimate,
                    struct bmc_message *error);

// Returns the run's status, and if that is BMC_OK fills in the next task. Until the task is answered, asking
// again gives the same one. For a black box or an own sampler.
int32_t bmc_ask(struct bmc_run *run, struct bmc_task *task, struct bmc_message *error);

// Answers the task with one score for each chain, and returns the run's status. After an error the task
// still stands.
int32_t bmc_tell(struct bmc_run *run, const double *scores, size_t score_count, struct bmc_message *error);

// Puts the chains above a fixed `threshold` of the run's score, for bmc_sample_held.
//
// They start from `path`, path_points x dim positions of overdamped dynamics; or if it is NULL, from those
// paths that the run holds which are above the threshold. The run must be new or between passes, as a
// finished one is. Its estimate is untouched, and bmc_sample ends the hold.
int32_t bmc_hold(struct bmc_run *run,
                 double threshold,
                 const double *path,
                 size_t path_count,
                 struct bmc_message *error);

// Makes `sweeps` sweeps at the held level, and writes each sample's end value and running maximum at
// [sweep * chains + chain]. Either count may be 0. The first samples still remember their start.
int32_t bmc_sample_held(struct bmc_run *run,
                        size_t sweeps,
                        double *ends,
                        size_t end_count,
                        double *peaks,
                        size_t peak_count,
                        struct bmc_message *error);

int32_t bmc_get_info(struct bmc_run *run, struct bmc_info *info, struct bmc_message *error);

// The estimate so far. It can be read at any time.
int32_t bmc_get_estimate(struct bmc_run *run, struct bmc_estimate *estimate, struct bmc_message *error);

// One of the reasons not to trust the estimate, as a sentence that says what to do.
int32_t bmc_get_warning(struct bmc_run *run,
                        size_t index,
                        struct bmc_message *warning,
                        struct bmc_message *error);

// The record of a level that the pilot has closed.
int32_t bmc_get_level(struct bmc_run *run, size_t index, struct bmc_level *level, struct bmc_message *error);

// One replica at a closed level, or with `level` = BMC_HELD_LEVEL at the held one.
int32_t bmc_get_replica(struct bmc_run *run,
                        size_t level,
                        size_t index,
                        struct bmc_replica *replica,
                        struct bmc_message *error);

// How many routes the pilot has found: at least 1.
int32_t bmc_get_route_count(struct bmc_run *run, size_t *count, struct bmc_message *error);

// One of those routes. Before the first repeat its share is the pilot's, at its last level.
int32_t bmc_get_route(struct bmc_run *run, size_t index, struct bmc_route *route, struct bmc_message *error);

// Where a route runs, as a mean over its samples at the last level at which the pilot told it from the others.
// For paths that is the position at the peak, dim values; for a black box the noise, steps x dim values.
// BMC_ERROR_UNSUPPORTED where routes are not sought.
int32_t bmc_get_route_landmark(struct bmc_run *run,
                               size_t index,
                               double *values,
                               size_t value_count,
                               struct bmc_message *error);

// The path that a chain holds: path_points x dim positions, and path_points order parameters. Either count
// may be 0. After a level is closed the chains hold its survivors, so after a pass, transition paths.
int32_t bmc_get_path(struct bmc_run *run,
                     size_t chain,
                     double *positions,
                     size_t position_count,
                     double *orders,
                     size_t order_count,
                     struct bmc_message *error);

// The noise that a chain holds, steps x dim values as bmc_info has them.
int32_t bmc_get_noise(struct bmc_run *run,
                      size_t chain,
                      double *noise,
                      size_t noise_count,
                      struct bmc_message *error);

// The rate, for a run with the option `rate` and at least two repeats.
int32_t bmc_get_rate(struct bmc_run *run, struct bmc_rate *rate, struct bmc_message *error);

// Why there is a plateau or none: a BMC_SLOPE_ code, and a sentence that says what to do. It needs what
// bmc_get_rate does.
int32_t bmc_get_rate_finding(struct bmc_run *run, struct bmc_message *finding, struct bmc_message *error);

// A BMC_CURVE_ at each of the path_points steps, and its standard errors unless `error_count` is 0. Where no
// sampled path was in B, both are 0. It needs what bmc_get_rate does.
int32_t bmc_get_curve(struct bmc_run *run,
                      int32_t curve,
                      double *values,
                      size_t value_count,
                      double *errors,
                      size_t error_count,
                      struct bmc_message *error);

// The bytes that bmc_save would write now.
int32_t bmc_checkpoint_size(struct bmc_run *run, size_t *bytes, struct bmc_message *error);

// Writes the whole state, at any time, to the first bmc_checkpoint_size bytes of a buffer of any alignment.
// The checkpoint holds no pointers, and is the same on every processor.
int32_t bmc_save(struct bmc_run *run, void *checkpoint, size_t bytes, struct bmc_message *error);

// Replaces the run's state by a checkpoint of the same problem and options. The goal, the SIMD level and the
// capacities are not part of a checkpoint, and stay the run's own.
int32_t bmc_load(struct bmc_run *run, const void *checkpoint, size_t bytes, struct bmc_message *error);

// Makes the run a worker: it takes the levels from a checkpoint whose pilot is finished, and none of its
// repeats. It is done when it has made the `count` repeats numbered from `first`.
int32_t bmc_fork(struct bmc_run *run,
                 const void *checkpoint,
                 size_t bytes,
                 size_t first,
                 size_t count,
                 struct bmc_message *error);

// Adds the finished repeats of a checkpoint to the run's. The result is the same, to the bit, in any order
// and grouping, and the same as if this run had made them.
int32_t bmc_merge(struct bmc_run *run, const void *checkpoint, size_t bytes, struct bmc_message *error);

// Checks the options (NULL for the defaults), and gives the bytes of workspace for a run on the host's engine.
// They depend neither on the size of the system nor on the length of a path.
int32_t bmc_passage_workspace_size(const struct bmc_passage_options *options,
                                   size_t *bytes,
                                   struct bmc_message *error);

// Starts a run on the host's engine, with the default goal, in a workspace whose address is a multiple of 8.
int32_t bmc_passage_init(const struct bmc_passage_options *options,
                         void *workspace,
                         size_t bytes,
                         struct bmc_passage **passage,
                         struct bmc_message *error);

// The bytes of workspace for bmc_passage_init_system, which include the slots.
int32_t bmc_passage_system_workspace_size(const struct bmc_problem *problem,
                                          const double *home,
                                          const struct bmc_passage_options *options,
                                          size_t *bytes,
                                          struct bmc_message *error);

// Starts a run that integrates a built-in system, or the host's forces, itself. Drive it with bmc_passage_sample.
//
// A leg is one step, of the problem's time over its steps. The score is the order parameter, B is above the
// target, and A is at or below `*home`. If `home` is NULL, that is the mean order parameter near the first start.
// A rate sets out from the first start, and the probability from each in turn at random.
int32_t bmc_passage_init_system(const struct bmc_problem *problem,
                                const double *home,
                                const struct bmc_passage_options *options,
                                void *workspace,
                                size_t bytes,
                                struct bmc_passage **passage,
                                struct bmc_message *error);

// Changes when the run stops; a finished run goes on if the new goal asks for more. max_steps counts legs,
// and a trial that is under way is finished first. The pilot sizes the repeats for the goal that it has, so set
// the goal and any budget before it runs.
int32_t bmc_passage_set_goal(struct bmc_passage *passage,
                             const struct bmc_goal *goal,
                             struct bmc_message *error);

// The slope of b at a score, and b. `umbrella` may be the one in the workspace.
int32_t bmc_umbrella_evaluate(const struct bmc_umbrella *umbrella,
                              double score,
                              double *slope,
                              double *ln_weight,
                              struct bmc_message *error);

// Returns BMC_OK and fills in a walker's next request; or, once the run has stopped and the walker has finished
// what it began, the run's status. Until a request is answered, asking again gives the same one.
//
// Walkers are counted from 0, and the engine of walker 0 holds the start. They may ask and tell in any order,
// and the result does not depend on it.
int32_t bmc_passage_ask(struct bmc_passage *passage,
                        size_t walker,
                        struct bmc_request *request,
                        struct bmc_message *error);

// Answers a walker's request. If the report is refused, the walker is restarted as by bmc_passage_restart.
int32_t bmc_passage_tell(struct bmc_passage *passage,
                         size_t walker,
                         const struct bmc_report *report,
                         struct bmc_message *error);

// Makes a walker begin its present trial or shot again, from a saved state and with the same seed. Call it when
// its engine has failed, or has been used for something else.
int32_t bmc_passage_restart(struct bmc_passage *passage,
                            size_t walker,
                            struct bmc_message *error);

// Asks and tells with one engine until the run needs nothing more, and returns why. `observer` may be NULL.
int32_t bmc_passage_solve(struct bmc_passage *passage,
                          bmc_engine_callback engine,
                          bmc_passage_observer_callback observer,
                          void *user_data,
                          struct bmc_message *error);

// bmc_passage_init, bmc_passage_set_goal, bmc_passage_solve and bmc_passage_get_result in one call. `options`
// and `goal` may be NULL. It returns what bmc_passage_solve did.
int32_t bmc_passage_compute(const struct bmc_passage_options *options,
                            const struct bmc_goal *goal,
                            bmc_engine_callback engine,
                            void *user_data,
                            void *workspace,
                            size_t bytes,
                            struct bmc_passage_result *result,
                            struct bmc_message *error);

// For a run from bmc_passage_init_system: makes about `max_steps` steps, and returns the run's status; early, if
// that is not BMC_OK.
int32_t bmc_passage_sample(struct bmc_passage *passage,
                           uint64_t max_steps,
                           struct bmc_message *error);

// Sets out to find one whole transition path, for about the cost of a quarter of a repeat.
//
// Drive the run as usual until it is done, and read bmc_passage_get_path. Each trace gives an independent path.
// The estimate is untouched, but a repeat that was under way is dropped. Setting a goal goes back to the estimate.
int32_t bmc_passage_trace(struct bmc_passage *passage,
                          struct bmc_message *error);

// The result so far. It can be read at any time.
int32_t bmc_passage_get_result(struct bmc_passage *passage,
                               struct bmc_passage_result *result,
                               struct bmc_message *error);

// One of the reasons not to trust the result, as a sentence that says what to do.
int32_t bmc_passage_get_warning(struct bmc_passage *passage,
                                size_t index,
                                struct bmc_message *warning,
                                struct bmc_message *error);

// The record of a level that the pilot has closed. Together they are the crossing probability against the score.
int32_t bmc_passage_get_level(struct bmc_passage *passage,
                              size_t index,
                              struct bmc_passage_level *level,
                              struct bmc_message *error);

// One of the result's profile_points, in the order of their scores.
int32_t bmc_passage_get_profile_point(struct bmc_passage *passage,
                                      size_t index,
                                      struct bmc_profile_point *point,
                                      struct bmc_message *error);

// The slot of one of the result's transition_states, each the shooting point of a transition. The slot holds it until
// the run goes on.
int32_t bmc_passage_get_transition_state(struct bmc_passage *passage,
                                         size_t index,
                                         size_t *state_slot,
                                         struct bmc_message *error);

// The path that bmc_passage_trace found, from its last state in A, or its start, to its first in B: the number of
// `frames`, and the slot and the time of each. `room` for as many frames as there are slots is always enough,
// and more slots give more frames. With two-way shots, the velocities of one half of the path may be reversed.
// It leaves out any stay in a well: there it jumps from one state to another, and no time passes.
int32_t bmc_passage_get_path(struct bmc_passage *passage,
                             size_t *slots,
                             double *times,
                             size_t room,
                             size_t *frames,
                             struct bmc_message *error);

// For a run from bmc_passage_init_system: the `dim` positions in a slot.
int32_t bmc_passage_get_positions(struct bmc_passage *passage,
                                  size_t slot,
                                  double *positions,
                                  size_t position_count,
                                  struct bmc_message *error);

// One of the result's wells. The first is A, and the others follow by rising score.
int32_t bmc_passage_get_well(struct bmc_passage *passage,
                             size_t index,
                             struct bmc_well *well,
                             struct bmc_message *error);

// The rate at which a system that has settled in the well `source` next settles in the well `target`, and the standard
// error of its logarithm. With the number of wells as the target, that at which it reaches B first.
int32_t bmc_passage_get_well_rate(struct bmc_passage *passage,
                                  size_t source,
                                  size_t target,
                                  double *rate,
                                  double *rel_error,
                                  struct bmc_message *error);

// One of the result's products, in the order of their labels.
int32_t bmc_passage_get_product(struct bmc_passage *passage,
                                size_t index,
                                struct bmc_product *product,
                                struct bmc_message *error);

// bmc_passage_trace, for a path that ends in the product with this `index`.
int32_t bmc_passage_trace_product(struct bmc_passage *passage, size_t index, struct bmc_message *error);

// One of the routes that the result counts. Without features there is one.
int32_t bmc_passage_get_route(struct bmc_passage *passage,
                              size_t index,
                              struct bmc_route *route,
                              struct bmc_message *error);

// Where a route lies: the mean of each feature as it crosses the last threshold before B.
int32_t bmc_passage_get_route_landmark(struct bmc_passage *passage,
                                       size_t index,
                                       double *features,
                                       size_t feature_count,
                                       struct bmc_message *error);

// The score that the levels are set on, for a state with the host's `score` and these `features`.
int32_t bmc_passage_evaluate(struct bmc_passage *passage,
                             double score,
                             const double *features,
                             size_t feature_count,
                             double *value,
                             struct bmc_message *error);

// How much each feature matters to the learned score. What these lack of 1 is the share of the host's score.
int32_t bmc_passage_get_importance(struct bmc_passage *passage,
                                   double *importance,
                                   size_t feature_count,
                                   struct bmc_message *error);

// Gives a run that has not begun the learned score in the checkpoint of another with the same features, such as
// one at another temperature. The pilot tries that before any of its own.
int32_t bmc_passage_start_from_score(struct bmc_passage *passage,
                                     const void *checkpoint,
                                     size_t bytes,
                                     struct bmc_message *error);

// Writes 1 for each slot that the host must store beside a checkpoint written now, and put back when it loads
// that; and 0 for the others. `slot_count` is the number of slots.
int32_t bmc_passage_get_live_slots(struct bmc_passage *passage,
                                   int32_t *is_live,
                                   size_t slot_count,
                                   struct bmc_message *error);

// The bytes that bmc_passage_save would write now.
int32_t bmc_passage_checkpoint_size(struct bmc_passage *passage, size_t *bytes, struct bmc_message *error);

// As bmc_save. A trial or shot that a walker has begun is not in the checkpoint, and is made again after a load.
int32_t bmc_passage_save(struct bmc_passage *passage,
                         void *checkpoint,
                         size_t bytes,
                         struct bmc_message *error);

// Replaces the run's state by a checkpoint with the same options. The goal, the patience and the capacities are
// not part of a checkpoint, and stay the run's own, as does least_watched_time.
//
// The slots and the walkers may differ too. The repeat or the pilot's climb that was under way then begins again, and
// only those of the stored states are needed that bmc_passage_get_live_slots marks after the load.
int32_t bmc_passage_load(struct bmc_passage *passage,
                         const void *checkpoint,
                         size_t bytes,
                         struct bmc_message *error);

// As bmc_fork. The worker needs none of the checkpoint's slots: it sets out from its own engine's start, and after
// a further fork goes on from where it was.
int32_t bmc_passage_fork(struct bmc_passage *passage,
                         const void *checkpoint,
                         size_t bytes,
                         size_t first,
                         size_t count,
                         struct bmc_message *error);

// As bmc_merge. It needs none of the checkpoint's slots.
int32_t bmc_passage_merge(struct bmc_passage *passage,
                          const void *checkpoint,
                          size_t bytes,
                          struct bmc_message *error);

// Starts one of the 2^64 streams of a seed. None of them overlaps another.
int32_t bmc_generator_init(struct bmc_generator *generator,
                           uint64_t seed,
                           uint64_t stream,
                           struct bmc_message *error);

// Writes `count` independent standard normals.
int32_t bmc_normals(struct bmc_generator *generator,
                    int32_t simd,
                    size_t count,
                    double *normals,
                    struct bmc_message *error);

// The Crooks-Chandler update Z' = sqrt(1 - r^2) Z + r Z~. `proposal` holds fresh normals Z~ on entry and Z'
// on return.
int32_t bmc_cc_update(int32_t simd,
                      double r,
                      size_t count,
                      const double *noise,
                      double *proposal,
                      struct bmc_message *error);

// One Euler-Maruyama step of each lane: next = x + F / friction dt + eps sqrt(dt) noise. F is `forces`, or if
// that is NULL, -U'(x).
int32_t bmc_sde_step(const struct bmc_sde *sde,
                     size_t lanes,
                     const double *x,
                     const double *forces,
                     const double *noise,
                     double *next,
                     struct bmc_message *error);

// From noise to path. The first row of `path` holds the starts on entry.
int32_t bmc_sde_path(const struct bmc_sde *sde,
                     size_t lanes,
                     size_t steps,
                     const double *noise,
                     double *path,
                     struct bmc_message *error);

// From path to noise: the inverse of bmc_sde_path.
int32_t bmc_path_noise(const struct bmc_sde *sde,
                       size_t lanes,
                       size_t steps,
                       const double *path,
                       double *noise,
                       struct bmc_message *error);

// The log density of each lane's path, given its start: -sum_i (Z_i^2 + ln(2 pi eps^2 dt)) / 2.
int32_t bmc_path_log_density(const struct bmc_sde *sde,
                             size_t lanes,
                             size_t steps,
                             const double *path,
                             double *log_density,
                             struct bmc_message *error);

// Makes `fine`, of 2 x `steps` steps, from `coarse` and `noise`, of `steps`. Each new point is the mean of its
// neighbours plus eps sqrt(dt / 2) noise, where `sde` is the dynamics of `fine`.
int32_t bmc_bridge(const struct bmc_sde *sde,
                   size_t lanes,
                   size_t steps,
                   const double *coarse,
                   const double *noise,
                   double *fine,
                   struct bmc_message *error);

// For each lane, the log of the ratio in the probability min(1, ratio) of exchanging two replicas. The level
// is not tested here. The SIMD level is that of `lower`.
//
// `lower_path` has `steps` steps. For tempering so has `upper_path`, and `bridged` is NULL. For
// marginalization `upper_path` has half as many, and `bridged` is what bmc_bridge made of it.
int32_t bmc_exchange_log_ratio(const struct bmc_sde *lower,
                               const struct bmc_sde *upper,
                               size_t lanes,
                               size_t steps,
                               const double *lower_path,
                               const double *upper_path,
                               const double *bridged,
                               double *log_ratio,
                               struct bmc_message *error);

// The integrated autocorrelation time of series[sample * chains + chain], in samples. It is 0 for a constant
// series, where it is undefined. Otherwise it is from 1 to `samples`, and above a fiftieth of that only a lower
// bound: a series that is too short to show its slow part looks quicker than it is.
int32_t bmc_autocorrelation_time(size_t chains,
                                 size_t samples,
                                 const double *series,
                                 double *tau,
                                 struct bmc_message *error);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* BIFURCATION_H */
