#include "bindings.hpp"
#include "support/parallel.hpp"
#include "ultimax/limits.hpp"
#include "ultimax/model.hpp"
#include "ultimax/transition.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace ultimax;
  using namespace ultimax::bindings;
  module.doc() = "The compiled core of ultimax. Private: use the ultimax package.";
  module.attr("has_openmp") = has_openmp();
  module.def("available_threads", [] { return team_size({}, limits::threads); });
  py::class_<Model>(module, "Model")
      .def(py::init<std::vector<double>, std::vector<double>, std::vector<double>>())
      .def("reciprocal", &Model::reciprocal);
  module.def("transition_matrix", detail::transition_matrix);
  bind_density(module);
  bind_fit(module);
  bind_loss(module);
  bind_solution(module);
  bind_sensitivities(module);
  bind_extrapolation(module);
  bind_drawdown(module);
  bind_hidden(module);
  bind_lookback(module);
  bind_simulate(module);
  bind_tuning(module);
}
