// The arithmetic of `Elimination`.
#pragma once

#include <cstdint>
#include <span>

#include "continuous/scheme.hpp"

namespace ultimax::continuous {

// Stage k takes node k and node 2 middle - k together, and stage `middle` is where they meet.
struct Twisted {
  const Equations& equations;
  std::span<const int> regimes;  // those to solve for
  const std::uint8_t* pinned;
  const double* right;
  const double* inflow;  // null, or more for the right sides of the free nodes
  double *u, *storage;
  int first, middle;  // the stages before the first are as the last call left them
  bool factors;       // false if the equations are those of the last call
};

// In doubles.
std::size_t twisted_storage(int regimes, int nodes);

void twisted_sweeps(const Twisted& task);

}  // namespace ultimax::continuous
