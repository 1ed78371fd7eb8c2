// Ising nucleation on the largest cluster, against a score that is learned from the up spins and the clusters.
//
//   learning [SEEDS]
//
// The cost is the variance of the rate times the sweeps after the pilot.
#include <array>
#include <utility>

#include "passage_host.hpp"

// The largest cluster's size and perimeter, the size of the second, and the number of clusters.
static std::array<double, 4> clusters(const Ising &lattice) {
    std::array<bool, Ising::sites> is_left;
    std::array<int, Ising::sites> members;
    for (int site = 0; site < Ising::sites; ++site) is_left[site] = lattice.is_up(site);
    double largest = 0, perimeter = 0, second = 0, count = 0;
    for (auto seed = is_left.begin(); (seed = std::find(seed, is_left.end(), true)) != is_left.end(); ++count) {
        int size = 1, edges = 0;
        members[0] = int(seed - is_left.begin()), *seed = false;
        for (int member = 0; member < size; ++member)
            for (const int neighbour : Ising::neighbours(members[member])) {
                edges += !lattice.is_up(neighbour);
                if (std::exchange(is_left[neighbour], false)) members[size++] = neighbour;
            }
        second = std::max(second, std::min<double>(size, largest));
        if (size > largest) largest = size, perimeter = edges;
    }
    return {largest, perimeter, second, count};
}

template <bool learns> static int32_t obey(void *user_data, const bmc_request *request, bmc_report *report) {
    Hosted<Ising>::obey(user_data, request, report);
    if (request->command == BMC_COMMAND_SAVE) return 0;
    const std::array<double, 4> features = clusters(static_cast<Hosted<Ising> *>(user_data)->now);
    std::copy(features.begin(), features.end(), report->features);
    if (!learns) report->score = features[0];
    return 0;
}

template <bool learns> static void measure(const char *name, int seeds) {
    double cost = 0, pilot_legs = 0, ratio = 0, reliable = 0;
    for (int seed = 1; seed <= seeds; ++seed) {
        bmc_passage_options options = seeded(uint64_t(seed));
        options.features = learns ? 4 : 0;
        Passage passage(options);
        Hosted<Ising> engine;
        bmc_goal goal = BMC_INIT(bmc_goal);
        goal.rel_error = 0.15, goal.pilot_only = 1;
        check(bmc_passage_set_goal(passage.handle, &goal, &message));
        check(bmc_passage_solve(passage.handle, obey<learns>, nullptr, &engine, &message));
        const uint64_t before = passage.result().legs;
        passage.aim(goal.rel_error, before + 20000000, 20);
        check(bmc_passage_solve(passage.handle, obey<learns>, nullptr, &engine, &message));
        const bmc_passage_result result = passage.result();
        cost += result.rel_error * result.rel_error * double(result.legs - before), pilot_legs += double(before);
        ratio += result.rate / Ising::rate, reliable += result.reliable;
    }
    std::printf("| %s | %.0f of %d | %.2f | %.1e | %.1e |\n", name, reliable, seeds, ratio / seeds, pilot_legs / seeds, cost / seeds);
    std::fflush(stdout);
}

int main(int argc, char **argv) {
    const int seeds = argc > 1 ? std::max(1, std::atoi(argv[1])) : 8;
    std::puts("| Score | Reliable | Rate / reference | Sweeps of the pilot | Cost |\n|---|---|---|---|---|");
    measure<false>("Largest cluster", seeds);
    measure<true>("Up spins, with features", seeds);
}
