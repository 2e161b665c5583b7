#include "ultimax/hidden.hpp"

#include <utility>

#include "bindings.hpp"
#include "solution_class.hpp"

namespace ultimax::bindings {
namespace {

// `rules` holds one rule, or two to compare.
std::pair<double, double> simulate_hidden(const HiddenSolution& solution,
                                          const std::vector<HiddenRule>& rules, double t, double a,
                                          std::vector<double> probabilities, std::int64_t paths,
                                          std::uint64_t seed, int threads) {
  const HiddenSimulation simulation{t, a, std::move(probabilities), paths, seed};
  const Estimate estimate = run_released(threads, [&](const Execution& execution) {
    return rules.size() == 2
               ? solution.simulate_difference(rules[0], rules[1], simulation, execution)
               : solution.simulate(rules.at(0), simulation, execution);
  });
  return {estimate.mean, estimate.standard_error};
}

}  // namespace

void bind_hidden(py::module_& module) {
  solution_class<HiddenSolution, double>(module, "HiddenSolution")
      .def("error_estimate", released<HiddenSolution, &HiddenSolution::error_estimate>)
      .def("simulate", simulate_hidden);

  module.def("solve_hidden",
             [](const Model& model, double horizon, int steps, double fineness, int threads) {
               return run_released(threads, [&](const Execution& execution) {
                 return solve_hidden(model, horizon, steps, fineness, execution);
               });
             });
}

}  // namespace ultimax::bindings
