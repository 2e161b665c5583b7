#include "recursion/settings.hpp"

#include <cmath>
#include <utility>

#include "recursion/record.hpp"
#include "support/checks.hpp"
#include "ultimax/limits.hpp"

namespace ultimax::recursion {
namespace {

constexpr int default_order = 4, highest_order = 20;

}  // namespace

StepMatrices make_matrices(const Model& model, double horizon, int steps,
                           const RecursionOptions& options, double coarsening,
                           const Execution& execution) {
  check_horizon(model, horizon);
  check_count("steps", steps, 1, limits::recursion_steps);
  const int order = options.quadrature_order == 0 ? default_order : options.quadrature_order;
  check_count("quadrature_order", order, 1, highest_order);
  for (int j = 0; j < model.regimes(); ++j) {
    const double deviations =
        std::abs(model.log_drift(j)) * std::sqrt(horizon / steps) / model.volatility(j);
    if (deviations > limits::step_drift)
      reject("volatility is too small next to the drift in regime ", j, ": a step drifts ",
             std::round(deviations), " standard deviations, above the limit of ",
             limits::step_drift, ". Use more steps, or tol");
  }
  Grid grid = choose_grid(model, horizon, steps, options, coarsening);
  check_memory("steps", Record::bytes(model.regimes(), steps, grid.size) + grid.operator_bytes,
               "use fewer steps or regimes");
  return {model, horizon, steps, std::move(grid), KernelRules(order), execution};
}

}  // namespace ultimax::recursion
