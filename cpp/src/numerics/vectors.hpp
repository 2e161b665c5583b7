// The vector operation that the solvers share.
#pragma once

#include <cstddef>

namespace ultimax {

// output += weight * input
void add_scaled(double weight, const double* input, double* output, std::size_t count);

}  // namespace ultimax
