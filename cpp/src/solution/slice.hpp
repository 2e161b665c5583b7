// A solution at one time: values at the nodes of a grid in z = log a, and between them.
#pragma once

#include <limits>
#include <span>
#include <vector>

#include "ultimax/solution.hpp"

namespace ultimax {

inline constexpr double infinity = std::numeric_limits<double>::infinity();

// Values are kept per unit of a, so that they level off beyond the grid.
struct Slice {
  double date = -1;
  std::vector<double> z;
  std::vector<double> stop;  // G / a, [regime][node]
  std::vector<double> hold;  // the value of waiting, over a
  std::vector<StoppingSet> stopping_sets;
  // In continuous time there is no least wait: `hold` is V itself, and has a kink at each edge.
  bool hold_is_value = false;

  std::span<const double> row(const std::vector<double>& field, int regime) const {
    return {field.data() + regime * z.size(), z.size()};
  }

  double stop_value(double a, int regime) const;
  double continuation_value(double a, int regime) const;
  double value(double a, int regime) const;

 private:
  double waiting_value(double a, int regime) const;
};

bool contains(const StoppingSet& set, double a);

}  // namespace ultimax
