// Block-tridiagonal elimination of one step's equations, with a block of regimes at each node.
#pragma once

#include <cstdint>
#include <memory>

#include "continuous/scheme.hpp"

namespace ultimax::continuous {

class Elimination {
 public:
  Elimination(int regimes, int nodes);

  // Where `pinned` is set, the equation is replaced by u = right. All are indexed [regime][node].
  // The work of the last call is reused for the nodes before `first_changed`.
  void solve(const Equations& equations, const std::uint8_t* pinned, const double* right, double* u,
             int first_changed = 0);

  // The same with only a new right side, which is much quicker.
  void solve_again(const Equations& equations, const std::uint8_t* pinned, const double* right,
                   double* u, int first_changed = 0);

 private:
  // For each node: the inverse of its block, that times the block above, and the forward solution.
  std::unique_ptr<double[]> work_;
  int end_ = 0;  // from this node on, all are pinned
};

}  // namespace ultimax::continuous
