#include "ultimax/solution.hpp"

#include <utility>

#include "bindings.hpp"
#include "ultimax/continuous.hpp"
#include "ultimax/recursion.hpp"

namespace ultimax::bindings {
namespace {

Array<double> evaluate(const Solution& solution, Quantity quantity, const Array<double>& t,
                       const Array<double>& a, const Array<int>& regime, int threads) {
  Array<double> result(t.size());
  const auto target = mutable_view(result);
  run_released(threads, [&](const Execution& execution) {
    solution.evaluate(quantity, view(t), view(a), view(regime), target, execution);
  });
  return result;
}

std::vector<std::pair<double, double>> stop_intervals(const Solution& solution, double t,
                                                      int regime) {
  std::vector<std::pair<double, double>> pairs;
  for (const auto [low, high] : solution.stop_intervals(t, regime)) pairs.emplace_back(low, high);
  return pairs;
}

template <auto method>
auto released(const Solution& solution, int threads) {
  return run_released(threads,
                      [&](const Execution& execution) { return (solution.*method)(execution); });
}

}  // namespace

void bind_solution(py::module_& module) {
  py::enum_<Quantity>(module, "Quantity")
      .value("stop_value", Quantity::stop_value)
      .value("value", Quantity::value)
      .value("continuation_value", Quantity::continuation_value)
      .value("should_stop", Quantity::should_stop)
      .value("boundary", Quantity::boundary);

  py::class_<Solution>(module, "Solution")
      .def("times", [](const Solution& solution) { return to_array(solution.times()); })
      .def("error_estimate", released<&Solution::error_estimate>)
      .def("on_target", released<&Solution::on_target>)
      .def("evaluate", evaluate)
      .def("stop_intervals", stop_intervals, py::call_guard<py::gil_scoped_release>());

  module.def("solve", [](const Model& model, double horizon, double tol, int threads) {
    return run_released(
        threads, [&](const Execution& execution) { return solve(model, horizon, tol, execution); });
  });
  module.def("solve_many", [](const std::vector<Model>& models, const Array<double>& horizons,
                              double tol, int threads) {
    return run_released(threads, [&](const Execution& execution) {
      return solve_many(models, view(horizons), tol, execution);
    });
  });
  module.def("solve_recursion", [](const Model& model, double horizon, int steps, double spacing,
                                   double grid_max, int order, int threads) {
    return run_released(threads, [&](const Execution& execution) {
      return solve_recursion(model, horizon, steps, {spacing, grid_max, order}, execution);
    });
  });
  module.def("step_kernel_rate", detail::step_kernel_rate);
}

}  // namespace ultimax::bindings
