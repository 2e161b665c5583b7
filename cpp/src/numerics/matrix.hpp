// Small square matrices of side n, row-major.
#pragma once

#include <vector>

namespace ultimax {

using Matrix = std::vector<double>;

// Adding `shift` to the diagonal must leave no entry negative. Then nothing cancels, and the least
// probabilities are as accurate as the greatest.
Matrix exponential(Matrix a, int n, double shift);

Matrix inverse(Matrix a, int n);

}  // namespace ultimax
