// What the backward recursion leaves: G and the gain from waiting, on the grid at every close.
// Both are stored over a, so that they level off for large a.
#pragma once

#include <cstddef>
#include <vector>

#include "hidden/bar.hpp"
#include "hidden/grid.hpp"
#include "ultimax/execution.hpp"

namespace ultimax::hidden {

struct Tables {
  // Runs the recursion.
  Tables(const Model& model, double horizon, int steps, double fineness,
         const Execution& execution);

  // G / a.
  double stop_value(int date, double z, const PerRegime& p) const {
    const auto [first, weights] = ratios.stencil(z);
    double sum = 0;
    for (int k = 0; k < ratio_points; ++k)
      sum += weights[k] * dot(p, stop_values[row(date, first + k)]);
    return sum;
  }

  // (G - the value of waiting one bar) / a. Unlike V, it has no kink at the boundary.
  double gain(int date, double z, const Beliefs::Mix& mix) const {
    const auto [first, weights] = ratios.stencil(z);
    const int columns = beliefs.size();
    double sum = 0;
    for (int i = 0; i < beliefs.u_points(); ++i) {
      const float* corner =
          &gains[row(date, first) * columns + (mix.u.first + i) * beliefs.stride() + mix.v.first];
      for (int j = 0; j < beliefs.v_points(); ++j) {
        double along = 0;
        for (int k = 0; k < ratio_points; ++k) along += weights[k] * corner[k * columns + j];
        sum += mix.u.weights[i] * mix.v.weights[j] * along;
      }
    }
    return sum;
  }

  bool stops(int date, double z, const Beliefs::Mix& mix) const {
    return gain(date, z, mix) <= tie;
  }

  std::size_t row(int date, int node) const {
    return static_cast<std::size_t>(date) * ratios.size() + node;
  }

  Model model;
  double horizon;
  int steps;
  double fineness;
  Bar bar;
  RatioAxis ratios;
  Beliefs beliefs;
  double tie;                          // a gain this small is noise
  std::vector<PerRegime> stop_values;  // [date][z]: G is linear in the probabilities
  std::vector<float> gains;            // [date][z][belief]
};

}  // namespace ultimax::hidden
