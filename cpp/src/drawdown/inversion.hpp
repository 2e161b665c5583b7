// The chance of reaching each of a panel's depths within the horizon, from its Laplace transform.
//
// The trapezoid rule on the Bromwich line gives an alternating series (Abate & Whitt). Contours
// that bend to the left need fewer terms, but diverge when a steady fall makes the passage time
// sharp.
#pragma once

#include <array>
#include <span>

#include "drawdown/passage.hpp"

namespace ultimax::drawdown {

// A panel's nodes, in 128ths of its width: near Chebyshev's points, but each one slab past the
// last.
inline constexpr int panel_levels = 7;
inline constexpr std::array panel_nodes{0,  1,  2,  4,  8,   12,  16,  24,  32,  40,  48,  56, 64,
                                        72, 80, 88, 96, 104, 112, 116, 120, 124, 126, 127, 128};
using NodeValues = std::array<double, panel_nodes.size()>;

// With these, the shorter of the two sums inverts a constant to about 1e-10.
inline constexpr int least_terms = 40;

// The depths from `start` to start + 2^-level, and how many terms to sum there.
struct Panel {
  double start;
  int level, terms = least_terms;
  NodeValues cdf{}, change{};  // the change is that made by the last fifth of the terms
};

// Fills in `cdf` and `change`.
void invert(const Question& question, std::span<Panel> panels, const Execution& execution);

// About how many slabs `invert` would cross, or build at twice that cost.
double crossings(const Question& question, std::span<const Panel> panels);

}  // namespace ultimax::drawdown
