#include "recursion/timing.hpp"

#include <algorithm>
#include <chrono>

#include "recursion/settings.hpp"

namespace ultimax::recursion {
namespace {

double step_flops(const StepMatrices& step, int nodes) {
  double flops = 0;
  for (int j = 0; j < step.model().regimes(); ++j) flops += 2 * step.products(j, nodes);
  return flops;
}

}  // namespace

double solve_flops(const Model& model, double horizon, int steps) {
  const StepMatrices step = make_matrices(model, horizon, steps, {}, 1, {});
  double flops = 0;
  for (int left = 1; left <= steps; ++left) flops += step_flops(step, step.nodes_in_reach(left));
  return flops;
}

double step_kernel_rate(const Model& model, double horizon, int steps, int repeats) {
  const StepMatrices step = make_matrices(model, horizon, steps, {}, 1, {});
  const int nodes = step.nodes_in_reach(steps);
  Field ones = step.make_field(), result = step.make_field();
  std::fill_n(ones[0], nodes, 1.0);
  step.level_off(ones[0], steps);
  const auto start = std::chrono::steady_clock::now();
  for (int repeat = 0; repeat < repeats; ++repeat)
    for (int j = 0; j < model.regimes(); ++j)
      for (const Terms* terms : {&step.of_G(j), &step.of_V(j)})
        sum_of_products(terms->no_switch, ones[0], terms->first_switch, ones[0], nodes, result[j]);
  const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
  return step_flops(step, nodes) * repeats / seconds.count();
}

}  // namespace ultimax::recursion
