// The error of a march, judged by its distance from a coarser one.
#pragma once

#include <vector>

#include "continuous/march.hpp"

namespace ultimax::continuous {

// The largest over time and regimes, at each node of the coarser march.
struct Errors {
  std::vector<double> values;          // in both fields
  std::vector<double> edges;           // of free boundaries in z, less where they move fast
  std::vector<double> edges_by_level;  // the same, over nodes and regimes
  double ripple = 0;  // the part of the values' error that comes from an instability
  double in_stop_at_peak = 0;
};

// `fine` has the nodes of `coarse`, or twice as many cells; and likewise for its steps.
Errors estimate_errors(const Problem& problem, const March& coarse, const March& fine,
                       const Tuning& tuning);

}  // namespace ultimax::continuous
