#include "ultimax/density.hpp"

#include "bindings.hpp"

namespace ultimax::bindings {

void bind_density(py::module_& module) {
  module.def("phi", py::vectorize(phi));
  module.def("quadrature", [](double r, double kink, int order) {
    const Quadrature rule = quadrature(r, kink, order);
    return py::make_tuple(to_array(rule.x), to_array(rule.y), to_array(rule.weights));
  });
}

}  // namespace ultimax::bindings
