#include "ultimax/volterra.hpp"

#include "bindings.hpp"

namespace ultimax::bindings {
namespace {

Array<double> evaluate(const VolterraSolution& solution, Quantity quantity, const Array<double>& t,
                       const Array<double>& a, const Array<int>& regime, int threads) {
  Array<double> result(t.size());
  const auto target = mutable_view(result);
  run_released(threads, [&](const Execution& execution) {
    solution.evaluate(quantity, view(t), view(a), view(regime), target, execution);
  });
  return result;
}

}  // namespace

void bind_volterra(py::module_& module) {
  py::class_<VolterraSolution>(module, "VolterraSolution")
      .def("times", [](const VolterraSolution& solution) { return to_array(solution.times()); })
      .def("evaluate", evaluate);

  module.def("solve_volterra", [](const Model& model, double horizon, int steps, int threads) {
    return run_released(threads, [&](const Execution& execution) {
      return solve_volterra(model, horizon, steps, execution);
    });
  });
}

}  // namespace ultimax::bindings
