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
// The default work is about ten seconds with a few regimes, and a minute or two with the most.
std::vector<Piece> resolve(const Question& question, const Execution& execution,
                           double most_work = 4e10);

}  // namespace ultimax::drawdown
