// The nodes in z = log a and in the probabilities, and interpolation between them.
#pragma once

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "hidden/bar.hpp"
#include "hidden/resolution.hpp"
#include "numerics/polynomial.hpp"

namespace ultimax::hidden {

// The weights of the nodes first, first + 1, ...
template <int points>
struct Stencil {
  int first = 0;
  std::array<double, points> weights{1};
};

// Lagrange interpolation through the nearest nodes.
template <int points>
class Axis {
 public:
  explicit Axis(std::vector<double> nodes) : nodes_(std::move(nodes)) {
    for (int first = 0; first + points <= size(); ++first) {
      auto& scales = scales_.emplace_back();
      for (int k = 0; k < points; ++k)
        scales[k] = 1 / lagrange_product(&nodes_[first], points, k, nodes_[first + k]);
    }
  }

  int size() const { return static_cast<int>(nodes_.size()); }
  double operator[](int node) const { return nodes_[node]; }

  // The last node that is not above x. The search has no branch for a random x to mispredict.
  int cell(double x) const {
    int low = 0;
    for (int count = size(); count > 1; count -= count / 2)
      low += nodes_[low + count / 2] <= x ? count / 2 : 0;
    return low;
  }

  Stencil<points> stencil(double x) const {
    const int first = std::clamp(cell(x) + 1 - points / 2, 0, size() - points);
    auto weights = scales_[first];
    for (int k = 0; k < points; ++k) weights[k] *= lagrange_product(&nodes_[first], points, k, x);
    return {first, weights};
  }

 private:
  std::vector<double> nodes_;
  std::vector<std::array<double, points>> scales_;  // one over the denominators, by first node
};

inline constexpr int ratio_points = 6, belief_points = 4;

// Beyond its last node, a function of z is taken to be constant.
struct RatioAxis : Axis<ratio_points> {
  using Axis::Axis;
  Stencil<ratio_points> stencil(double z) const {
    return Axis::stencil(std::min(z, (*this)[size() - 1]));
  }
};

// It ends where a new peak is out of reach. From there on, the stored values are level.
RatioAxis ratio_axis(const Problem& problem, const Resolution& resolution);

// Two regimes have the probabilities (v, 1 - v), and three have ((1 - u) v, (1 - u) (1 - v), u).
// The nodes are a product of axes in u and v, on which linear functions interpolate exactly.
class Beliefs {
 public:
  struct Mix {
    Stencil<belief_points> u, v;
  };

  Beliefs(const Model& model, double fineness);

  int size() const { return regimes_ == 1 ? 1 : regimes_ == 2 ? stride() : stride() * stride(); }
  int stride() const { return axis_.size(); }  // between neighbours in u
  int u_points() const { return regimes_ == 3 ? belief_points : 1; }
  int v_points() const { return regimes_ >= 2 ? belief_points : 1; }

  PerRegime operator[](int node) const;

  Mix mix(const PerRegime& p) const {
    Mix result;
    if (regimes_ >= 2) result.v = axis_.stencil(p[0] > 0 ? p[0] / (p[0] + p[1]) : 0);
    if (regimes_ == 3) result.u = axis_.stencil(p[2]);
    return result;
  }

 private:
  int regimes_;
  Axis<belief_points> axis_;
};

}  // namespace ultimax::hidden
