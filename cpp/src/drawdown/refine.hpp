// Covers the depths with panels on which the cdf is resolved.
#pragma once

#include <vector>

#include "drawdown/inversion.hpp"

namespace ultimax::drawdown {

// The cdf on a panel, as a Chebyshev series.
struct Piece {
  Panel panel;
  std::vector<double> series;
  double error;
};

// The pieces rise from 0 to 1.
std::vector<Piece> resolve(const Question& question, const Execution& execution);

}  // namespace ultimax::drawdown
