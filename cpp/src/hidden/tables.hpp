// What the backward recursion leaves: G and the gain from waiting, on the grid at every close.
// So that they level off for large a, both are stored over a for the ratio, and G less z^2 for the
// squared log. At a shut close, G stands for selling at the next open one.
#pragma once

#include <cstddef>
#include <vector>

#include "hidden/bar.hpp"
#include "hidden/grid.hpp"
#include "ultimax/execution.hpp"

namespace ultimax::hidden {

struct Tables : Problem {
  // Runs the recursion.
  Tables(const Problem& problem, const Resolution& resolution, const Execution& execution);

  double stop_value(int date, double z, const PerRegime& p) const {
    const auto [first, weights] = ratios.stencil(z);
    double sum = 0;
    for (int k = 0; k < ratio_points; ++k)
      sum += weights[k] * dot(p, stop_values[row(date, first + k)]);
    return sum;
  }

  // G less the value of waiting one bar. Unlike V, it has no kink at the boundary. Part 0 is the
  // first to be sold.
  double gain(int date, int part, double z, const Beliefs::Mix& mix) const {
    const auto [first, weights] = ratios.stencil(z);
    const int columns = beliefs.size();
    double sum = 0;
    for (int i = 0; i < beliefs.u_points(); ++i) {
      const float* corner = &gains[row(date * parts + part, first) * columns +
                                   (mix.u.first + i) * beliefs.stride() + mix.v.first];
      for (int j = 0; j < beliefs.v_points(); ++j) {
        double along = 0;
        for (int k = 0; k < ratio_points; ++k) along += weights[k] * corner[k * columns + j];
        sum += mix.u.weights[i] * mix.v.weights[j] * along;
      }
    }
    return sum;
  }

  bool stops(int date, int part, double z, const Beliefs::Mix& mix) const {
    return gain(date, part, z, mix) <= tie && is_open[date];
  }

  std::size_t row(int date, int node) const {
    return static_cast<std::size_t>(date) * ratios.size() + node;
  }

  std::vector<bool> is_open;  // [date]
  int last_open;              // all is sold by then, so from there on the gains are zero
  Resolution resolution;
  Bar bar;
  RatioAxis ratios;
  Beliefs beliefs;
  double tie;                          // a gain this small is noise
  std::vector<PerRegime> stop_values;  // [date][z]: G is linear in the probabilities
  std::vector<float> gains;            // [date][part][z][belief]
};

}  // namespace ultimax::hidden
