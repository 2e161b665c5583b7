#include "ultimax/hidden.hpp"

#include <utility>

#include "bindings.hpp"

namespace ultimax::bindings {
namespace {

Array<double> evaluate(const HiddenSolution& solution, Quantity quantity, const Array<double>& t,
                       const Array<double>& a, const Array<double>& probabilities, int threads) {
  Array<double> result(t.size());
  const auto target = mutable_view(result);
  run_released(threads, [&](const Execution& execution) {
    solution.evaluate(quantity, view(t), view(a), view(probabilities), target, execution);
  });
  return result;
}

double error_estimate(const HiddenSolution& solution, int threads) {
  return run_released(
      threads, [&](const Execution& execution) { return solution.error_estimate(execution); });
}

// `rules` holds one rule, or two to compare.
std::pair<double, double> mean_and_error(const HiddenSolution& solution,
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
  py::class_<HiddenSolution>(module, "HiddenSolution")
      .def("times", [](const HiddenSolution& solution) { return to_array(solution.times()); })
      .def("evaluate", evaluate)
      .def("error_estimate", error_estimate)
      .def("simulate", mean_and_error);

  module.def("solve_hidden",
             [](const Model& model, double horizon, int steps, double fineness, int threads) {
               return run_released(threads, [&](const Execution& execution) {
                 return solve_hidden(model, horizon, steps, fineness, execution);
               });
             });
}

}  // namespace ultimax::bindings
