#include "ultimax/volterra.hpp"

#include "bindings.hpp"
#include "solution_class.hpp"

namespace ultimax::bindings {

void bind_volterra(py::module_& module) {
  solution_class<VolterraSolution, int>(module, "VolterraSolution");

  module.def("solve_volterra", [](const Model& model, double horizon, int steps, int threads) {
    return run_released(threads, [&](const Execution& execution) {
      return solve_volterra(model, horizon, steps, execution);
    });
  });
}

}  // namespace ultimax::bindings
