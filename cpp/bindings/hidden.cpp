#include "ultimax/hidden.hpp"

#include <utility>

#include "bindings.hpp"
#include "solution_class.hpp"
#include "ultimax/limits.hpp"

namespace ultimax::bindings {
namespace {

// `rules` holds one rule, or two to compare.
std::pair<double, double> simulate_hidden(const HiddenSolution& solution,
                                          const std::vector<Thresholds>& rules, double t, double a,
                                          std::vector<double> probabilities, std::int64_t paths,
                                          std::uint64_t seed, Array<double> sale_times,
                                          Array<double> shortfalls, int sold, bool waits,
                                          int threads) {
  const PathRecords records{mutable_view(sale_times), mutable_view(shortfalls)};
  const HiddenSimulation simulation{t,    a,    std::move(probabilities), paths, seed, records,
                                    sold, waits};
  const Estimate estimate = run_released(threads, [&](const Execution& execution) {
    return solution.simulate_parts(rules, simulation, execution);
  });
  return {estimate.mean, estimate.standard_error};
}

}  // namespace

void bind_hidden(py::module_& module) {
  solution_class<HiddenSolution, double>(module, "HiddenSolution")
      .def("error_estimate", released<HiddenSolution, &HiddenSolution::error_estimate>)
      .def("simulate", simulate_hidden);

  module.attr("most_parts") = limits::parts;
  module.attr("most_hidden_regimes") = limits::hidden_regimes;
  module.attr("most_hidden_steps") = limits::hidden_steps;
  module.attr("most_total_volatility") = limits::total_volatility;
  module.attr("most_total_drift") = limits::total_drift;
  // With no parts, it is the problem of `solve_hidden`.
  module.def("solve_hidden", [](const Model& model, double horizon, int steps,
                                std::optional<int> parts, std::optional<double> tol, bool checked,
                                const ShutCloses& shut, int threads) {
    return run_released(threads, [&](const Execution& execution) {
      return parts ? solve_ladder(model, horizon, steps, *parts, {tol, checked}, execution, shut)
                   : solve_hidden_within(model, horizon, steps, {tol, checked}, execution, shut);
    });
  });
}

}  // namespace ultimax::bindings
