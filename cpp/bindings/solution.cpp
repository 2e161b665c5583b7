#include "ultimax/solution.hpp"

#include <utility>

#include "bindings.hpp"
#include "numbers.hpp"
#include "solution_class.hpp"
#include "ultimax/continuous.hpp"
#include "ultimax/recursion.hpp"
#include "ultimax/volterra.hpp"

namespace ultimax::bindings {
namespace {

std::vector<std::pair<double, double>> stop_intervals(const Solution& solution, double t,
                                                      int regime) {
  const ReleasedGil gil;
  std::vector<std::pair<double, double>> pairs;
  for (const auto [low, high] : solution.stop_intervals(t, regime)) pairs.emplace_back(low, high);
  return pairs;
}

// `evaluate`, with NumPy's broadcasting. It returns None for arguments that are not plain numbers
// or do not fit together, which Python then converts or refuses.
template <class Class>
py::object read_points(const Class& solution, Quantity quantity, py::handle times,
                       py::handle ratios, py::handle regimes, int threads) {
  const auto t = Numbers::from(times), a = Numbers::from(ratios);
  const bool is_implied = regimes.is_none() && solution.model().regimes() == 1;
  const std::optional<Numbers> regime = is_implied ? Numbers(0) : Numbers::from(regimes);
  Shape shape;
  if (!(t && a && regime && regime->are_ints() && t->broadcast_into(shape) &&
        a->broadcast_into(shape) && regime->broadcast_into(shape)))
    return py::none();

  if (shape.empty()) {
    const int index = static_cast<int>(regime->values()[0]);
    double result = 0;
    run_released(threads, [&](const Execution& execution) {
      solution.evaluate(quantity, t->values(), a->values(), {&index, 1}, {&result, 1}, execution);
    });
    if (quantity == Quantity::should_stop) return py::bool_(result != 0);
    return py::float_(result);
  }
  Array<double> result(shape);
  const auto target = mutable_view(result);
  run_released(threads, [&](const Execution& execution) {
    const std::size_t size = target.size();
    solution.evaluate(quantity, t->spread<double>(shape, size, execution),
                      a->spread<double>(shape, size, execution),
                      regime->spread<int>(shape, size, execution), target, execution);
  });
  return quantity == Quantity::should_stop ? py::object(Array<bool>(result)) : py::object(result);
}

}  // namespace

void bind_solution(py::module_& module) {
  py::enum_<Quantity>(module, "Quantity")
      .value("stop_value", Quantity::stop_value)
      .value("value", Quantity::value)
      .value("continuation_value", Quantity::continuation_value)
      .value("should_stop", Quantity::should_stop)
      .value("boundary", Quantity::boundary);

  solution_class<Solution, int>(module, "Solution")
      .def("read", read_points<Solution>)
      .def("error_estimate", released<Solution, &Solution::error_estimate>)
      .def("on_target", released<Solution, &Solution::on_target>)
      .def("stop_intervals", stop_intervals);

  module.def("solve", [](const Model& model, double horizon, double power, double tol, int threads,
                         py::handle on_progress) {
    const auto call = [&](const Execution& how) {
      return solve(model, horizon, Power(power), tol, how);
    };
    return run_released(threads, call, on_progress);
  });
  module.def("solve_many", [](const std::vector<Model>& models, const Array<double>& horizons,
                              double power, double tol, int threads) {
    return run_released(threads, [&](const Execution& execution) {
      return solve_many(models, view(horizons), Power(power), tol, execution);
    });
  });
  module.def("solve_recursion",
             [](const Model& model, double horizon, double power, int steps, double spacing,
                double grid_max, int legendre, int laguerre, int threads, py::handle on_progress) {
               const auto call = [&](const Execution& execution) {
                 return solve_recursion(model, horizon, Power(power), steps,
                                        {spacing, grid_max, legendre, laguerre}, execution);
               };
               return run_released(threads, call, on_progress);
             });
  module.def("model_of_power", [](const Model& model, double horizon, double power) {
    return detail::model_of_power(model, horizon, Power(power));
  });

  solution_class<VolterraSolution, int>(module, "VolterraSolution")
      .def("read", read_points<VolterraSolution>);
  module.def("solve_volterra", [](const Model& model, double horizon, int steps, int threads) {
    return run_released(threads, [&](const Execution& execution) {
      return solve_volterra(model, horizon, steps, execution);
    });
  });
}

}  // namespace ultimax::bindings
