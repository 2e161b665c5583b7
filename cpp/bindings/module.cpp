#include "bindings.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace ultimax::bindings;
  module.doc() = "The compiled core of ultimax. Private: use the ultimax package.";
  module.attr("has_openmp") = ultimax::has_openmp();
  bind_model(module);
  bind_fit(module);
  bind_solution(module);
  bind_volterra(module);
  bind_hidden(module);
  bind_simulate(module);
}
