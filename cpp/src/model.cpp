#include "ultimax/model.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/checks.hpp"
#include "ultimax/limits.hpp"

namespace ultimax {
namespace {

void check_finite(const char* name, const std::vector<double>& values) {
  for (double value : values)
    if (!std::isfinite(value)) reject(name, " must hold finite numbers, not ", value);
}

void check_volatility(double sigma) {
  if (sigma <= 0) reject("volatility must be positive, not ", sigma);
  if (sigma >= limits::volatility)
    reject("volatility ", sigma, " looks like a percentage: write ", sigma / 100, " for ", sigma,
           " percent a year");
}

// By how much m entries, `stride` apart, miss `total` in sum, relative to their size.
double miss(const double* first, int stride, int m, double total) {
  double sum = 0, size = 0;
  for (int i = 0; i < m; ++i) {
    sum += first[i * stride];
    size += std::abs(first[i * stride]);
  }
  return sum == total ? 0 : std::abs(sum - total) / size;
}

void check_generator(const std::vector<double>& q, int m) {
  // A mistake is recognised even in figures that were copied to two or three places.
  constexpr double noise = 1e-7, rounding = 0.015;
  const auto worst_miss = [&](bool rows, double total) {
    double worst = 0;
    for (int j = 0; j < m; ++j)
      worst = std::max(worst, miss(&q[rows ? j * m : j], rows ? 1 : m, m, total));
    return worst;
  };
  const auto holds_shares_of = [&](double total) {
    return std::ranges::min(q) > -noise &&
           std::min(worst_miss(true, total), worst_miss(false, total)) < rounding;
  };
  for (int j = 0; j < m; ++j) {
    if (miss(&q[j * m], 1, m, 0) <= noise) continue;
    if (holds_shares_of(1) || holds_shares_of(100))
      reject("generator looks like a transition matrix, with ",
             holds_shares_of(1) ? "probabilities that sum to 1" : "percentages that sum to 100",
             ": use Model.from_transition_matrix, or give rates a year in rows that sum to 0");
    if (worst_miss(false, 0) < std::min(rounding, worst_miss(true, 0) / 10))
      reject(
          "generator looks transposed: its columns sum to 0, but its rows must. Entry [i][j] is "
          "the rate from regime i to regime j");
    reject("generator row ", j,
           " must sum to 0: make its diagonal entry minus the sum of the others");
  }
  for (int j = 0; j < m; ++j)
    for (int i = 0; i < m; ++i)
      if (i != j && q[j * m + i] < 0)
        reject("generator[", j, "][", i, "] is ", q[j * m + i],
               ", but a switching rate cannot be negative: only the diagonal is");
}

}  // namespace

Model::Model(std::vector<double> drift, std::vector<double> volatility,
             std::vector<double> generator)
    : drift_(std::move(drift)),
      volatility_(std::move(volatility)),
      generator_(std::move(generator)) {
  check_count("the number of regimes in drift", std::ssize(drift_), 1, limits::regimes);
  const int m = regimes();
  if (std::ssize(volatility_) != m)
    reject("drift has ", m, " entries but volatility has ", volatility_.size(),
           ": give one of each for every regime");
  if (generator_.empty() && m > 1)
    reject("generator is missing: ", m, " regimes need a ", m, " x ", m,
           " matrix of switching rates");
  if (generator_.empty()) generator_ = {0.0};
  if (std::ssize(generator_) != m * m)
    reject("generator must be ", m, " x ", m, " to match drift, but has ", generator_.size(),
           " entries");
  check_finite("drift", drift_);
  check_finite("volatility", volatility_);
  check_finite("generator", generator_);
  for (double sigma : volatility_) check_volatility(sigma);
  check_generator(generator_, m);

  // A row that misses 0 by rounding would leak probability at every step.
  for (int j = 0; j < m; ++j) {
    double& diagonal = generator_[j * m + j];
    diagonal = 0;
    for (int i = 0; i < m; ++i)
      if (i != j) diagonal -= generator_[j * m + i];
  }
}

Model Model::with_log_drift(double log_drift) const {
  Model result = *this;
  for (int j = 0; j < regimes(); ++j) result.drift_[j] = log_drift + 0.5 * variance(j);
  return result;
}

Model Model::reciprocal() const {
  Model result = *this;
  result.is_reciprocal_ = !is_reciprocal_;
  for (int j = 0; j < regimes(); ++j) {
    const double drift = variance(j) - drift_[j];
    result.drift_[j] = never_sells_early(j) && drift > 0 ? 0 : drift;
  }
  return result;
}

}  // namespace ultimax
