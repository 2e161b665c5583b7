#include "bindings.hpp"

namespace ultimax::bindings {

void bind_simulate(py::module_&) {}

}  // namespace ultimax::bindings
