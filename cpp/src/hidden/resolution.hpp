// How fine the grids and the quadrature of a hidden-regime problem are.
#pragma once

#include <vector>

#include "ultimax/model.hpp"

namespace ultimax::hidden {

// Of the peak over the sale price, or the square of its log.
enum class Objective { ratio, squared_log };

struct Problem {
  Model model;
  double horizon;
  int steps;
  Objective loss = Objective::ratio;
  int parts = 1;
  std::vector<int> shut = {};  // the closes at which nothing can be sold
};

struct Resolution {
  double ratios, beliefs;  // factors in the number of nodes on those axes
  double returns;          // likewise, for the panels of the quadrature
  int bars;                // the cells in z suit a period of this many bars

  Resolution times(double factor) const {
    return {factor * ratios, factor * beliefs, factor * returns, bars};
  }
};

// For when no tolerance is given.
Resolution usual_resolution(const Problem& problem);

// This depends on the law of one bar, and not on the number of bars. So two deadlines give the same
// decision wherever the same number of bars is left.
Resolution resolution_for(const Problem& problem, double tol);

}  // namespace ultimax::hidden
