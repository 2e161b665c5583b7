#include "continuous/loss_problem.hpp"

#include <algorithm>
#include <cmath>

#include "continuous/tuning.hpp"
#include "loss/table.hpp"
#include "numerics/polynomial.hpp"
#include "numerics/quadrature.hpp"
#include "solution/slice.hpp"
#include "support/checks.hpp"
#include "support/powers.hpp"
#include "ultimax/limits.hpp"

namespace ultimax::continuous {
namespace {

// A gain below this share of tol is a tie, and one beside an edge below the second is negligible.
constexpr double tie_share = 1e-3, negligible_gain = 10;
// With a jump, this share of s is left to a solve of its own. A smaller one makes this solve
// dearer.
constexpr double last_part = 0.01;

// A jump leaves a layer of the same height however thin it is, which no fixed mesh can resolve. An
// infinite slope is nearly as bad: here it is one that passes 1,000 over a distance of 1e-9.
bool is_rough(const Loss::Table& table) {
  const auto is_steep = [&](double a) { return table.rise_around(std::log(a), 1e-9) > 1e-6; };
  return is_steep(1) || std::ranges::any_of(table.breaks, is_steep);
}

}  // namespace

Problem loss_problem(const Model& model, double horizon, const Loss& loss, double tol) {
  const Loss::Table& table = loss.table();
  const double p = table.exponent;
  Problem problem{model, horizon, {{}, p}, Equation{{}, 0}, 1, {}};
  double reach = 0;
  for (int j = 0; j < model.regimes(); ++j) {
    const double variance = model.variance(j), nu = model.log_drift(j);
    const double spread = std::sqrt(variance * horizon), growth = drift_of_power(model, j, p);
    if (p * spread > limits::total_volatility || std::abs(growth) * horizon > limits::total_drift)
      reject("loss grows like a^", p, ", which is too fast for regime ", j,
             " over this horizon: use a shorter horizon, or cap the loss");
    problem.best.regimes.push_back({p * variance - nu, drift_of_power(model, j, -p)});
    problem.stop->regimes.push_back({-p * variance - nu, growth});
    problem.choices.push_back(Choice::open);
    reach = std::max(reach, (std::abs(nu) + p * variance) * horizon + deviations_in_reach * spread);
  }
  problem.loss = loss;
  const double level_from = table.level_from();
  problem.fixed_reach = std::clamp(level_from, edge_height, table.end());
  // The mesh ends level, and where the loss does not, that spoils the last of its wide cells.
  if (std::isinf(level_from)) problem.largest_z = std::min(table.end() / 2, table.end() - reach);
  if (problem.largest_z < reach)
    reject("loss is not finite far enough for this model: cap it, or use a shorter horizon");
  if (is_rough(table)) problem.resolved_from = last_part * std::sqrt(horizon);
  problem.tie = tie_share * tol;
  problem.negligible_gain = negligible_gain * tol;
  return problem;
}

LossCells::LossCells(const Problem& problem, double fineness, double tol)
    : problem_(problem), fineness_(fineness), least_volatility_(infinity), most_volatility_(0) {
  for (int j = 0; j < problem.model.regimes(); ++j) {
    least_volatility_ = std::min(least_volatility_, problem.model.volatility(j));
    most_volatility_ = std::max(most_volatility_, problem.model.volatility(j));
  }
  const double spread = least_volatility_ * std::sqrt(problem.horizon);
  sources_.push_back({0, 0, spread});
  for (double a : problem.loss->breaks()) sources_.push_back({std::log(a), 0, infinity});
  // S starts with a jump at the peak, and what that leaves unresolved is felt at the first break.
  if (sources_.size() > 1) sources_[0].gap = std::min(spread, sources_[1].z);
  for (Source& source : sources_) {
    double low = std::log(safeguards::thinnest_cell * spread), high = std::log(spread);
    for (int halving = 0; halving < 30; ++halving) {
      const double middle = (low + high) / 2;
      (height(source, std::exp(middle)) > safeguards::unseen_layer * tol ? high : low) = middle;
    }
    source.first_cell = std::exp(low);
  }
}

// The height of the layer when it is this wide, as far as it matters once the solution is resolved.
// What a thinner layer leaves behind falls as the square of its width.
double LossCells::height(const Source& source, double distance) const {
  const double resolved = least_volatility_ * problem_.resolved_from;
  const double share = distance < resolved ? std::pow(distance / resolved, 2) : 1;
  return std::max(share * problem_.loss->table().rise_around(source.z, distance),
                  std::min(1.0, std::pow(distance / source.gap, 2)));
}

// A cell's error goes as the height of the layer, times the fourth power of its share of the width.
double LossCells::width(double z) const {
  double width = fineness_ * problem_.loss->table().smooth_length(z);
  for (const Source& source : sources_) {
    const double distance = std::abs(z - source.z);
    if (distance > deviations_in_reach * most_volatility_ * std::sqrt(problem_.horizon)) continue;
    const double lowness = safeguards::typical_swing / height(source, distance + source.first_cell);
    width = std::min(
        width, source.first_cell + distance * std::min(fineness_ * std::sqrt(std::sqrt(lowness)),
                                                       safeguards::most_cell_grading));
  }
  return width;
}

double LossCells::distance(double z) const {
  double least = infinity;
  for (const Source& source : sources_) least = std::min(least, std::abs(z - source.z));
  return least;
}

// By parts, a cell's weights need only values of the loss, so a jump and a kink are alike to them.
MeshedLoss::MeshedLoss(const Problem& problem, std::span<const double> nodes) {
  const Loss::Table& u = problem.loss->table();
  const QuadratureRule& rule = gauss_legendre(points - 1);
  const int n = static_cast<int>(nodes.size());
  std::vector<double> z;
  for (double xi : nodes) {
    z.push_back(problem.stretch(0) * xi);
    values_.push_back(u(z.back()));
    shrink_.push_back(u.floor(z.back()));
  }
  for (int i = 0; i + 1 < n; ++i) {
    Cell cell{std::clamp(i + 1 - points / 2, 0, n - points), {}};
    const double* const around = &z[cell.first];
    std::array<double, points> denominators;
    for (int k = 0; k < points; ++k)
      denominators[k] = lagrange_product(around, points, k, around[k]);
    // Less its value at the start of the cell, the loss has less to cancel.
    const auto rise_to = [&](double y, double value) {
      return value - values_[i] * u.floor(y - z[i]);
    };
    cell.weights[i + 1 - cell.first] = rise_to(z[i + 1], values_[i + 1]);
    for (std::size_t q = 0; q < rule.nodes.size(); ++q) {
      const double y = z[i] + (z[i + 1] - z[i]) * rule.nodes[q];
      const double weight = (z[i + 1] - z[i]) * rule.weights[q] * rise_to(y, u(y));
      double log_slope = -u.exponent;
      for (int k = 0; k < points; ++k) log_slope += 1 / (y - around[k]);
      for (int k = 0; k < points; ++k)
        cell.weights[k] -= weight * lagrange_product(around, points, k, y) / denominators[k] *
                           (log_slope - 1 / (y - around[k]));
    }
    cells_.push_back(cell);
  }
}

void MeshedLoss::integrate(std::span<const double> tail, std::span<double> result) const {
  const std::size_t n = values_.size();
  for (std::size_t first = 0; first < tail.size(); first += n) {
    double sum = result[first + n - 1] = 0;
    for (std::size_t i = n - 1; i-- > 0;) {
      double part = 0;
      for (int k = 0; k < points; ++k)
        part += cells_[i].weights[k] * tail[first + cells_[i].first + k];
      result[first + i] = shrink_[i] * (sum += part);
    }
  }
}

}  // namespace ultimax::continuous
