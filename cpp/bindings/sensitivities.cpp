#include "ultimax/sensitivities.hpp"

#include <utility>

#include "bindings.hpp"

namespace ultimax::bindings {

void bind_sensitivities(py::module_& module) {
  module.def("sensitivities", [](const Solution& solution, const Array<double>& t,
                                 const Array<double>& a, const Array<int>& regime, int threads) {
    Sensitivities result = run_released(threads, [&](const Execution& execution) {
      return sensitivities(solution, view(t), view(a), view(regime), execution);
    });
    return std::pair(
        into_array(std::move(result.table)).reshape({py::ssize_t{result.rows()}, t.size()}),
        result.on_target);
  });
}

}  // namespace ultimax::bindings
