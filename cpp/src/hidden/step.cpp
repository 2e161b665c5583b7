#include "hidden/step.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>

#include "numerics/quadrature.hpp"
#include "support/simd.hpp"

namespace ultimax::hidden {
namespace {

constexpr int order = 6;     // Gauss points a panel
constexpr int together = 4;  // columns that are shifted at once, to keep the multipliers busy

struct Panel {
  double low, high;
};

// Covers the likely returns of every regime, each at its own scale.
std::vector<Panel> panels_of(const Bar& bar) {
  constexpr double reach = 6, infinity = std::numeric_limits<double>::infinity();
  std::vector<Panel> panels;
  for (double x = -infinity;;) {
    double next_start = infinity, width = infinity;
    for (int j = 0; j < bar.regimes; ++j) {
      // The factors e^x and e^-x move the mass by one variance.
      const double s = bar.deviation[j], radius = (reach + s) * s;
      if (x < bar.mean[j] - radius)
        next_start = std::min(next_start, bar.mean[j] - radius);
      else if (x < bar.mean[j] + 0.99 * radius)
        width = std::min({width, radius / 3, 1.5});
    }
    const double end = std::min(x + width, next_start);
    if (width < infinity) panels.push_back({x, end});
    if (width == infinity && next_start == infinity) return panels;
    x = width < infinity ? end : next_start;
  }
}

// The shifts of a block, for each Gauss point of a panel. A value at max(z - x, 0) has a kink in x,
// and may vary faster than the density. So it is not sampled at the points, but integrated, cell by
// cell, against their Lagrange polynomials.
std::array<Shift, order> shifts_of(Panel panel, const QuadratureRule& rule, const RatioAxis& ratios,
                                   int block) {
  const int begin = block * lanes, end = std::min(begin + lanes, ratios.size());
  const int first = ratios.stencil(std::max(ratios[begin] - panel.high, 0.0)).first;
  const int last = ratios.stencil(std::max(ratios[end - 1] - panel.low, 0.0)).first;
  std::array<Shift, order> shifts;
  shifts.fill({first, std::vector<Lanes>(last + ratio_points - first)});
  const Axis<order> points(rule.nodes);
  const double width = panel.high - panel.low;

  for (int node = begin; node < end; ++node) {
    const double z = ratios[node];
    std::vector<double> cuts{0, 1};  // as shares of the panel
    for (int k = 0; k < ratios.size(); ++k)
      if (const double cut = (z - ratios[k] - panel.low) / width; cut > 0 && cut < 1)
        cuts.push_back(cut);
    std::ranges::sort(cuts);
    for (std::size_t piece = 1; piece < cuts.size(); ++piece) {
      const double length = cuts[piece] - cuts[piece - 1];
      for (int g = 0; g < order; ++g) {
        const double share = cuts[piece - 1] + length * rule.nodes[g];
        const double x = std::min(panel.low + width * share, panel.high);
        const double moved = std::max(z - x, 0.0);
        const double mass = length * rule.weights[g] * std::exp(moved - z);
        const auto stencil = ratios.stencil(moved);
        const auto basis = points.stencil(share).weights;
        for (int l = 0; l < order; ++l) {
          const double scale = mass * basis[l] / rule.weights[l];
          for (int k = 0; k < ratio_points; ++k)
            shifts[l].weights[stencil.first + k - first][node - begin] +=
                scale * stencil.weights[k];
        }
      }
    }
  }
  return shifts;
}

ULTIMAX_INLINE void add(Lanes& sum, double scale, const Lanes& term) {
#pragma omp simd
  for (int lane = 0; lane < lanes; ++lane) sum[lane] += scale * term[lane];
}

ULTIMAX_SIMD void shift_columns(const Shift& shift, const double* later, int columns,
                                Lanes* shifted) {
  for (int column = 0; column < columns; column += together) {
    Lanes a{}, b{}, c{}, d{};
    const double* row = later + shift.first * columns + column;
    for (const Lanes& weight : shift.weights) {
      add(a, row[0], weight);
      add(b, row[1], weight);
      add(c, row[2], weight);
      add(d, row[3], weight);
      row += columns;
    }
    shifted[column] = a;
    shifted[column + 1] = b;
    shifted[column + 2] = c;
    shifted[column + 3] = d;
  }
}

ULTIMAX_INLINE double along(const Stencil<belief_points>& v, const Lanes* line, int lane) {
  return v.weights[0] * line[0][lane] + v.weights[1] * line[1][lane] +
         v.weights[2] * line[2][lane] + v.weights[3] * line[3][lane];
}

ULTIMAX_SIMD void add_mixes(std::span<const Beliefs::Mix> mixes, int u_points, int stride,
                            const Lanes* shifted, Lanes* sums) {
  for (const Beliefs::Mix& mix : mixes) {
    const auto &u = mix.u, &v = mix.v;
    const Lanes* line = shifted + u.first * stride + v.first;
    Lanes& sum = *sums++;
    if (u_points == 1) {
#pragma omp simd
      for (int lane = 0; lane < lanes; ++lane) sum[lane] += u.weights[0] * along(v, line, lane);
    } else {
#pragma omp simd
      for (int lane = 0; lane < lanes; ++lane)
        sum[lane] += u.weights[0] * along(v, line, lane) +
                     u.weights[1] * along(v, line + stride, lane) +
                     u.weights[2] * along(v, line + 2 * stride, lane) +
                     u.weights[3] * along(v, line + 3 * stride, lane);
    }
  }
}

}  // namespace

Step::Step(const Bar& bar, const RatioAxis& ratios, const Beliefs& beliefs,
           const Execution& execution)
    : beliefs_(beliefs),
      regimes_(bar.regimes),
      columns_((beliefs.size() + regimes_ + together - 1) / together * together) {
  const QuadratureRule rule = gauss_legendre(order);
  PerRegime totals{};
  for (const Panel panel : panels_of(bar)) {
    execution.report(0);
    const double width = panel.high - panel.low;
    for (int l = 0; l < order; ++l) {
      const double x = panel.low + width * rule.nodes[l];
      PerRegime chances = bar.densities(x);
      for (int j = 0; j < regimes_; ++j) totals[j] += chances[j] *= width * rule.weights[l];
      returns_.push_back({std::expm1(x), chances, {}, {}});
    }
    for (int block = 0; block * lanes < ratios.size(); ++block) {
      auto point = returns_.end() - order;
      for (Shift& shift : shifts_of(panel, rule, ratios, block))
        point++->shifts.push_back(std::move(shift));
    }
  }

  for (Return& point : returns_) {
    // Or the tails that were cut off would leak at every step.
    for (int j = 0; j < regimes_; ++j) point.chances[j] /= totals[j];
    for (int node = 0; node < beliefs.size(); ++node) {
      const PerRegime prior = hmm::predict(beliefs[node], bar.transition);
      Beliefs::Mix& mix =
          point.mixes.emplace_back(beliefs.mix(hmm::posterior(prior, point.chances.data())));
      for (double& weight : mix.u.weights) weight *= dot(prior, point.chances);
    }
  }
}

void Step::expect(int block, const std::vector<double>& later, Expectations& result) const {
  result.gain.assign(beliefs_.size(), {});
  result.stop_value = result.first_gain = {};
  result.shifted.resize(columns_);
  for (const Return& point : returns_) {
    shift_columns(point.shifts[block], later.data(), columns_, result.shifted.data());
    add_mixes(point.mixes, beliefs_.u_points(), beliefs_.stride(), result.shifted.data(),
              result.gain.data());
    for (int j = 0; j < regimes_; ++j) {
      const Lanes& stop_value = result.shifted[beliefs_.size() + j];
      add(result.stop_value[j], point.chances[j], stop_value);
      add(result.first_gain[j], point.chances[j] * point.simple, stop_value);
    }
  }
}

}  // namespace ultimax::hidden
