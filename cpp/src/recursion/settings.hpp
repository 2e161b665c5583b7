// From a question and an expert's settings to the matrices that answer it.
#pragma once

#include "recursion/matrices.hpp"
#include "ultimax/recursion.hpp"

namespace ultimax::recursion {

// Checks the arguments first. `coarsening` widens every cell by that factor.
StepMatrices make_matrices(const Model& model, double horizon, int steps,
                           const RecursionOptions& options, double coarsening,
                           const Execution& execution);

}  // namespace ultimax::recursion
