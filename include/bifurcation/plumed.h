// A variable of a PLUMED input as the score, with the umbrella's force along it. See docs/plumed.md.
//
// All is in this header, for C11 or C++: link with -ldl -lm. PLUMED's kernel is loaded by bmc_plumed_open, and nothing of
// it is needed to build. A function returns BMC_OK, or a BMC_ERROR_ and then fills in `error` if that is not NULL.
// One bmc_plumed serves one thread at a time.
#ifndef BIFURCATION_PLUMED_H
#define BIFURCATION_PLUMED_H

#include <fenv.h>
#include <limits.h>
#include <math.h>

#include "plumed_input.h"

// plumed.c empties this, so that other languages can link with the functions.
#ifndef BMC_PLUMED_LINKAGE
#define BMC_PLUMED_LINKAGE static inline
#endif

// Zero or NULL is the default. bmc_plumed_open copies what it needs.
typedef struct bmc_plumed_options {
    // The text of the input, or else the name of its file.
    const char *input;
    const char *file;
    // The value that is the score, such as "phi" or "cn.mean". The default is "score".
    const char *label;
    // The input counts them from 1, in the order of the positions.
    size_t atoms;
    // One for each atom, in daltons and in elementary charges. Only some variables need them.
    const double *masses;
    const double *charges;
    // The host's unit of length in nanometres: 0.1 for angstroms. The default, 1, also suits reduced units. The input
    // and the score are in nanometres, unless its UNITS says otherwise.
    double length_unit;
    // The path of libplumedKernel.so. The default is that in PLUMED_KERNEL, or else where the system finds it.
    const char *kernel;
} bmc_plumed_options;

typedef struct bmc_plumed bmc_plumed;

// Reads the input. Outputs such as PRINT are left out. Biases, and what depends on time or on earlier steps, are
// refused with BMC_ERROR_UNSUPPORTED, as is a missing kernel. On failure *plumed is NULL.
BMC_PLUMED_LINKAGE int32_t bmc_plumed_open(const bmc_plumed_options *options, bmc_plumed **plumed, bmc_message *error);

// Takes NULL too.
BMC_PLUMED_LINKAGE void bmc_plumed_close(bmc_plumed *plumed);

// `positions` has x, y and z of each atom in turn. `box` has the three vectors of the periodic cell in turn, or is NULL.
// `gradient`, like the positions, and `virial`, of 3 x 3, may be NULL. The virial is the score's derivative by a strain
// of positions and box alike: without a box, the sum over atoms of position (x) gradient. A failure writes nothing.
BMC_PLUMED_LINKAGE int32_t bmc_plumed_evaluate(bmc_plumed *plumed, const double *positions, const double *box,
                                               double *score, double *gradient, double *virial, bmc_message *error);

// Gives the score, and adds the umbrella's force to `forces`: kt x slope(score) x gradient. It adds as many times the
// score's virial to `virial`, which may be NULL; that is a sum of position (x) force, which raises the pressure where
// it is positive. `kt` is k_B T in the host's unit of energy. With no umbrella it adds nothing.
BMC_PLUMED_LINKAGE int32_t bmc_plumed_push(bmc_plumed *plumed, const double *positions, const double *box,
                                           const bmc_umbrella *umbrella, double kt, double *score, double *forces,
                                           double *virial, bmc_message *error);

// A digest of the label, the unit, the actions and the files that they read, to tell whether a checkpoint had this score.
BMC_PLUMED_LINKAGE uint64_t bmc_plumed_identity(const bmc_plumed *plumed);

// The rest is no part of the interface.
//
// The score is made PLUMED's only bias, so the forces are minus its gradient. Every call is step 0, at which neighbour
// lists are built anew, and no call lets PLUMED update anything. So the score is a function of its arguments alone.

struct bmc_plumed {
    bmc_plumed_kernel_ kernel;
    size_t atoms;
    int has_charges;
    uint64_t identity;
    // The bias of a score of 1, which is the input's unit of energy.
    double energy_unit;
    double box[9], virial[9], unused_copy;
    // In one allocation, which `positions` begins. PLUMED gets a copy, since FIT_TO_TEMPLATE and others may write to it.
    double *positions, *forces, *masses, *charges;
};

static inline int32_t bmc_plumed_report_(const bmc_message *failure, bmc_message *error) {
    if (error && failure->code != BMC_OK) *error = *failure;
    return failure->code;
}

static inline int bmc_plumed_all_finite_(const double *values, size_t count) {
    for (size_t i = 0; i < count; ++i) {
        if (!isfinite(values[i])) return 0;
    }
    return 1;
}

static inline void bmc_plumed_check_options_(const bmc_plumed_options *options, bmc_message *failure) {
    const char *fault = NULL;
    if (!options->input == !options->file) fault = "give PLUMED either an input or a file";
    else if (options->atoms < 1 || options->atoms > INT_MAX / 8) fault = "atoms must be from 1 to 268435455";
    else if (!isfinite(options->length_unit) || options->length_unit < 0) fault = "length_unit must be positive";
    else if (options->masses && !bmc_plumed_all_finite_(options->masses, options->atoms)) fault = "a mass is not finite";
    else if (options->charges && !bmc_plumed_all_finite_(options->charges, options->atoms)) fault = "a charge is not finite";
    else if (options->label && (strlen(options->label) > 200 || strpbrk(options->label, " \t\r\n,*(){}#="))) {
        fault = "label must be the name of one value, such as phi or cn.mean";
    }
    if (fault) bmc_plumed_say_(failure, BMC_ERROR_ARGUMENT, "%s", fault);
}

// A fresh instance, in place of any that there was.
static inline void bmc_plumed_begin_(bmc_plumed *plumed, const char *path, double length_unit) {
    bmc_plumed_kernel_ *kernel = &plumed->kernel;
    const int atoms = (int)plumed->atoms;
    const double time_step = 1;
    bmc_plumed_stop_kernel_(kernel);
    bmc_plumed_start_kernel_(kernel, path);
    bmc_plumed_command_(kernel, "setMDEngine", "bifurcation");
    bmc_plumed_command_(kernel, "setMDLengthUnits", &length_unit);
    bmc_plumed_command_(kernel, "setNatoms", &atoms);
    bmc_plumed_command_(kernel, "setTimestep", &time_step);
    bmc_plumed_command_(kernel, "setLogFile", "/dev/null");
    bmc_plumed_command_(kernel, "init", NULL);
}

// At the positions and the box that are in `plumed`.
static inline double bmc_plumed_bias_(bmc_plumed *plumed, int with_forces) {
    bmc_plumed_kernel_ *kernel = &plumed->kernel;
    const int step = 0;
    double bias = 0;
    if (with_forces) memset(plumed->forces, 0, 3 * plumed->atoms * sizeof(double));
    memset(plumed->virial, 0, sizeof plumed->virial);
    bmc_plumed_command_(kernel, "setStep", &step);
    bmc_plumed_command_(kernel, "setPositions", plumed->positions);
    bmc_plumed_command_(kernel, "setBox", plumed->box);
    bmc_plumed_command_(kernel, "setMasses", plumed->masses);
    if (plumed->has_charges) bmc_plumed_command_(kernel, "setCharges", plumed->charges);
    bmc_plumed_command_(kernel, "setForces", plumed->forces);
    bmc_plumed_command_(kernel, "setVirial", plumed->virial);
    bmc_plumed_command_(kernel, "prepareCalc", NULL);
    bmc_plumed_command_(kernel, with_forces ? "performCalcNoUpdate" : "performCalcNoForces", NULL);
    bmc_plumed_command_(kernel, "getBias", &bias);
    return bias;
}

// Gives PLUMED the actions of that name, or with NULL all.
static inline void bmc_plumed_feed_(bmc_plumed_kernel_ *kernel, const bmc_plumed_input_ *input, const char *name) {
    for (size_t at = 0; at < input->length && kernel->failure.code == BMC_OK; at += strlen(input->actions + at) + 1) {
        const char *action = input->actions + at;
        if (name && !bmc_plumed_is_among_(bmc_plumed_action_name_(action), name)) continue;
        bmc_plumed_command_(kernel, "readInputLine", action);
        if (kernel->failure.code != BMC_OK) bmc_plumed_say_(&kernel->failure, BMC_OK, " (in \"%s\")", action);
    }
}

// Sends a command whose failure means `fault`, whatever PLUMED says.
static inline void bmc_plumed_require_(bmc_plumed_kernel_ *kernel, const char *key, const void *value, int32_t code,
                                       const char *fault) {
    if (kernel->failure.code != BMC_OK) return;
    bmc_plumed_command_(kernel, key, value);
    if (kernel->failure.code != BMC_OK) kernel->failure.code = BMC_OK, bmc_plumed_say_(&kernel->failure, code, "%s", fault);
}

static inline void bmc_plumed_make_bias_(bmc_plumed *plumed, const char *label) {
    bmc_plumed_kernel_ *kernel = &plumed->kernel;
    char line[BMC_MESSAGE_LENGTH], fault[BMC_MESSAGE_LENGTH];
    snprintf(fault, sizeof fault, "label = %s: the PLUMED input has no single number of that name", label);
    snprintf(line, sizeof line, "bifurcation_bias: BIASVALUE ARG=%s", label);
    bmc_plumed_require_(kernel, "readInputLine", line, BMC_ERROR_ARGUMENT, fault);
    // PLUMED 2.10 would take the sum of a vector. Once asked for a value's shape, it wants a place to copy the value to.
    long rank = 0, shape[8] = {1, 1};
    snprintf(line, sizeof line, "getDataRank %s", label);
    bmc_plumed_command_(kernel, line, &rank);
    snprintf(line, sizeof line, "getDataShape %s", label);
    bmc_plumed_command_(kernel, line, shape);
    if (shape[0] * shape[1] != 1) bmc_plumed_say_(&kernel->failure, BMC_ERROR_ARGUMENT, "%s", fault);
    snprintf(line, sizeof line, "setMemoryForData %s", label);
    bmc_plumed_command_(kernel, line, &plumed->unused_copy);
    // One coefficient fits only one bias. That finds those whose names we do not know.
    bmc_plumed_require_(kernel, "readInputLine", "bifurcation_biases: COMBINE ARG=*.bias COEFFICIENTS=1 PERIODIC=NO",
                        BMC_ERROR_UNSUPPORTED, "in the PLUMED input, an action " BMC_PLUMED_BIAS_ADVICE_);
}

static inline void bmc_plumed_set_up_(bmc_plumed *plumed, const bmc_plumed_options *options) {
    bmc_plumed_kernel_ *kernel = &plumed->kernel;
    const char *label = options->label && *options->label ? options->label : "score";
    const double length_unit = options->length_unit > 0 ? options->length_unit : 1;
    const size_t atoms = plumed->atoms = options->atoms;
    plumed->forces = plumed->positions + 3 * atoms;
    plumed->masses = plumed->forces + 3 * atoms, plumed->charges = plumed->masses + atoms;
    plumed->has_charges = options->charges != NULL;
    for (size_t atom = 0; atom < atoms; ++atom) {
        // PLUMED takes NaN for a mass that is not known.
        plumed->masses[atom] = options->masses ? options->masses[atom] : (double)NAN;
        if (options->charges) plumed->charges[atom] = options->charges[atom];
    }

    bmc_plumed_input_ input = bmc_plumed_read_input_(options->input, options->file, &kernel->failure);
    plumed->identity = input.digest;
    bmc_plumed_digest_(&plumed->identity, label, strlen(label));
    bmc_plumed_digest_(&plumed->identity, (const char *)&length_unit, sizeof length_unit);

    bmc_plumed_begin_(plumed, options->kernel, length_unit);
    bmc_plumed_feed_(kernel, &input, "UNITS");
    bmc_plumed_command_(kernel, "readInputLine", "one: CONSTANT VALUE=1");
    bmc_plumed_command_(kernel, "readInputLine", "BIASVALUE ARG=one");
    plumed->energy_unit = bmc_plumed_bias_(plumed, 0);

    bmc_plumed_begin_(plumed, options->kernel, length_unit);
    bmc_plumed_feed_(kernel, &input, NULL);
    bmc_plumed_make_bias_(plumed, label);
    free(input.actions);
}

// Leaves `energy_unit` times the virial, and times minus the gradient, in `plumed`.
static inline int32_t bmc_plumed_calculate_(bmc_plumed *plumed, const double *positions, const double *box,
                                            int with_forces, double *score, bmc_message *error) {
    if (!plumed || !positions || !score) {
        const bmc_message misuse = {BMC_ERROR_ARGUMENT, "plumed, positions and score must not be NULL"};
        return bmc_plumed_report_(&misuse, error);
    }
    bmc_message *failure = &plumed->kernel.failure;
    const size_t count = 3 * plumed->atoms;
    failure->code = BMC_OK;
    memcpy(plumed->positions, positions, count * sizeof(double));
    for (int i = 0; i < 9; ++i) plumed->box[i] = box ? box[i] : 0;

    // A host may trap the exceptions that PLUMED raises as a matter of course.
    fenv_t environment;
    feholdexcept(&environment);
    if (!bmc_plumed_all_finite_(positions, count) || !bmc_plumed_all_finite_(plumed->box, 9)) {
        bmc_plumed_say_(failure, BMC_ERROR_NOT_FINITE, "a position or the box is not finite");
    }
    const double value = bmc_plumed_bias_(plumed, with_forces) / plumed->energy_unit;
    if (failure->code == BMC_OK && !isfinite(value)) {
        bmc_plumed_say_(failure, BMC_ERROR_NOT_FINITE, "PLUMED's score is %g%s", value,
                        isnan(plumed->masses[0]) ? ": does it need the masses?" : "");
    }
    if (failure->code == BMC_OK && with_forces && !bmc_plumed_all_finite_(plumed->forces, count)) {
        bmc_plumed_say_(failure, BMC_ERROR_NOT_FINITE, "the gradient of PLUMED's score is not finite where that is %g", value);
    }
    fesetenv(&environment);
    if (failure->code == BMC_OK) *score = value;
    return bmc_plumed_report_(failure, error);
}

BMC_PLUMED_LINKAGE int32_t bmc_plumed_open(const bmc_plumed_options *options, bmc_plumed **plumed, bmc_message *error) {
    bmc_message failure = {BMC_OK, ""};
    if (plumed) *plumed = NULL;
    if (!options || !plumed) bmc_plumed_say_(&failure, BMC_ERROR_ARGUMENT, "options and plumed must not be NULL");
    else bmc_plumed_check_options_(options, &failure);
    if (failure.code != BMC_OK) return bmc_plumed_report_(&failure, error);

    bmc_plumed *made = (bmc_plumed *)calloc(1, sizeof *made);
    if (made) made->positions = (double *)calloc(8 * options->atoms, sizeof(double));
    if (made && made->positions) {
        fenv_t environment;
        feholdexcept(&environment);
        bmc_plumed_set_up_(made, options);
        fesetenv(&environment);
        failure = made->kernel.failure;
    } else {
        bmc_plumed_say_(&failure, BMC_ERROR_MEMORY, "no memory for PLUMED's atoms");
    }
    if (failure.code == BMC_OK) *plumed = made;
    else bmc_plumed_close(made);
    return bmc_plumed_report_(&failure, error);
}

BMC_PLUMED_LINKAGE void bmc_plumed_close(bmc_plumed *plumed) {
    if (!plumed) return;
    fenv_t environment;
    feholdexcept(&environment);
    bmc_plumed_stop_kernel_(&plumed->kernel);
    fesetenv(&environment);
    free(plumed->positions);
    free(plumed);
}

BMC_PLUMED_LINKAGE int32_t bmc_plumed_evaluate(bmc_plumed *plumed, const double *positions, const double *box,
                                               double *score, double *gradient, double *virial, bmc_message *error) {
    const int32_t status = bmc_plumed_calculate_(plumed, positions, box, gradient || virial, score, error);
    if (status != BMC_OK) return status;
    for (size_t i = 0; gradient && i < 3 * plumed->atoms; ++i) gradient[i] = -plumed->forces[i] / plumed->energy_unit;
    for (size_t i = 0; virial && i < 9; ++i) virial[i] = plumed->virial[i] / plumed->energy_unit;
    return BMC_OK;
}

BMC_PLUMED_LINKAGE int32_t bmc_plumed_push(bmc_plumed *plumed, const double *positions, const double *box,
                                           const bmc_umbrella *umbrella, double kt, double *score, double *forces,
                                           double *virial, bmc_message *error) {
    if (!forces || !score || !isfinite(kt) || kt <= 0) {
        const bmc_message misuse = {BMC_ERROR_ARGUMENT, "forces and score must not be NULL, and kt must be positive"};
        return bmc_plumed_report_(&misuse, error);
    }
    double value = 0, slope = 0, ln_weight = 0;
    int32_t status = bmc_plumed_calculate_(plumed, positions, box, umbrella != NULL, &value, error);
    if (status == BMC_OK && umbrella) status = bmc_umbrella_evaluate(umbrella, value, &slope, &ln_weight, error);
    if (status != BMC_OK) return status;
    *score = value;
    if (!umbrella) return BMC_OK;
    const double strength = kt * slope / plumed->energy_unit;
    for (size_t i = 0; i < 3 * plumed->atoms; ++i) forces[i] -= strength * plumed->forces[i];
    for (size_t i = 0; virial && i < 9; ++i) virial[i] += strength * plumed->virial[i];
    return BMC_OK;
}

BMC_PLUMED_LINKAGE uint64_t bmc_plumed_identity(const bmc_plumed *plumed) { return plumed ? plumed->identity : 0; }

#endif
