// The regimes' chain over a stretch of time.
#pragma once

#include <vector>

namespace ultimax::detail {

// exp(rates), where `rates` is a valid generator times a duration, row-major. A regime that cannot
// be reached keeps a probability of exactly 0.
std::vector<double> transition_matrix(std::vector<double> rates, int regimes);

}  // namespace ultimax::detail
