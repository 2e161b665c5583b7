// The sensitivities of a selling problem, as one march gives them.
#pragma once

#include <span>

#include "continuous/solver.hpp"
#include "ultimax/sensitivities.hpp"

namespace ultimax {

struct Probe {
  double left;  // the time to the deadline
  double a;
  int regime;
  std::size_t column;  // in the caller's table
};

Sensitivities blank_sensitivities(int regimes, std::size_t points, const Execution& execution);

// The probes are before the deadline, and in rising order of the time left. Each gets a column.
Sensitivities sensitivities_on_mesh(const continuous::Problem& problem, double power,
                                    const continuous::March& march, std::span<const Probe> probes,
                                    const Execution& execution);

}  // namespace ultimax
