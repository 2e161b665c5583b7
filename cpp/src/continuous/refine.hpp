// Chooses the meshes: solves on a pair, one half as fine as the other, until they agree.
#pragma once

#include "continuous/march.hpp"

namespace ultimax::continuous {

struct Refined {
  March march;
  double error;
};

Refined refine(const Model& model, double horizon, double tol, const Execution& execution);

}  // namespace ultimax::continuous
