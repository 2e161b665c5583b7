// Marching from the deadline back to the start, on one mesh.
#pragma once

#include <vector>

#include "continuous/level.hpp"
#include "continuous/problem.hpp"
#include "continuous/tuning.hpp"
#include "ultimax/execution.hpp"

namespace ultimax::continuous {

// The first level is the deadline, and the second a tiny step from it, which supplies the slope.
struct March {
  std::vector<double> nodes;
  std::vector<Level> levels;
  double work = 0;  // see `Elimination::work`
};

struct StepControl {
  // For a brief event, such as an edge that sweeps across the mesh.
  struct Limit {
    double s, longest_step;
  };

  double tolerance;  // for the error that the steps add, over a doubling of s
  int most_steps;
  double edge_tolerance = infinity;  // in z
  std::vector<Limit> limits = {};
  // From this s on, steps keep within `stable_step`, as far as `most_steps` allows.
  double stable_from = infinity;
};

// Whether meshes and steps are chosen to place this edge well.
bool is_followed(const Problem& problem, const FreeBoundary& edge);

// Whether a stopping set has another shape in the second level: an "event".
bool changes_shape(const Problem& problem, const Level& before, const Level& after);

March march_adaptively(const Problem& problem, std::vector<double> nodes,
                       const StepControl& control, const Tuning& tuning,
                       const Execution& execution);

// Takes two steps for each of the coarse march's. Level k of that is level 2k - 1 of this.
March march_in_half_steps(const Problem& problem, const March& coarse, std::vector<double> nodes,
                          const Execution& execution);

}  // namespace ultimax::continuous
