#include "drawdown/inversion.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <numeric>
#include <vector>

#include "support/parallel.hpp"

namespace ultimax::drawdown {
namespace {

// Aliasing is below exp(-2 damping) = 8e-10, and rounding grows by exp(damping) = 4e4.
constexpr double damping = 10.5;
constexpr int averagings = 14;
constexpr int terms_at_once = 256;

Complex abscissa(int term) { return {damping, std::numbers::pi * term}; }

// The terms' weights in a repeated moving average of the last partial sums. A window of 2 is Euler
// summation. A wider one also damps the slower ripples that come from a sharp passage time.
std::vector<double> taper(int terms, int window) {
  std::vector<double> weights(terms), sums(terms);
  weights[terms - 1 - averagings * (window - 1)] = 1;
  for (int pass = 0; pass < averagings; ++pass) {
    std::partial_sum(weights.begin(), weights.end(), sums.begin());
    for (int k = 0; k < terms; ++k)
      weights[k] = (sums[k] - (k < window ? 0 : sums[k - window])) / window;
  }
  // So far these weigh partial sums, and a term is in all those from its own on.
  std::partial_sum(weights.rbegin(), weights.rend(), weights.rbegin());
  return weights;
}

struct Tapers {
  explicit Tapers(int terms)
      : full(taper(terms, 2 * terms / least_terms)),
        shorter(taper(terms - terms / 5, 2 * terms / least_terms)) {
    shorter.resize(terms);
  }
  std::vector<double> full, shorter;
};

int most_terms(std::span<const Panel> panels) {
  return std::ranges::max_element(panels, {}, &Panel::terms)->terms;
}

// One mesh serves all the terms, since the series would amplify a difference between meshes.
int finest_level(const Question& question, std::span<const Panel> panels) {
  return question.extra_levels +
         std::max(finest_level(question, std::abs(abscissa(most_terms(panels)))),
                  std::ranges::max_element(panels, {}, &Panel::level)->level + panel_levels);
}

NodeValues term_at_nodes(Descent descent, const Slabs& slabs, const Panel& panel, int k) {
  for (double left = panel.start; left > 0; left -= std::ldexp(1.0, std::ilogb(left)))
    descent.cross(slabs.of_level(-std::ilogb(left)));
  const double sign = k == 0 ? 0.5 : k % 2 ? -1 : 1;
  // The first alias is the chance within three horizons. Taking off that within one makes a
  // certain passage exact.
  const Complex factor = sign * 2 * std::sinh(damping) / abscissa(k);
  NodeValues values;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (i > 0) {
      const int gap = panel_nodes[i] - panel_nodes[i - 1];
      descent.cross(slabs.of_level(panel.level + panel_levels - std::ilogb(gap)));
    }
    values[i] = (factor * descent.transform()).real();
  }
  return values;
}

}  // namespace

void invert(const Question& question, std::span<Panel> panels, const Execution& execution) {
  const int terms = most_terms(panels), finest = finest_level(question, panels);
  std::map<int, Tapers> tapers;
  for (Panel& panel : panels) {
    tapers.try_emplace(panel.terms, panel.terms);
    panel.cdf.fill(1);
    panel.change.fill(0);
  }
  // A thread is worth starting for about a millisecond of work.
  const double useful = crossings(question, panels) * std::pow(question.model.regimes(), 3) / 2e5;
  const int team = team_size(execution, useful);
  std::vector<NodeValues> values(std::min(terms, terms_at_once) * panels.size());
  for (int first = 0; first < terms; first += terms_at_once) {
    const int count = std::min(terms_at_once, terms - first);
    parallel_for(execution, team, count, [&](std::ptrdiff_t task, const Execution& own) {
      const int k = first + static_cast<int>(task);
      const Slabs slabs(question, abscissa(k), finest, own);
      const Descent start(question, abscissa(k), finest, own);
      for (std::size_t p = 0; p < panels.size(); ++p) {
        if (k >= panels[p].terms) continue;
        own.report(0);
        values[p * count + task] = term_at_nodes(start, slabs, panels[p], k);
      }
    });
    for (std::size_t p = 0; p < panels.size(); ++p) {
      Panel& panel = panels[p];
      const auto& [full, shorter] = tapers.at(panel.terms);
      for (int k = first; k < std::min(first + count, panel.terms); ++k)
        for (std::size_t i = 0; i < panel_nodes.size(); ++i) {
          const double term = values[p * count + k - first][i];
          panel.cdf[i] -= full[k] * term;
          panel.change[i] += (full[k] - shorter[k]) * term;
        }
    }
  }
}

double crossings(const Question& question, std::span<const Panel> panels) {
  const int towers = question.to_peak > 0 ? 2 : 1;  // the gap to the peak has its own doublings
  double count = 2.0 * towers * most_terms(panels) * finest_level(question, panels);
  for (const Panel& panel : panels)
    count += panel.terms * (static_cast<double>(panel_nodes.size()) + 0.5 * panel.level);
  return count;
}

}  // namespace ultimax::drawdown
