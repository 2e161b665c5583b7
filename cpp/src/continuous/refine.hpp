// Chooses the meshes: solves on a pair, one half as fine as the other, until they agree.
#pragma once

#include "continuous/march.hpp"
#include "continuous/richardson.hpp"
#include "continuous/tuning.hpp"

namespace ultimax::continuous {

// The finer march of a pair, with the correction that the coarser one gives it.
struct ExtrapolatedMarch {
  March march;
  Richardson richardson;
  double error = infinity;  // of the march, once it is corrected
  double work = 0;          // of all the marches that were tried
};

ExtrapolatedMarch refine(const Problem& problem, double tol, const Tuning& tuning,
                         const Execution& execution);

}  // namespace ultimax::continuous
