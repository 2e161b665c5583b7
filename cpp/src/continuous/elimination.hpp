// Solves one step's equations, which are block tridiagonal, with a block of regimes at each node.
//
// The method is the twisted factorisation: the Thomas algorithm, run from both ends of the mesh
// towards its middle. The two halves share each vector instruction, and so each wait for a result.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "continuous/scheme.hpp"

namespace ultimax::continuous {

// The nodes, from `first` to `last`, at which something differs from the call before.
struct Changed {
  static constexpr int beyond = 1 << 30;
  static constexpr Changed all() { return {0, beyond}; }

  explicit operator bool() const { return first <= last; }
  void add(int node) { first = node < first ? node : first, last = node > last ? node : last; }

  int first = beyond, last = -1;
};

class Elimination {
 public:
  Elimination(int regimes, int nodes);

  // Where `pinned` is set, the equation is replaced by u = right. All are indexed [regime][node].
  void solve(const Equations& equations, const std::uint8_t* pinned, const double* right, double* u,
             Changed changed = Changed::all());

  // The same with only a new right side, which is much quicker.
  void solve_again(const Equations& equations, const std::uint8_t* pinned, const double* right,
                   double* u, Changed changed = Changed::all());

  // The arithmetic so far, in rough nanoseconds. Unlike a clock, it is the same in every run.
  double work() const { return work_; }

 private:
  void sweep(const Equations& equations, const std::uint8_t* pinned, const double* right, double* u,
             Changed changed, bool factors);

  // What is pinned throughout is left out: whole regimes, and the nodes past twice the middle.
  std::vector<int> free_regimes_;
  int middle_ = 0;
  std::unique_ptr<double[]> factors_;
  std::vector<double> known_, inflow_;
  double work_ = 0;
};

}  // namespace ultimax::continuous
