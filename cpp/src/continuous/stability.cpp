#include "continuous/stability.hpp"

#include <algorithm>
#include <cmath>

namespace ultimax::continuous {
namespace {

// From a von Neumann analysis of the scheme: the most that dt may be in units of
// diffusion / velocity^2 on narrow cells, and of width / velocity on wide ones. The root of the sum
// of their squares is within 1% of the limit in between, or below it.
constexpr double diffusive_limit = 5.1, courant_limit = 0.57;

// The square of one over the longest stable step, in the cell below node i.
double squared_rate(const Problem& problem, std::span<const double> nodes, double s,
                    const Equation& equation, int regime, std::size_t i) {
  const double stretch = problem.stretch(s);
  const double velocity = problem.spread() * nodes[i] + stretch * equation.regimes[regime].velocity;
  const double narrow = diffusive_limit * problem.model.variance(regime) / 2;
  const double wide = courant_limit * velocity * (nodes[i] - nodes[i - 1]);
  const double rate = 2 * s * velocity * velocity, square = stretch * stretch;
  return rate * rate / (square * square * (narrow * narrow + wide * wide));
}

}  // namespace

bool can_ripple(const Problem& problem, std::span<const double> nodes, double s, double step,
                const Equation& equation, int regime, std::size_t node) {
  return step * step * squared_rate(problem, nodes, s, equation, regime, node) > 1;
}

double stable_step(const Problem& problem, std::span<const double> nodes, double s) {
  double largest = 0;
  for (const Equation* equation : problem.equations())
    for (int j = 0; j < problem.model.regimes(); ++j)
      for (std::size_t i = 1; i < nodes.size(); ++i)
        largest = std::max(largest, squared_rate(problem, nodes, s, *equation, j, i));
  return 1 / std::sqrt(largest);
}

double count_stable_steps(const Problem& problem, std::span<const double> nodes, double s) {
  constexpr double growth = 1.1;
  double count = 0;
  for (; s * s < problem.horizon; s *= growth)
    count += (growth - 1) * s / stable_step(problem, nodes, s);
  return count;
}

}  // namespace ultimax::continuous
