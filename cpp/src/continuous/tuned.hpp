// For bench/tuning.py, the search that sets the solver's constants.
#pragma once

#include <span>
#include <utility>
#include <vector>

#include "ultimax/solution.hpp"

namespace ultimax::continuous {

struct TuningConstant {
  const char* name;
  double value, least, most;
};
std::vector<TuningConstant> tuning_constants();

// A solution with these values for the constants, and a count of its work.
std::pair<Solution, double> solve_tuned(const Model& model, double horizon, double tol,
                                        std::span<const double> constants);

}  // namespace ultimax::continuous
