// Dense output: the level at any time of a march. Near an edge, interpolation would blur it, so a
// time between the march's own takes a step instead.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "continuous/march.hpp"
#include "continuous/stepper.hpp"

namespace ultimax::continuous {

// The levels from which to step to an s, which may lie between two of a march's own.
std::span<const Level> history_before(const Problem& problem, const March& march, double s);

class DenseOutput {
 public:
  // The problem and the march must outlive it.
  DenseOutput(const Problem& problem, const March& march) : problem_(problem), march_(march) {}

  // The result lasts until the next call.
  const Level& at(double s, const Execution& execution);

 private:
  Level between(std::size_t next, double s, const Execution& execution);

  const Problem& problem_;
  const March& march_;
  std::optional<Stepper> stepper_;
  // Callers often come back to a time: for G and then V, or for one a after another.
  static constexpr std::size_t most_recent = 16;
  std::vector<Level> recent_;
  std::size_t oldest_ = 0;
};

}  // namespace ultimax::continuous
