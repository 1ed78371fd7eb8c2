// The main job from C++.
#include <bifurcation.hpp>
#include <iostream>

int main() {
    bmc::Problem problem;
    problem.way = BMC_WAY_DOUBLE_WELL;
    problem.starts = {-1}, problem.target = 0.5;
    problem.eps = 0.2, problem.time = 5, problem.steps = 512;
    const bmc::Estimate estimate = bmc::compute(problem);
    std::cout << estimate.p << ' ' << estimate.rel_error << ' ' << estimate.reliable << '\n';
}
