// The sensitivities from both marches of a solution, whose distance gives their error.
#pragma once

#include <span>

#include "continuous/solver.hpp"
#include "sensitivities/on_mesh.hpp"

namespace ultimax {

// As `sensitivities_on_mesh`, with the row of error estimates too.
Sensitivities sensitivities_on_pair(const continuous::SolvedProblem& solved, double power,
                                    std::span<const Probe> probes, const Execution& execution);

}  // namespace ultimax
