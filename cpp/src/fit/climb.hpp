// BFGS up to a local maximum. EM finds the right hill, but crawls where the regimes overlap.
#pragma once

#include "fit/likelihood.hpp"

namespace ultimax::fit {

// Stops when two steps in a row gain less than `tolerance`, or after `most_steps`.
Point climb(Likelihood& likelihood, Point start, double tolerance, int most_steps);

}  // namespace ultimax::fit
