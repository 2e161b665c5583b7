// Richardson's weights, for an error that is a series in the square root of the step.
#pragma once

#include <span>
#include <vector>

namespace ultimax::extrapolation {

// The weights of runs on these numbers of steps. They sum to 1, and cancel one term fewer than
// there are runs: the powers of sqrt(step) from `first_power` up.
std::vector<double> richardson_weights(std::span<const int> steps, int first_power);

// The weighted sum of the first results. If they are all equal, it is exactly that.
double combine(std::span<const double> weights, std::span<const double> results);

}  // namespace ultimax::extrapolation
