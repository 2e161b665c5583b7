#include "ultimax/model.hpp"

#include "bindings.hpp"
#include "ultimax/transition.hpp"

namespace ultimax::bindings {

void bind_model(py::module_& module) {
  py::class_<Model>(module, "Model")
      .def(py::init<std::vector<double>, std::vector<double>, std::vector<double>>())
      .def("reciprocal", &Model::reciprocal);
  module.def("transition_matrix", detail::transition_matrix);
}

}  // namespace ultimax::bindings
