#include "recursion/settings.hpp"

#include <cmath>
#include <utility>

#include "recursion/record.hpp"
#include "support/checks.hpp"
#include "ultimax/limits.hpp"

namespace ultimax::recursion {
namespace {

// Each leaves an error below 1e-9 in G_n and V_n of the paper's models.
constexpr int default_legendre_order = 4, default_laguerre_order = 16;
constexpr int highest_legendre_order = 20;

int or_default(int order, int usual) { return order == 0 ? usual : order; }

}  // namespace

StepMatrices make_matrices(const Model& model, double horizon, int steps,
                           const RecursionOptions& options, double coarsening,
                           const Execution& execution) {
  check_horizon(model, horizon);
  check_count("steps", steps, 1, limits::recursion_steps);
  const int legendre = or_default(options.quadrature_order, default_legendre_order);
  const int laguerre = or_default(options.laguerre_order, default_laguerre_order);
  check_count("quadrature_order", legendre, 1, highest_legendre_order);
  check_count("laguerre_order", laguerre, 1, highest_gauss_order);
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
  return {model, horizon, steps, std::move(grid), {legendre, laguerre}, execution};
}

RecursionOptions at_least_default(const Model& model, double horizon, int steps,
                                  RecursionOptions options) {
  if (options.quadrature_order < default_legendre_order) options.quadrature_order = 0;
  if (options.laguerre_order < default_laguerre_order) options.laguerre_order = 0;
  if (options.grid_max > 0 && std::log(options.grid_max) < reach(model, horizon))
    options.grid_max = 0;
  if (options.grid_spacing > 0) {
    const Grid usual = choose_grid(model, horizon, steps, {});
    // To be finer than a strained grid is not yet to be fine enough.
    if (usual.strained || options.grid_spacing > usual.spacing) options.grid_spacing = 0;
  }
  return options;
}

}  // namespace ultimax::recursion
