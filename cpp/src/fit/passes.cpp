#include "fit/passes.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

#include "numerics/filter.hpp"
#include "numerics/normal.hpp"
#include "support/simd.hpp"
#include "ultimax/limits.hpp"

namespace ultimax::fit {
namespace {

constexpr int block = 256;
constexpr std::ptrdiff_t bars_between_reports = 256 * block;

// Fills densities[regime][bar], over the greatest of each bar, so that a crash cannot underflow.
// Returns the log of all that was divided out.
ULTIMAX_INLINE double relative_densities(const BarModel& model, const double* returns, int count,
                                         double* __restrict densities) {
  const int regimes = model.regimes();
  double greatest[block];
  for (int t = 0; t < count; ++t) greatest[t] = -HUGE_VAL;
  for (int j = 0; j < regimes; ++j) {
    const double mean = model.mean[j], precision = 1 / model.deviation[j];
    const double log_peak = std::log(normal_peak * precision);
    for (int t = 0; t < count; ++t) {
      const double d = (returns[t] - mean) * precision, log = log_peak - 0.5 * d * d;
      densities[j * block + t] = log;
      greatest[t] = log > greatest[t] ? log : greatest[t];
    }
  }
  for (int j = 0; j < regimes; ++j)
    for (int t = 0; t < count; ++t)
      densities[j * block + t] = floored_exp(densities[j * block + t] - greatest[t]);
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (int t = 0; t < count; ++t) sum += greatest[t];
  return sum;
}

template <int size>
std::array<double, size> fixed(const double* values) {
  std::array<double, size> result;
  for (int i = 0; i < size; ++i) result[i] = values[i];
  return result;
}

std::vector<double> list(std::span<const double> values) { return {values.begin(), values.end()}; }

template <int m>
std::array<hmm::Weights<m>, m> transition_of(const Chain& chain) {
  std::array<hmm::Weights<m>, m> result;
  for (int i = 0; i < m; ++i) result[i] = fixed<m>(&chain.transition()[i * m]);
  return result;
}

// Calls `call` with the number of regimes as a constant, so that their loops unroll.
template <int m = 1, class Call>
auto with_regimes(int regimes, Call call) {
  if constexpr (m < limits::fitted_regimes)
    if (regimes > m) return with_regimes<m + 1>(regimes, call);
  return call.template operator()<m>();
}

}  // namespace

double filter(const BarModel& model, const Chain& chain, std::span<const double> returns,
              std::span<double> weights, const Execution& execution) {
  return with_regimes(model.regimes(), [&]<int m>() {
    const auto transition = transition_of<m>(chain);
    std::ranges::copy(chain.stationary(), weights.begin());

    // Dividing at every bar would double the time that each waits for the last.
    constexpr int lift = 256;
    constexpr double low = 0x1p-256;
    double log_likelihood = 0, densities[m * block];
    const std::ptrdiff_t bars = std::ssize(returns);
    for (std::ptrdiff_t first = 0; first < bars; first += block) {
      if (first % bars_between_reports == 0) execution.report(1.0 * first / bars);
      const int count = static_cast<int>(std::min<std::ptrdiff_t>(block, bars - first));
      log_likelihood += vectorised<relative_densities>(model, &returns[first], count, densities);
      auto weight = fixed<m>(&weights[first * m]);
      int lifts = 0;
      for (int t = 0; t < count; ++t) {
        weight = hmm::update(hmm::predict(weight, transition), densities + t, block);
        if (hmm::total(weight) < low) [[unlikely]] {
          for (double& w : weight) w /= low;
          ++lifts;
        }
        for (int j = 0; j < m; ++j) weights[(first + t + 1) * m + j] = weight[j];
      }
      log_likelihood -= lifts * lift * std::numbers::ln2;
    }
    return log_likelihood + std::log(hmm::total(fixed<m>(&weights[bars * m])));
  });
}

std::vector<double> filter_step(const BarModel& model, const double* last,
                                std::span<const double> returns, double* posteriors) {
  return with_regimes(model.regimes(), [&]<int m>() {
    const auto prior = hmm::predict(fixed<m>(last), transition_of<m>(Chain(model)));
    double densities[m * block];
    for (const double x : returns) {
      vectorised<relative_densities>(model, &x, 1, densities);
      posteriors = std::ranges::copy(hmm::posterior(prior, densities, block), posteriors).out;
    }
    return list(prior);
  });
}

// This form of the backward pass needs no densities, and the scale of each row of weights cancels.
Expected smooth(const BarModel& model, const Chain& chain, std::span<const double> returns,
                std::span<const double> weights, const Execution& execution) {
  return with_regimes(model.regimes(), [&]<int m>() {
    const auto transition = transition_of<m>(chain);
    const auto mean = fixed<m>(model.mean.data());
    const std::ptrdiff_t count = std::ssize(returns);
    auto smoothed = fixed<m>(&weights[count * m]);
    const double total = hmm::total(smoothed);
    for (double& share : smoothed) share /= total;

    std::array<double, m> bars{}, sum{}, squares{};
    std::array<double, m * m> by_transition{};
    for (std::ptrdiff_t end = count; end > 0; end -= bars_between_reports) {
      execution.report(1 - 1.0 * end / count);
      for (auto t = end - 1; t >= std::max<std::ptrdiff_t>(end - bars_between_reports, 0); --t) {
        const auto weight = fixed<m>(&weights[t * m]);
        auto surprise = hmm::predict(weight, transition);
        for (int j = 0; j < m; ++j) {
          const double d = returns[t] - mean[j];
          bars[j] += smoothed[j];
          sum[j] += smoothed[j] * d;
          squares[j] += smoothed[j] * d * d;
          surprise[j] = smoothed[j] * (1 / surprise[j]);
        }
        for (int i = 0; i < m; ++i) {
          double ahead = transition[i][0] * surprise[0];
          for (int j = 1; j < m; ++j) ahead += transition[i][j] * surprise[j];
          for (int j = 0; j < m; ++j) by_transition[i * m + j] += weight[i] * surprise[j];
          smoothed[i] = weight[i] * ahead;
        }
      }
    }
    for (int j = 0; j < m; ++j) smoothed[j] /= chain.stationary()[j];
    return Expected{list(bars), list(sum), list(squares), list(by_transition), list(smoothed)};
  });
}

}  // namespace ultimax::fit
