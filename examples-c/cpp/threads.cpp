// Threads share one pass of first passage, each with an engine of its own. The run is behind a mutex, and the
// engines work outside it. The result does not depend on how the threads are scheduled.
#include <array>
#include <bifurcation/passage.hpp>
#include <cmath>
#include <condition_variable>
#include <cstdio>
#include <mutex>
#include <random>
#include <thread>

// Two deep wells are joined by two channels, one of them through a shallow well. The dynamics are overdamped.
class ThreeHoles {
public:
    using Point = std::array<double, 2>;

    double advance() {
        const auto [x, y] = at_;
        const double rise = y - 1.0 / 3;
        Point force = {-0.8 * x * x * x, -0.8 * rise * rise * rise};
        for (const auto &[height, x0, y0] : BUMPS) {
            const double push = 2 * height * std::exp(-(x - x0) * (x - x0) - (y - y0) * (y - y0));
            force[0] += push * (x - x0), force[1] += push * (y - y0);
        }
        for (size_t axis : {0u, 1u}) at_[axis] += force[axis] * DT + std::sqrt(2 / 6.67 * DT) * normal_(random_);
        return DT;
    }

    double score() const { return distance_from(-1); }
    bool in_a() const { return distance_from(-1) < 0.2; }
    bool in_b() const { return distance_from(1) < 0.3; }
    Point save() const { return at_; }
    void restore(const Point &point) { at_ = point; }
    void reseed(uint64_t seed) { random_.seed(seed), normal_.reset(); }

private:
    static constexpr double DT = 0.02, BUMPS[][3] = {{3, 0, 1.0 / 3}, {-3, 0, 5.0 / 3}, {-5, 1, 0}, {-5, -1, 0}};

    double distance_from(double x) const { return std::sqrt((at_[0] - x) * (at_[0] - x) + at_[1] * at_[1]); }

    Point at_ = {-1, 0};
    // Every trial has its own seed, so seeding must be quick.
    std::linear_congruential_engine<uint64_t, 6364136223846793005u, 1442695040888963407u, 0> random_;
    std::normal_distribution<double> normal_;
};

int main() {
    std::array<ThreeHoles, 3> engines;
    bmc::PassageOptions options;
    bmc::Goal goal;
    options.walkers = engines.size(), goal.rel_error = 0.15;
    bmc::EnginePassage passage(engines[0], options);
    passage.set_goal(goal);

    std::mutex mutex;
    std::condition_variable told;
    const auto work = [&](size_t walker) {
        std::unique_lock lock(mutex);
        for (bmc::Request request; passage.ask(walker, request) == BMC_OK;) {
            if (request.command == BMC_COMMAND_WAIT) {
                told.wait(lock);
                continue;
            }
            lock.unlock();
            const bmc::Report report = passage.obey(engines[walker], request);
            lock.lock();
            passage.tell(walker, report);
            told.notify_all();
        }
        told.notify_all();
    };
    std::vector<std::thread> threads;
    for (size_t walker = 0; walker < engines.size(); ++walker) threads.emplace_back(work, walker);
    for (std::thread &thread : threads) thread.join();

    const bmc::PassageResult result = passage.result();
    std::printf("rate = %.16e +- %.1f%%, from %.0f legs\n", result.rate, 100 * result.rel_error, double(result.legs));
    for (const bmc_message &warning : passage.warnings()) std::printf("warning: %s\n", warning.text);
    return !result.reliable;
}
