// The limit of one regime's stopping set, from those of the runs.
#pragma once

#include <span>

#include "ultimax/solution.hpp"

namespace ultimax::extrapolation {

// `sets[k]` is that of the run on `steps[k]`, the finest first. `spread` is sigma sqrt(T).
StoppingSet limit_of(std::span<const StoppingSet> sets, std::span<const int> steps, double spread);

}  // namespace ultimax::extrapolation
