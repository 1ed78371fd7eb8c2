// First passage from C++: a walk that steps up one time in four takes 3^11 - 23 steps on average from 0 to 10.
#include <bifurcation/passage.hpp>
#include <iostream>
#include <random>

struct Walk {
    int height = 0;
    std::mt19937_64 random;

    double advance() {
        if (random() % 4 == 0) ++height;
        else if (height > 0) --height;
        return 1;  // The time that this leg took.
    }
    double score() const { return height; }
    bool in_a() const { return height == 0; }
    bool in_b() const { return height == 10; }
    int save() const { return height; }
    void restore(int saved) { height = saved; }
    void reseed(uint64_t seed) { random.seed(seed); }
};

int main() {
    Walk walk;
    bmc::PassageOptions options;
    options.seed = 1;
    bmc::EnginePassage passage(walk, options);
    bmc::Goal goal;
    goal.rel_error = 0.1;
    passage.set_goal(goal);
    passage.solve();
    const bmc::PassageResult result = passage.result();
    std::cout << result.rate << ' ' << result.rel_error << ' ' << result.reliable << '\n';
}
