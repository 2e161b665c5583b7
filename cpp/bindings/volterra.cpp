#include "bindings.hpp"

namespace ultimax::bindings {

void bind_volterra(py::module_&) {}

}  // namespace ultimax::bindings
