#include "ultimax/fit.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "fit/chain.hpp"
#include "fit/climb.hpp"
#include "fit/likelihood.hpp"
#include "fit/passes.hpp"
#include "support/checks.hpp"
#include "support/parallel.hpp"
#include "ultimax/limits.hpp"

namespace ultimax {
namespace fit {
namespace {

constexpr int em_steps = 4, most_steps = 300;
constexpr double rough_tolerance = 1e-3, tolerance_a_bar = 1e-10;
constexpr std::size_t pieces = 20, piece_bars = 1000;

// From the first regime to the last: the factor in the deviation, the fall in the mean (in typical
// returns), and the rate of leaving at each end.
struct Start {
  double widening, fall, first_exit, last_exit;
};
constexpr std::array<Start, 8> starts{{{2.5, 0, 0.02, 0.02},
                                       {2, 0, 0.002, 0.002},
                                       {4, 0.3, 0.01, 0.2},
                                       {2.5, 0, 0.5, 0.5},
                                       {3, 0, 0.1, 0.01},
                                       {1.1, 0.5, 0.02, 0.02},
                                       {1.2, 1.5, 0.05, 0.5},
                                       {1.2, -1.5, 0.05, 0.5}}};

BarModel model_from(const Start& start, int m, double mean, double typical) {
  BarModel model;
  for (int j = 0; j < m; ++j) {
    const double place = m > 1 ? j / (m - 1.0) : 0.5;
    const double exit = start.first_exit * std::pow(start.last_exit / start.first_exit, place);
    // The regime that is left least holds most bars, so it is nearest to the whole series.
    const double offset = place - start.first_exit / (start.first_exit + start.last_exit);
    model.mean.push_back(mean - typical * start.fall * offset);
    model.deviation.push_back(typical * std::pow(start.widening, offset * std::sqrt(m - 1.0)));
    for (int i = 0; i < m; ++i) model.rates.push_back(i == j ? 0 : exit / (m - 1));
  }
  return model;
}

// Evenly spread pieces of a long series: one stretch could miss a regime.
std::vector<double> sample_of(std::span<const double> returns) {
  if (returns.size() <= pieces * piece_bars) return {returns.begin(), returns.end()};
  std::vector<double> sample;
  for (std::size_t k = 0; k < pieces; ++k) {
    const auto piece =
        returns.subspan((returns.size() - piece_bars) * k / (pieces - 1), piece_bars);
    sample.insert(sample.end(), piece.begin(), piece.end());
  }
  return sample;
}

Point after_em(Likelihood& likelihood, BarModel model) {
  Point point = likelihood.at(std::move(model));
  for (int step = 0; step < em_steps; ++step) point = likelihood.at(std::move(point.after_em));
  return point;
}

// The best of the local maxima that the starts lead to, roughly.
BarModel explore(std::span<const double> returns, int m, double prior_bars,
                 const Execution& execution) {
  const double mean = Moments::of(returns).mean;
  // Unlike the standard deviation, this hardly feels a crash.
  double typical = 0;
  for (double x : returns) typical += 1.25 * std::abs(x - mean) / returns.size();

  struct End {
    std::pair<bool, double> merit;
    BarModel model;
  };
  std::vector<End> ends(m > 1 ? starts.size() : 1);
  const int team = team_size(execution, returns.size() * m / 1000.0);
  parallel_for(execution, team, std::ssize(ends), [&](std::ptrdiff_t k, const Execution& within) {
    Likelihood likelihood(returns, m, prior_bars, within);
    Point end = after_em(likelihood, model_from(starts[k], m, mean, typical));
    end = climb(likelihood, std::move(end), rough_tolerance, most_steps);
    // A prior bounds the likelihood, and then the highest maximum is the answer.
    const bool sound = prior_bars > 0 || !likelihood.has_collapsed(end);
    ends[k] = {{sound && std::isfinite(end.value), end.value}, std::move(end.model)};
  });
  return std::ranges::max_element(ends, {}, &End::merit)->model;
}

BarModel by_rising_deviation(const BarModel& model) {
  std::vector<int> order(model.regimes());
  std::iota(order.begin(), order.end(), 0);
  // Not stable_sort, whose code in libstdc++ 12 Clang 19 warns of.
  std::ranges::sort(order, {}, [&](int j) { return std::pair{model.deviation[j], j}; });
  BarModel sorted;
  for (int i : order) {
    sorted.mean.push_back(model.mean[i]);
    sorted.deviation.push_back(model.deviation[i]);
    for (int j : order) sorted.rates.push_back(model.rates[i * model.regimes() + j]);
  }
  return sorted;
}

bool varies(std::span<const double> returns) {
  return std::ranges::adjacent_find(returns, std::ranges::not_equal_to{}) != returns.end();
}

void check_returns(std::span<const double> returns) {
  for (double x : returns)
    if (!std::isfinite(x)) reject("log returns must be finite, not ", x);
}

void check(const BarModel& model, std::span<const double> returns) {
  const int m = model.regimes();
  check_count("regimes", m, 1, limits::fitted_regimes);
  if (std::ssize(model.deviation) != m || std::ssize(model.rates) != m * m)
    reject("a model of ", m, " means needs as many deviations, and ", m * m, " rates");
  check_returns(returns);
}

}  // namespace
}  // namespace fit

BarFit fit_bars(std::span<const double> returns, int regimes, double prior_bars,
                const Execution& execution) {
  using namespace fit;
  check_count("regimes", regimes, 1, limits::fitted_regimes);
  check_returns(returns);
  if (!varies(returns)) reject("the log returns are all equal, so they have no volatility to fit");

  const std::vector<double> sample = sample_of(returns);
  const std::span<const double> explored = varies(sample) ? sample : returns;
  const BarModel best = explore(explored, regimes, prior_bars, execution);
  Likelihood likelihood(returns, regimes, prior_bars, execution);
  // A sample can be far from the whole, and EM is the safer way to cover a distance.
  Point top = explored.size() < returns.size() ? after_em(likelihood, best) : likelihood.at(best);
  top = climb(likelihood, std::move(top), tolerance_a_bar * returns.size(), most_steps);
  return {by_rising_deviation(top.model), likelihood.has_collapsed(top)};
}

double filter_bars(const BarModel& model, std::span<const double> returns,
                   std::span<double> probabilities, const Execution& execution) {
  using namespace fit;
  check(model, returns);
  const std::size_t m = model.regimes();
  if (probabilities.size() != (returns.size() + 1) * m)
    reject("probabilities must have one row more than there are returns");
  const double log_likelihood = filter(model, Chain(model), returns, probabilities, execution);
  for (auto row = probabilities.begin(); row != probabilities.end(); row += m) {
    const double total = std::accumulate(row, row + m, 0.0);
    for (std::size_t j = 0; j < m; ++j) row[j] /= total;
  }
  return log_likelihood;
}

std::vector<double> filter_next_bar(const BarModel& model, std::span<const double> last,
                                    std::span<const double> returns, std::span<double> posteriors) {
  fit::check(model, returns);
  if (std::ssize(last) != model.regimes() || posteriors.size() != returns.size() * last.size())
    reject("last must have an entry for each regime, and posteriors such a row for each return");
  return fit::filter_step(model, last.data(), returns, posteriors.data());
}

// Forward differences of the exact score, which stay valid at a rate of 0.
Curvature curvature_at(const BarModel& model, std::span<const double> returns, double prior_bars,
                       const Execution& execution) {
  using namespace fit;
  check(model, returns);
  const int m = model.regimes(), size = m * (m + 1);
  Likelihood likelihood(returns, m, prior_bars, execution);
  Curvature result{likelihood.at(model).score, {}};
  for (int k = 0; k < size; ++k) {
    Parameters moved = parameters_of(model);
    const double unit = k < m       ? model.deviation[k]
                        : k < 2 * m ? 1
                                    : moved[k] + 1.0 / returns.size();
    const double step = 1e-5 * unit;
    moved[k] += step;
    const Parameters score = likelihood.at(model_of(moved, m)).score;
    for (int i = 0; i < size; ++i)
      result.information.push_back((result.score[i] - score[i]) / step);
  }
  return result;
}

}  // namespace ultimax
