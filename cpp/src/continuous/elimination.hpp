// Solves one step's equations, which are block tridiagonal, with a block of regimes at each node.
#pragma once

#include <cstdint>
#include <memory>

#include "continuous/scheme.hpp"

namespace ultimax::continuous {

class Elimination {
 public:
  virtual ~Elimination() = default;

  // Where `pinned` is set, the equation is replaced by u = right. All are indexed [regime][node].
  // The work of the last call may be reused for the nodes before `first_changed`.
  virtual void solve(const Equations& equations, const std::uint8_t* pinned, const double* right,
                     double* u, int first_changed) = 0;

  // The same with only a new right side, which is much quicker.
  virtual void solve_again(const Equations& equations, const std::uint8_t* pinned,
                           const double* right, double* u, int first_changed) = 0;
};

// The Thomas algorithm: Gaussian elimination from node to node.
std::unique_ptr<Elimination> thomas(int regimes, int nodes);

// Cyclic reduction does over twice the arithmetic, but on a whole vector of nodes at once. It is
// null where Thomas is quicker: with narrow vectors, or with enough regimes to fill them.
std::unique_ptr<Elimination> cyclic_reduction(int regimes, int nodes);

}  // namespace ultimax::continuous
