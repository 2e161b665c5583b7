// What only bench/ calls.
#include <tuple>

#include "bindings.hpp"
#include "continuous/tuned.hpp"
#include "recursion/timing.hpp"

namespace ultimax::bindings {

void bind_tuning(py::module_& module) {
  module.def("solve_flops", recursion::solve_flops);
  module.def("step_kernel_rate", recursion::step_kernel_rate);
  module.def("tuning_constants", [] {
    std::vector<std::tuple<const char*, double, double, double>> rows;
    for (const auto [name, value, least, most] : continuous::tuning_constants())
      rows.emplace_back(name, value, least, most);
    return rows;
  });
  module.def("solve_tuned",
             [](const Model& model, double horizon, double tol, const Array<double>& constants) {
               const ReleasedGil gil;
               return continuous::solve_tuned(model, horizon, tol, view(constants));
             });
}

}  // namespace ultimax::bindings
