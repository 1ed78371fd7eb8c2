// The paper's two studies at a fixed level, as JSON: `paper ladder SAMPLES` and `paper visits SAMPLES`.
#include <algorithm>
#include <string>

#include "host.hpp"

constexpr size_t chains = 32;

static void print_array(const char *name, const std::vector<double> &values) {
    std::printf("\"%s\": [", name);
    for (size_t i = 0; i < values.size(); ++i) std::printf("%s%.8g", i ? ", " : "", values[i]);
    std::printf("]");
}

// Samples the warm case given X(10) > -0.35, keeping one sweep in `thinning`, which is far below tau.
static void ladder_study(const char *name, int32_t scheme, size_t samples, size_t thinning) {
    Run run(warm, papers(scheme, 0.4));
    const size_t rows = samples / chains / thinning;
    std::vector<double> ends(rows * chains), histogram(100), exchanges;
    run.hold(-0.35, warm.steps);
    run.sweep(rows * thinning / 10);
    double seconds = 0, tau, share = 0;
    for (size_t row = 0; row < rows; ++row) seconds += run.sweep(thinning - 1) + run.sweep(1, &ends[row * chains]);
    for (double &end : ends) {
        histogram[std::min<size_t>(size_t((end + 0.35) / 0.02), 99)] += 1 / (0.02 * double(ends.size()));
        share += (end = end > 0.5) / double(ends.size());
    }
    check(bmc_autocorrelation_time(chains, rows, ends.data(), &tau, &message));
    bmc_replica replica = BMC_INIT(bmc_replica);
    while (bmc_get_replica(run.handle, BMC_HELD_LEVEL, exchanges.size(), &replica, nullptr) == BMC_OK)
        exchanges.push_back(replica.exchange_acceptance);
    exchanges.pop_back();
    std::printf("\"%s\": {\"samples\": %zu, \"tau\": %.1f, \"share\": %.5f, \"seconds\": %.3f, ", name,
                rows * chains * thinning, tau * double(thinning), share, seconds);
    print_array("exchange_acceptance", exchanges), std::printf(", "), print_array("histogram", histogram);
    std::printf("}");
}

// Transition path sampling of the cold case up to t = 10 with the paper's ladder: each chain's <h_B(t)>*.
static void visits_study(size_t samples) {
    constexpr size_t steps = 1024, thinning = 200;
    const double r = 0.2;
    bmc_options options = papers(BMC_METHOD_PTM, r);
    options.score = BMC_SCORE_MAX;
    Run run(double_well(0.2, 10, steps), options);
    const size_t rows = samples / chains / thinning;
    std::vector<std::vector<double>> in_b(chains, std::vector<double>(steps + 1));
    std::vector<double> path(steps + 1);
    run.hold(0.5, steps);
    run.sweep(rows * thinning / 4);
    for (size_t row = 0; row < rows; ++row) {
        run.sweep(thinning);
        for (size_t chain = 0; chain < chains; ++chain) {
            check(bmc_get_path(run.handle, chain, path.data(), path.size(), nullptr, 0, &message));
            for (size_t step = 0; step <= steps; ++step) in_b[chain][step] += (path[step] > 0.5) / double(rows);
        }
    }
    for (size_t chain = 0; chain < chains; ++chain)
        std::printf("%s", chain ? ", " : ""), print_array(std::to_string(chain).c_str(), in_b[chain]);
}

int main(int argc, char **argv) {
    const std::string study = argc == 3 ? argv[1] : "";
    const size_t samples = argc == 3 ? size_t(std::clamp(std::atof(argv[2]), 0.0, 1e12)) : 0;
    if ((study != "ladder" && study != "visits") || samples < 10000) return std::puts("usage: paper ladder|visits SAMPLES"), 2;
    std::printf("{");
    if (study == "visits") {
        visits_study(samples);
    } else {
        ladder_study("cc", BMC_METHOD_CC, 10 * samples, 100), std::printf(", ");
        ladder_study("pt", BMC_METHOD_PT, samples, 10), std::printf(", ");
        ladder_study("ptm", BMC_METHOD_PTM, samples, 10);
    }
    std::printf("}\n");
}
