// BDF4 is not A-stable. Where the drift far outruns the diffusion, long steps can grow ripples out
// of rounding. These limits rule that out. They are cautious, for they ignore switching, and that a
// wave may leave the cells in which it grows.
#pragma once

#include <span>

#include "continuous/problem.hpp"

namespace ultimax::continuous {

// Whether this step from s is too long for the cell below a node.
bool can_ripple(const Problem& problem, std::span<const double> nodes, double s, double step,
                const Equation& equation, int regime, std::size_t node);

// The longest step from s in which no wave grows.
double stable_step(const Problem& problem, std::span<const double> nodes, double s);

// About how many of those lead from s to the end of the march.
double count_stable_steps(const Problem& problem, std::span<const double> nodes, double s);

}  // namespace ultimax::continuous
