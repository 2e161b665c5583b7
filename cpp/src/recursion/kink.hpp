// The choice between selling and waiting on one date: min(G, V_n), which has a kink at each edge
// of the stopping set.
#pragma once

#include "recursion/grid.hpp"
#include "ultimax/solution.hpp"

namespace ultimax::recursion {

// Writes min(stop, hold) to `best`, and the set where stop <= hold to `set`, with its edges located
// between the nodes. Next to an edge, `best` is adjusted so that the next step integrates the kink
// exactly. `spread` is the regime's sigma sqrt(delta). Only the first `rows` are used.
void choose(const Grid& grid, int rows, double spread, const double* stop, const double* hold,
            double* best, StoppingSet& set);

}  // namespace ultimax::recursion
