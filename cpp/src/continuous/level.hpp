// The solution at one time, on a mesh in xi = z / s, where s is the square root of the time left.
// On a mesh that stands still, the divisor is a constant instead.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "solution/slice.hpp"

namespace ultimax::continuous {

// A point of one regime's free boundary, between waiting and stopping: an "edge" for short.
struct FreeBoundary {
  int regime;
  int contact;          // the last node that stops, next to one that waits
  int direction;        // 1 if stopping lies above the edge, -1 if below
  double position;      // in xi
  double curvature;     // of (stop - best) / stop there, in xi
  double on_break = 0;  // the a of the break on which it stands, if it does
};

struct Level {
  double s = 0;
  double stretch = 0;  // z / xi
  // Near the deadline the fields differ from their start by little, so they are kept less that as
  // a base. The base becomes 0 before a field can get small.
  double base = 1;
  std::vector<double> stop, best;     // times the problem's sign, less the base: [regime][node]
  std::vector<std::uint8_t> stopped;  // the decision, [regime][node]
  std::vector<FreeBoundary> edges;    // by regime, then by position
  std::vector<double> tail = {};      // with a loss: S, from which `stop` is made

  std::vector<StoppingSet> stopping_sets(int regimes) const;
  void fill(Slice& slice, std::span<const double> nodes) const;

  // Whether the two have the same edges, apart from their positions.
  bool same_edges(const Level& other, int regime) const;
  // Whether they also decide alike at the peak, and so everywhere but for those positions.
  bool same_shape(const Level& other, int regime, int regimes) const;
  std::span<const FreeBoundary> edges_of(int regime) const;
  // How fast an edge has moved from where it was in an earlier level, in z a year.
  double speed(const FreeBoundary& edge, const Level& before, const FreeBoundary& then) const;
};

}  // namespace ultimax::continuous
