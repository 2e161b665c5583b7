// The free boundary between nodes, by smooth pasting.
//
// The gain from waiting, W = G - V, has W = W' = 0 there, so it is like a parabola. Policy
// iteration makes it zero at the nearest node instead, an error of second order. The remedy is to
// give that node the value of W's smooth continuation, chosen so that the least value of W is zero.
#pragma once

#include <span>

#include "continuous/level.hpp"
#include "continuous/scheme.hpp"

namespace ultimax::continuous {

// What to add to the right sides of the contact node and of the waiting node beside it.
struct Correction {
  double at_contact = 0, beside_contact = 0;
};

// Also sets the edge's position, and its curvature in the fields' own units. It uses at most `room`
// nodes that wait. `scratch` holds a value for each node.
Correction fit_contact(const Equations& equations, double weight, std::span<const double> nodes,
                       const Level& level, int room, FreeBoundary& edge, std::span<double> scratch);

}  // namespace ultimax::continuous
