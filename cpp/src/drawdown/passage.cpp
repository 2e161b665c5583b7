#include "drawdown/passage.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace ultimax::drawdown {
namespace {

// The first slab is 2^-15 of the shortest length over which u changes. The box scheme's relative
// error is a twelfth of the square of that: below 1e-10.
constexpr int levels_below_shortest_length = 15;

// The equation of a regime is u'' = advection u' + resistance (s - Q horizon) u.
double advection(const Question& question, int regime) {
  return 2 * question.model.log_drift(regime) * question.deepest / question.model.variance(regime);
}

double resistance(const Question& question, int regime) {
  return 2 * question.deepest * question.deepest /
         (question.model.variance(regime) * question.horizon);
}

// Keller's box scheme on one cell.
Slab thin_slab(const Question& question, Complex s, double width) {
  const int m = question.model.regimes();
  Slab slab{{m, m}, {m, m}, {m, m}, {m, m + 1}, {m, m + 1}};
  for (int i = 0; i < m; ++i) {
    const double mass = 0.5 * width * resistance(question, i);
    for (int j = 0; j < m; ++j) {
      slab.killing_low[i][j] =
          mass * ((i == j ? s : Complex()) - question.model.rate(i, j) * question.horizon);
      slab.transmission_low[i][j] = slab.transmission_high[i][j] = -0.5 * slab.killing_low[i][j];
    }
    slab.skew[i][i] = advection(question, i);
    slab.killing_low[i][m] = mass * s;
    slab.transmission_low[i][i] += 1 / width - 0.5 * advection(question, i);
    slab.transmission_high[i][i] += 1 / width + 0.5 * advection(question, i);
  }
  slab.killing_high = slab.killing_low;
  return slab;
}

// Fast switching would round s out of the diagonal, so that is rebuilt from the rows' sums, as in
// the algorithm of Grassmann, Taksar and Heyman.
void restore_diagonal(ComplexMatrix& killing) {
  const int m = killing.rows();
  for (int i = 0; i < m; ++i) {
    killing[i][i] = 0;
    killing[i][i] = killing[i][m] - std::accumulate(killing[i], killing[i] + m, Complex());
  }
}

Slab doubled(const Slab& half) {
  ComplexMatrix killed = half.killing_low, middle = half.transmission_low;
  killed.add(half.killing_high);
  middle.add(half.transmission_high);
  middle.add(killed);
  middle.factor();
  killed.solve(middle);
  ComplexMatrix passed = half.transmission_low, skewed = half.skew;
  passed.solve(middle);
  skewed.solve(middle);
  Slab whole{half.transmission_low * passed,
             {0, 0},
             half.skew * passed,
             half.killing_low,
             half.killing_high};
  whole.skew.add_product(half.transmission_high, skewed);
  whole.skew.flush();
  whole.transmission_low.flush();
  whole.transmission_high = whole.transmission_low;
  whole.transmission_high.add(whole.skew);
  whole.killing_low.add_product(half.transmission_low, killed);
  whole.killing_high.add_product(half.transmission_high, killed);
  restore_diagonal(whole.killing_low);
  restore_diagonal(whole.killing_high);
  return whole;
}

}  // namespace

int finest_level(const Question& question, double largest_s) {
  double steepest = 1;
  for (int j = 0; j < question.model.regimes(); ++j) {
    const double rate = largest_s + 2 * question.model.exit_rate(j) * question.horizon;
    steepest = std::max(
        steepest, std::abs(advection(question, j)) + std::sqrt(resistance(question, j) * rate));
  }
  return std::ilogb(steepest) + 1 + levels_below_shortest_length;
}

Slabs::Slabs(const Question& question, Complex s, int finest, const Execution& execution) {
  slabs_.reserve(finest);
  slabs_.push_back(thin_slab(question, s, std::ldexp(1.0, -finest)));
  while (std::ssize(slabs_) < finest) {
    execution.report(0);
    slabs_.push_back(doubled(slabs_.back()));
  }
}

Descent::Descent(const Question& question, Complex s, int finest, const Execution& execution)
    : slope_(question.model.regimes(), question.model.regimes()),
      weights_(1, question.model.regimes()),
      factors_(slope_),
      passed_(slope_),
      killed_(slope_) {
  // A gap that is lost in the rounding of one cell changes nothing, and its inverse may overflow.
  if (question.to_peak > std::ldexp(std::numeric_limits<double>::epsilon(), -finest)) {
    const int doublings = std::max(0, finest + std::ilogb(question.to_peak) + 1);
    Slab gap = thin_slab(question, s, std::ldexp(question.to_peak, -doublings));
    for (int k = 0; k < doublings; ++k) {
      execution.report(0);
      gap = doubled(gap);
    }
    cross(gap);
  }
  std::ranges::copy(question.probabilities, weights_[0]);
}

void Descent::cross(const Slab& slab) {
  killed_ = slope_;
  killed_.add(slab.killing_low);
  factors_ = passed_ = slab.transmission_low;
  factors_.add(killed_);
  factors_.factor();
  passed_.solve(factors_);
  killed_.solve(factors_);
  weights_ = weights_ * passed_;
  weights_.flush();
  for (int i = 0; i < slope_.rows(); ++i)
    std::copy_n(slab.killing_high[i], slope_.columns(), slope_[i]);
  slope_.add_product(slab.transmission_high, killed_);
}

Complex Descent::transform() const {
  return std::accumulate(weights_[0], weights_[0] + weights_.columns(), Complex());
}

}  // namespace ultimax::drawdown
