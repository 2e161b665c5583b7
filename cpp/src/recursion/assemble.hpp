// Turns a kernel into matrices: a row integrates it against the piecewise polynomial through the
// nodes. That holds its accuracy when the kernel is narrower than a cell, as it is for large n.
#pragma once

#include <array>

#include "recursion/band.hpp"
#include "recursion/grid.hpp"
#include "recursion/kernel.hpp"
#include "ultimax/execution.hpp"

namespace ultimax::recursion {

// The matrices of the G step and of the V step.
std::array<Band, 2> assemble(const Kernel& kernel, const Grid& grid, const QuadratureRule& rule,
                             const Execution& execution);

}  // namespace ultimax::recursion
