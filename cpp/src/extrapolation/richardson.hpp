// Richardson's weights, for an error c1 d + c2 d^(3/2) + c3 d^2 + ... in the step d.
#pragma once

#include <span>
#include <vector>

namespace ultimax::extrapolation {

// The weights of runs on these numbers of steps, which need not double. They sum to 1, and cancel
// one term fewer than there are runs.
std::vector<double> richardson_weights(std::span<const int> steps);

// The weighted sum of the first results. If they are all equal, it is exactly that.
double combine(std::span<const double> weights, std::span<const double> results);

}  // namespace ultimax::extrapolation
