// What the reports of both samplers are made of.
#ifndef PRINTING_H
#define PRINTING_H

#include <bifurcation.h>
#include <stdbool.h>

#include "../common/json.h"

typedef struct {
    int32_t status;
    bool is_reliable;
    size_t warnings;
    bmc_message (*warning)(void *run, size_t index);
    void *run;
} verdict;

// For a person.
void print_exp(const char *before, double ln_value, const char *after);
void print_value(const char *name, double ln_value, double rel_error, const double *ln_ci95, double exact);
void print_verdict(verdict given);

// Begins the object on standard output, with the verdict.
json_writer open_json(verdict given);

// The wells and the products of first passage. This program's B has one product, which a person is not told of.
void print_scheme(bmc_passage *run, const bmc_passage_result *result);
void put_scheme(json_writer *json, bmc_passage *run, const bmc_passage_result *result);

#endif
