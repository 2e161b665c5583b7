#include "drawdown/refine.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "numerics/matrix.hpp"

namespace ultimax::drawdown {
namespace {

// A hundredth of the promised error, so that quantiles in the tails keep the promise too.
constexpr double tolerance = 1e-8;
constexpr int first_levels = 4;
constexpr int most_terms = least_terms << 12;
constexpr int nodes = static_cast<int>(panel_nodes.size());

double work_of_a_crossing(int regimes) { return std::pow(regimes, 3) + 800; }

std::vector<double> chebyshev_series(const NodeValues& values) {
  static const Matrix fit = [] {
    Matrix basis(nodes * nodes);
    for (int i = 0; i < nodes; ++i)
      for (int k = 0; k < nodes; ++k)
        basis[i * nodes + k] =
            std::cos(k * std::acos(2.0 * panel_nodes[i] / panel_nodes.back() - 1));
    return inverse(basis, nodes);
  }();
  std::vector<double> series(nodes);
  for (int k = 0; k < nodes; ++k)
    for (int i = 0; i < nodes; ++i) series[k] += fit[k * nodes + i] * values[i];
  return series;
}

double largest(std::span<const double> values) {
  double result = 0;
  for (const double value : values)
    result = std::isnan(value) ? HUGE_VAL : std::max(result, std::abs(value));
  return result;
}

double interpolation_error(std::span<const double> series) { return 2 * largest(series.last(4)); }

// The panels to try in place of this one: none if it is resolved, or can be refined no further.
std::vector<Panel> refinements(const Panel& panel, std::span<const double> series) {
  const auto terms_for = [&](std::span<const double> change) {
    return largest(change) > tolerance ? std::min(2 * panel.terms, most_terms) : panel.terms;
  };
  const std::span<const double> change = panel.change;
  const double half = std::ldexp(0.5, -panel.level);
  // A narrower panel's nodes could not be told apart.
  if (interpolation_error(series) > tolerance && half > 1e-12 * std::max(panel.start, 1e-12))
    return {{panel.start, panel.level + 1, terms_for(change.first(nodes / 2 + 1))},
            {panel.start + half, panel.level + 1, terms_for(change.last(nodes / 2 + 1))}};
  if (terms_for(change) > panel.terms) return {{panel.start, panel.level, terms_for(change)}};
  return {};
}

// The error from the first slab and from rounding, which neither terms nor panels can show. It is
// measured on a finer mesh, where the cdf rises most.
double mesh_error(Question question, const std::vector<Piece>& pieces, const Execution& execution) {
  const auto rise = [](const Piece& piece) { return piece.panel.cdf.back() - piece.panel.cdf[0]; };
  const Panel& panel = std::ranges::max_element(pieces, {}, rise)->panel;
  Panel again = panel;
  question.extra_levels = 2;
  invert(question, {&again, 1}, execution);
  for (int i = 0; i < nodes; ++i) again.cdf[i] -= panel.cdf[i];
  return largest(again.cdf);
}

}  // namespace

std::vector<Piece> resolve(const Question& question, const Execution& execution, double most_work) {
  std::vector<Panel> panels{{0, first_levels}};
  for (int level = first_levels; level > 0; --level)
    panels.push_back({std::ldexp(1.0, -level), level});
  std::vector<Piece> pieces;
  double budget = most_work / work_of_a_crossing(question.model.regimes());
  while (!panels.empty()) {
    invert(question, panels, execution);
    budget -= crossings(question, panels);
    std::vector<Panel> next;
    std::vector<Piece> unresolved;
    for (const Panel& panel : panels) {
      std::vector<double> series = chebyshev_series(panel.cdf);
      const std::vector<Panel> finer = refinements(panel, series);
      const double error = largest(panel.change) + interpolation_error(series);
      next.insert(next.end(), finer.begin(), finer.end());
      (finer.empty() ? pieces : unresolved).push_back({panel, std::move(series), error});
    }
    if (!next.empty() && crossings(question, next) > budget) {
      pieces.insert(pieces.end(), unresolved.begin(), unresolved.end());
      break;
    }
    panels = std::move(next);
  }
  std::ranges::sort(pieces, {}, [](const Piece& piece) { return piece.panel.start; });
  const double shared_error = mesh_error(question, pieces, execution);
  for (Piece& piece : pieces) piece.error += shared_error;
  return pieces;
}

}  // namespace ultimax::drawdown
