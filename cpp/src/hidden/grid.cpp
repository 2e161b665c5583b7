#include "hidden/grid.hpp"

#include <cmath>
#include <limits>
#include <numbers>

namespace ultimax::hidden {
namespace {

// A few steps cost little, and do not average out the errors at the boundary as many do.
double boost_for(int steps) { return std::clamp(std::pow(64.0 / steps, 0.25), 1.0, 1.5); }

// Near 1 if two regimes are alike in volatility, and near 0 if none are. Between such regimes a
// return moves z and the probabilities in step, so nothing smooths values across that line.
double likeness(const Model& model) {
  double most = 0;
  for (int i = 0; i < model.regimes(); ++i)
    for (int j = 0; j < i; ++j) {
      const double gap = std::log(model.volatility(i) / model.volatility(j)) / 0.3;
      most = std::max(most, 1 / (1 + gap * gap));
    }
  return most;
}

// They crowd at both ends, where one bar can multiply a small probability many times over.
std::vector<double> belief_nodes(const Model& model, double fineness) {
  const double usual = model.regimes() == 3 ? 18 + 16 * likeness(model) : 32 + 64 * likeness(model);
  const int cells = static_cast<int>(std::lround(usual * fineness));
  std::vector<double> nodes(cells + 1);
  for (int k = 0; k <= cells; ++k) nodes[k] = 0.5 - 0.5 * std::cos(std::numbers::pi * k / cells);
  return nodes;
}

}  // namespace

RatioAxis ratio_axis(const Model& model, double horizon, int steps, double fineness) {
  double calmest = std::numeric_limits<double>::infinity(), wildest = 0, rise = 0;
  for (int j = 0; j < model.regimes(); ++j) {
    const double spread = model.volatility(j) * std::sqrt(horizon);
    calmest = std::min(calmest, spread);
    wildest = std::max(wildest, spread);
    rise = std::max(rise, (model.log_drift(j) + model.variance(j)) * horizon);
  }

  const auto spacing = [&](double z) {
    // Next to the peak, values bend within one bar's move.
    double least = std::min({0.5 * calmest / std::sqrt(steps) + 0.2 * z,
                             0.03 * std::min(calmest, 0.5) + 0.04 * z, 0.04 + 0.015 * z});
    // A rising price reaches the peak from z = nu * (time left), give or take its spread by then.
    for (int j = 0; j < model.regimes(); ++j) {
      const double drift = model.log_drift(j), sigma = model.volatility(j);
      if (drift > 0 && z < drift * horizon + 3 * sigma * std::sqrt(horizon))
        least = std::min(least,
                         std::max(0.3 * sigma * std::sqrt(z / drift + horizon / steps), 0.02 * z));
    }
    return least;
  };

  // With no probabilities to carry, more nodes cost next to nothing.
  fineness *= model.regimes() == 1 ? 2 : boost_for(steps);
  std::vector<double> nodes{0};
  while (nodes.back() < rise + 5 * wildest)
    nodes.push_back(nodes.back() + spacing(nodes.back()) / fineness);
  return RatioAxis(std::move(nodes));
}

Beliefs::Beliefs(const Model& model, int steps, double fineness)
    : regimes_(model.regimes()), axis_(belief_nodes(model, fineness * boost_for(steps))) {}

PerRegime Beliefs::operator[](int node) const {
  if (regimes_ == 1) return {1};
  const double u = axis_[node / stride()], v = axis_[node % stride()];
  return {(1 - u) * v, (1 - u) * (1 - v), u};
}

}  // namespace ultimax::hidden
