#include "hidden/step.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>
#include <span>

#include "numerics/matrix.hpp"
#include "numerics/quadrature.hpp"
#include "support/simd.hpp"

namespace ultimax::hidden {
namespace {

constexpr int order = 6;  // Gauss points a panel

struct Panel {
  double low, high;
};

// Covers the likely returns of every regime, each at its own scale.
std::vector<Panel> panels_of(const Bar& bar, double fineness) {
  constexpr double infinity = std::numeric_limits<double>::infinity();
  // In standard deviations, and in panels.
  const double reach = std::clamp(4 + 2 * fineness, 5.0, 7.0), across = std::round(6 * fineness);
  std::vector<Panel> panels;
  for (double x = -infinity;;) {
    double next_start = infinity, width = infinity;
    for (int j = 0; j < bar.regimes; ++j) {
      // The factors e^x and e^-x move the mass by one variance.
      const double s = bar.deviation[j], radius = (reach + s) * s;
      if (x < bar.mean[j] - radius)
        next_start = std::min(next_start, bar.mean[j] - radius);
      else if (x < bar.mean[j] + 0.99 * radius)
        width = std::min({width, 2 * radius / across, 1.5});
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
                                   int block, Objective loss) {
  const int begin = block * lanes, end = std::min(begin + lanes, ratios.size());
  const int first = ratios.stencil(std::max(ratios[begin] - panel.high, 0.0)).first;
  const int last = ratios.stencil(std::max(ratios[end - 1] - panel.low, 0.0)).first;
  std::array<Shift, order> shifts;
  shifts.fill({first, std::vector<Lanes>(last + ratio_points - first)});
  const Axis<order> points(rule.nodes);
  const double width = panel.high - panel.low;

  std::vector<double> cuts;  // as shares of the panel
  for (int node = begin; node < end; ++node) {
    const double z = ratios[node];
    cuts = {0};
    for (int k = ratios.cell(z - panel.low); k >= 0 && ratios[k] > z - panel.high; --k)
      if (const double cut = (z - ratios[k] - panel.low) / width; cut > 0) cuts.push_back(cut);
    cuts.push_back(1);
    for (std::size_t piece = 1; piece < cuts.size(); ++piece) {
      const double length = cuts[piece] - cuts[piece - 1];
      for (int g = 0; g < order; ++g) {
        const double share = cuts[piece - 1] + length * rule.nodes[g];
        const double x = std::min(panel.low + width * share, panel.high);
        const double moved = std::max(z - x, 0.0);
        const double mass =
            length * rule.weights[g] * (loss == Objective::ratio ? std::exp(moved - z) : 1);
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

// The points of a panel shift the same rows, so this many share each load of them.
constexpr int abreast = 3;
static_assert(order % abreast == 0);

// Sets shifted[point][column]. Only the rows before `extent` count.
template <int width>
ULTIMAX_INLINE void shift_at_width(const Return* points, int block, const Columns& later,
                                   int extent, Lanes* shifted) {
  using Vector = typename Register<width>::Type;
  constexpr int together = Columns::together;
  const Shift& shift = points->shifts[block];
  const int rows = std::min(static_cast<int>(shift.weights.size()), extent - shift.first);
  const int columns = later.width();
  const Lanes* weights[abreast];
  for (int p = 0; p < abreast; ++p) weights[p] = points[p].shifts[block].weights.data();
  for (int column = 0; column < columns; column += together)
    for (int lane = 0; lane < lanes; lane += Register<width>::size) {
      Vector sums[abreast * together] = {}, weight;
      const double* values = later.row(shift.first) + column;
      for (int row = 0; row < rows; ++row, values += columns) {
        ULTIMAX_UNROLL
        for (int p = 0; p < abreast; ++p) {
          std::memcpy(&weight, &weights[p][row][lane], sizeof weight);
          ULTIMAX_UNROLL
          for (int c = 0; c < together; ++c) sums[p * together + c] += values[c] * weight;
        }
      }
      ULTIMAX_UNROLL
      for (int k = 0; k < abreast * together; ++k) {
        const Vector sum = sums[k];
        std::memcpy(&shifted[k / together * columns + column + k % together][lane], &sum,
                    sizeof sum);
      }
    }
}

void shift_columns(const Return* points, int block, const Columns& later, int extent,
                   std::vector<Lanes>& shifted) {
  shifted.resize(std::max<std::size_t>(shifted.size(), abreast * later.width()));
  on_widest<shift_at_width<8>, shift_at_width<4>, shift_at_width<2>>(points, block, later, extent,
                                                                     shifted.data());
}

ULTIMAX_INLINE void add_linear(const Return& point, int regimes, bool has_g, const Lanes* shifted,
                               LinearExpectations& sums) {
  for (int j = 0; j < regimes; ++j) {
    add(sums.f[j], point.chances[j], shifted[j]);
    add(sums.change_times_f[j], point.chances[j] * point.change, shifted[j]);
    if (has_g) add(sums.g[j], point.chances[j], shifted[regimes + j]);
  }
}

ULTIMAX_INLINE double along(const Stencil<belief_points>& v, const Lanes* line, int lane) {
  return v.weights[0] * line[0][lane] + v.weights[1] * line[1][lane] +
         v.weights[2] * line[2][lane] + v.weights[3] * line[3][lane];
}

ULTIMAX_INLINE void add_mixes(std::span<const Beliefs::Mix> mixes, int u_points, int stride,
                              const Lanes* shifted, Lanes* sums) {
  for (const Beliefs::Mix& mix : mixes) {
    const auto &u = mix.u, &v = mix.v;
    const Lanes* line = shifted + u.first * stride + v.first;
    Lanes& sum = *sums++;
    if (u_points == 1) {
#pragma omp simd
      for (int lane = 0; lane < lanes; ++lane) sum[lane] += along(v, line, lane);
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

// Tilts a regime's chances by a quadratic in the return, to give them its mass, mean and variance
// exactly. Or the errors of the quadrature, and the tails that it cuts off, would add up over the
// steps.
void match_moments(std::vector<Return>& returns, std::span<const double> x, const Bar& bar, int j) {
  const auto score = [&](std::size_t k) { return (x[k] - bar.mean[j]) / bar.deviation[j]; };
  std::array<double, 5> moments{};
  for (std::size_t k = 0; k < x.size(); ++k)
    for (double term = returns[k].chances[j]; double& moment : moments) {
      moment += term;
      term *= score(k);
    }
  Matrix hankel(9);
  for (int k = 0; k < 9; ++k) hankel[k] = moments[k / 3 + k % 3];
  const Matrix tilt = inverse(hankel, 3);
  const auto coefficient = [&](int power) { return tilt[3 * power] + tilt[3 * power + 2]; };
  for (std::size_t k = 0; k < x.size(); ++k) {
    const double u = score(k), factor = coefficient(0) + u * (coefficient(1) + u * coefficient(2));
    returns[k].chances[j] *= std::max(factor, 0.5);  // only far tails could reach this
  }
}

}  // namespace

int Columns::extent() const {
  const auto last = std::find_if(values_.rbegin(), values_.rend(), [](double x) { return x != 0; });
  return static_cast<int>((values_.rend() - last + width_ - 1) / width_);
}

Step::Step(const Bar& bar, const RatioAxis& ratios, const Beliefs& beliefs, Objective loss,
           double fineness, const Execution& execution)
    : beliefs_(beliefs), regimes_(bar.regimes), has_g_(loss == Objective::squared_log) {
  const QuadratureRule& rule = gauss_legendre(order);
  std::vector<double> nodes;
  for (const Panel panel : panels_of(bar, fineness)) {
    execution.report(0);
    const double width = panel.high - panel.low;
    for (int l = 0; l < order; ++l) {
      const double x = nodes.emplace_back(panel.low + width * rule.nodes[l]);
      PerRegime chances = bar.densities(x);
      for (double& chance : chances) chance *= width * rule.weights[l];
      returns_.push_back({loss == Objective::ratio ? std::expm1(x) : x, chances, {}, {}});
    }
    for (int block = 0; block * lanes < ratios.size(); ++block) {
      auto point = returns_.end() - order;
      for (Shift& shift : shifts_of(panel, rule, ratios, block, loss))
        point++->shifts.push_back(std::move(shift));
    }
  }
  for (int j = 0; j < regimes_; ++j) match_moments(returns_, nodes, bar, j);

  for (Return& point : returns_)
    for (int node = 0; node < beliefs.size(); ++node) {
      const PerRegime prior = hmm::predict(beliefs[node], bar.transition);
      Beliefs::Mix& mix =
          point.mixes.emplace_back(beliefs.mix(hmm::posterior(prior, point.chances.data())));
      for (double& weight : mix.v.weights) weight *= dot(prior, point.chances);
    }
}

LinearExpectations Step::expect_linear(int block, const Columns& later,
                                       std::vector<Lanes>& scratch) const {
  LinearExpectations result;
  for (int k = 0; k < returns(); ++k) {
    if (k % abreast == 0)
      shift_columns(&returns_[k], block, later, std::numeric_limits<int>::max(), scratch);
    vectorised<add_linear>(returns_[k], regimes_, has_g_, &scratch[k % abreast * later.width()],
                           result);
  }
  return result;
}

void Step::expect(int block, const Columns& later, int extent, std::vector<Lanes>& scratch,
                  std::vector<Lanes>& result) const {
  result.assign(beliefs_.size(), {});
  for (int k = 0; k < returns(); ++k) {
    if (returns_[k].shifts[block].first >= extent) continue;
    if (k % abreast == 0) shift_columns(&returns_[k], block, later, extent, scratch);
    vectorised<add_mixes>(returns_[k].mixes, beliefs_.u_points(), beliefs_.stride(),
                          &scratch[k % abreast * later.width()], result.data());
  }
}

}  // namespace ultimax::hidden
