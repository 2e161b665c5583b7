#include "bindings.hpp"

namespace ultimax::bindings {

void bind_solution(py::module_&) {}

}  // namespace ultimax::bindings
