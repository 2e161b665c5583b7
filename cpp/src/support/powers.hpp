// What the solvers and the simulation share about the power of the objective.
#pragma once

#include "ultimax/power.hpp"

namespace ultimax {

// The drift of Y^p, in a form that is exact for p = 1 and -1.
inline double drift_of_power(const Model& model, int regime, double p) {
  return p * (model.drift(regime) + (p - 1) / 2 * model.variance(regime));
}

// Holds both Y and Y^p to the limits on a model's scales.
void check_horizon(const Model& model, double horizon, Power power);

}  // namespace ultimax
