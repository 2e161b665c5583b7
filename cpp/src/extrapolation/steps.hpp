// How many steps each run takes.
#pragma once

#include <vector>

#include "ultimax/model.hpp"

namespace ultimax::extrapolation {

inline constexpr int run_count = 4;

// `finest` and its halves, rounded up. Throws if the coarsest would not suit the model.
std::vector<int> choose_steps(const Model& model, double horizon, int finest);

}  // namespace ultimax::extrapolation
