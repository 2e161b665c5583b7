#include "ultimax/density.hpp"

#include "bindings.hpp"

namespace ultimax::bindings {

void bind_density(py::module_& module) {
  // The three arrays have one shape.
  module.def("phi", [](const Array<double>& r, const Array<double>& x, const Array<double>& y) {
    return tabulate(r.size(),
                    [&](std::size_t k) { return phi(r.data()[k], x.data()[k], y.data()[k]); });
  });
  module.def("quadrature", [](double r, double kink, int order) {
    const Quadrature rule = quadrature(r, kink, order);
    return py::make_tuple(to_array(rule.x), to_array(rule.y), to_array(rule.weights));
  });
}

}  // namespace ultimax::bindings
