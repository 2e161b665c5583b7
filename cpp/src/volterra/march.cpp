// Each step solves loss(x, b(x)) = 0 at the next node. The loss is a sum over the earlier nodes, by
// the trapezoid rule with Gregory's corrections, but for the last few cells: the integrand is
// singular at lag 0, so those take a Gauss rule on the interpolated boundary.
//
// Alone, that equation is of the first kind, and rules of high order are unstable on it. By smooth
// fit the loss's derivative in z vanishes on the boundary too, and blending in a few sqrt(time
// step) of it makes the march stable without moving the solution.
#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numeric>
#include <stdexcept>
#include <utility>

#include "support/parallel.hpp"
#include "volterra/boundary.hpp"

namespace ultimax::volterra {
namespace {

// What to add to unit weights at each end, to make the sum exact for polynomials of degree 7.
constexpr std::array gregory{-2558783 / 3628800., 1908311 / 3628800.,  -2696283 / 3628800.,
                             2899075 / 3628800.,  -2134045 / 3628800., 1012293 / 3628800.,
                             -278921 / 3628800.,  33953 / 3628800.};
constexpr int gregory_points = static_cast<int>(gregory.size());
constexpr int singular_cells = 10;
// The sum is taken in fixed blocks, so that its rounding does not depend on the threads.
constexpr int block_nodes = 256, nodes_a_thread = 2048;
// A layer is rebuilt as its lag grows, each time with this much room to spare.
constexpr double layer_slack = 1.4;
// Below this drift H drowns in rounding, while the boundary is simply proportional to the drift.
constexpr double least_drift = 1e-6;

// The root of a function that rises through it, given a positive guess and its likely error.
template <class Function>
double find_root(Function f, double guess, double error) {
  double near = guess, at_near = f(near), far = near, at_far = at_near;
  for (double stride = error; (at_near < 0) == (at_far < 0); stride *= 8) {
    if (!(stride < 1e30 * error)) throw std::runtime_error("the Volterra equation has no root");
    near = std::exchange(
        far, at_far < 0 ? far + std::min(stride, 0.25 * far) : far - std::min(stride, 0.25 * far));
    at_near = std::exchange(at_far, f(far));
  }
  // Anderson and Bjorck's false position. A chord misses the root by about the product of its
  // distances from the two ends, so a tight bracket needs no further evaluation.
  for (double damping = 1;;) {
    const double root = far - at_far * (far - near) / (at_far - at_near);
    if (!(std::abs((root - near) * (root - far)) > 1e-14 * root * root)) return root;
    const double trial = far - at_far * (far - near) / (at_far - damping * at_near);
    const double at_trial = f(trial);
    if ((at_trial < 0) == (at_far < 0)) {
      const double progress = 1 - at_trial / at_far;
      damping *= progress > 0 ? progress : 0.5;
    } else {
      near = far, at_near = at_far, damping = 1;
    }
    far = trial, at_far = at_trial;
  }
}

class March {
 public:
  March(double m, double spacing, int steps, const Execution& execution)
      : boundary_{m, spacing, {}}, layers_(steps), execution_(execution) {
    boundary_.slopes.reserve(steps + 1);
    // So near the deadline that b / x is constant.
    solve_node(1e-12 * spacing, m, 0.25 * m);
  }

  void step() {
    const auto& slopes = boundary_.slopes;
    const double x = static_cast<double>(slopes.size()) * boundary_.spacing, last = slopes.back();
    const double guess = std::clamp(boundary_.slope_near(x)(x), 0.5 * last, 2 * last);
    const double error = slopes.size() == 1 ? 0.25 * x * guess : 2 * miss_;
    solve_node(x, guess, std::max(error, 1e-7 * guess));
    miss_ = std::abs(slopes.back() - guess);
  }

  Boundary finish() && { return std::move(boundary_); }

 private:
  void solve_node(double x, double guess, double error) {
    auto& slopes = boundary_.slopes;
    slopes.push_back(guess);
    const auto at_slope = [&](double slope) {
      slopes.back() = slope;
      return residual(x, guess);
    };
    slopes.back() = find_root(at_slope, guess, error);
  }

  // The rule in time follows the guess and not the trial, so that it is fixed during a search.
  double residual(double x, double guess) {
    const QuadratureRule& rule = gauss_legendre(8);
    const int node = static_cast<int>(boundary_.slopes.size()) - 1, summed = node - singular_cells;
    const double z = x * boundary_.slopes.back(), blend = 8 * x / std::sqrt(node + 1);
    const bool has_sum = summed >= gregory_points;
    const double last = has_sum ? std::sqrt(static_cast<double>(singular_cells) / node) : 1;
    const double early =
        boundary_.early_loss(x, z, blend, {rule, last, std::min(0.3 * guess, 0.5)}, scratch_);
    return has_sum ? early + late_loss(node, summed, z, blend) : early;
  }

  // The part of the loss from nodes 0 to `summed`. The integrand vanishes at node 0.
  double late_loss(int node, int summed, double z, double blend) {
    const double m = boundary_.m, h = boundary_.spacing;
    block_sums_.resize((summed + block_nodes - 1) / block_nodes);
    const auto sum_block = [&](std::ptrdiff_t block) {
      const int first = 1 + static_cast<int>(block) * block_nodes;
      double sum = 0;
      for (int j = first; j <= summed && j < first + block_nodes; ++j) {
        const double root = j * h, lag = h * (node - j) * h * (node + j);
        Layer& layer = layers_[j];
        if (!layer.covers(z, lag))
          layer.build(m, root * root, root * boundary_.slopes[j], z, lag, layer_slack);
        double weight = 1;
        if (j < gregory_points) weight += gregory[j];
        if (summed - j < gregory_points) weight += gregory[summed - j];
        sum += weight * root * layer.expectation(m, z, lag, blend);
      }
      block_sums_[block] = sum;
    };
    parallel_for({}, team_size(execution_, summed / nodes_a_thread), std::ssize(block_sums_),
                 std::cref(sum_block));
    return 2 * h * std::accumulate(block_sums_.begin(), block_sums_.end(), 0.0);
  }

  Boundary boundary_;
  std::vector<Layer> layers_;
  Layer scratch_;
  std::vector<double> block_sums_;
  double miss_ = 0;
  const Execution& execution_;
};

}  // namespace

Boundary march(double m, double variance, int steps, const Execution& execution) {
  const double solved_drift = std::max(m, least_drift);
  March state(solved_drift, std::sqrt(variance) / steps, steps, execution);
  for (int done = 0; done < steps; ++done) {
    const double share = static_cast<double>(done) / steps;
    execution.report(share * share);
    state.step();
  }
  Boundary boundary = std::move(state).finish();
  boundary.m = m;
  for (double& slope : boundary.slopes) slope *= m / solved_drift;
  return boundary;
}

}  // namespace ultimax::volterra
