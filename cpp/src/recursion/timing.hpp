// For bench/: the arithmetic in the recursion's matrix products, and its rate.
#pragma once

#include "ultimax/model.hpp"

namespace ultimax::recursion {

// The floating-point operations of all the steps of a solve.
double solve_flops(const Model& model, double horizon, int steps);

// The floating-point operations a second of one step's products alone, on one thread.
double step_kernel_rate(const Model& model, double horizon, int steps, int repeats);

}  // namespace ultimax::recursion
