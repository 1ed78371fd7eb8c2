// First passage from C++: a walk that steps up one time in four takes 3^11 - 23 steps on average from 0 to 10.
#include <bifurcation/passage.hpp>
#include <iostream>
#include <random>

struct Walk {
    int height = 0;
    std::mt19937 random;

    double advance() { return height += random() % 4 == 0 ? 1 : height > 0 ? -1 : 0, 1.0; }
    double score() const { return height; }
    bool in_a() const { return height == 0; }
    bool in_b() const { return height == 10; }
    int save() const { return height; }
    void restore(int saved) { height = saved; }
};

int main() {
    Walk walk;
    bmc::EnginePassage passage(walk);
    passage.solve();
    const bmc::PassageResult result = passage.result();
    std::cout << result.rate << ' ' << result.rel_error << ' ' << result.reliable << '\n';
}
