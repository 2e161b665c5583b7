// From a question and an expert's settings to the matrices that answer it.
#pragma once

#include "recursion/matrices.hpp"
#include "ultimax/recursion.hpp"

namespace ultimax::recursion {

// Checks the arguments first. `coarsening` widens every cell by that factor.
StepMatrices make_matrices(const Model& model, double horizon, int steps,
                           const RecursionOptions& options, double coarsening,
                           const Execution& execution);

// The same settings, less those that may be coarser than the model calls for.
RecursionOptions at_least_default(const Model& model, double horizon, int steps,
                                  RecursionOptions options);

}  // namespace ultimax::recursion
