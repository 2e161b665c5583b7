#include "hidden/grid.hpp"

#include <cmath>
#include <limits>
#include <numbers>

namespace ultimax::hidden {
namespace {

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
  const int cells = std::max(belief_points, static_cast<int>(std::lround(usual * fineness)));
  std::vector<double> nodes(cells + 1);
  for (int k = 0; k <= cells; ++k) nodes[k] = 0.5 - 0.5 * std::cos(std::numbers::pi * k / cells);
  return nodes;
}

}  // namespace

RatioAxis ratio_axis(const Problem& problem, const Resolution& resolution) {
  const Model& model = problem.model;
  const double bar = problem.horizon / problem.steps;
  double calmest = std::numeric_limits<double>::infinity(), wildest = 0, rise = 0;
  for (int j = 0; j < model.regimes(); ++j) {
    calmest = std::min(calmest, model.volatility(j) * std::sqrt(bar));
    wildest = std::max(wildest, model.volatility(j) * std::sqrt(problem.horizon));
    rise = std::max(rise, (model.log_drift(j) + model.variance(j)) * problem.horizon);
  }
  const double spread = std::min(calmest * std::sqrt(resolution.bars), 0.5);

  const auto spacing = [&](double z) {
    // Next to the peak, values bend within one bar's move.
    double least = std::min({0.5 * calmest + 0.2 * z, 0.03 * spread + 0.04 * z, 0.04 + 0.015 * z});
    // A rising price reaches the peak from z = nu * (time left), give or take its spread by then.
    for (int j = 0; j < model.regimes(); ++j)
      if (const double drift = model.log_drift(j); drift > 0)
        least = std::min(
            least, std::max(0.3 * model.volatility(j) * std::sqrt(z / drift + bar), 0.02 * z));
    return least;
  };

  std::vector<double> nodes{0};
  while (nodes.back() < rise + 5 * wildest || std::ssize(nodes) < ratio_points)
    nodes.push_back(nodes.back() + spacing(nodes.back()) / resolution.ratios);
  return RatioAxis(std::move(nodes));
}

Beliefs::Beliefs(const Model& model, double fineness)
    : regimes_(model.regimes()), axis_(belief_nodes(model, fineness)) {}

PerRegime Beliefs::operator[](int node) const {
  if (regimes_ == 1) return {1};
  const double u = axis_[node / stride()], v = axis_[node % stride()];
  return {(1 - u) * v, (1 - u) * (1 - v), u};
}

}  // namespace ultimax::hidden
