#include "ultimax/lookback.hpp"

#include <algorithm>
#include <atomic>
#include <optional>
#include <utility>

#include "continuous/solver.hpp"
#include "lookback/contract.hpp"
#include "lookback/quote.hpp"
#include "lookback/tangents.hpp"
#include "support/bulk.hpp"
#include "support/checks.hpp"
#include "ultimax/limits.hpp"

namespace ultimax {
namespace {

using continuous::SolvedProblem;
using lookback::Contract;
using lookback::Quote;
using lookback::Tangents;

// Derivatives lose about two digits, so the Greeks come from a solve at least this fine.
constexpr double european_greeks_tol = 1e-8, american_greeks_tol = 1e-7;

// Calls load(date) once for each date, the latest first, and then read(what it returned, k) for
// each point there.
template <class Time, class Load, class Read>
void by_date(std::size_t count, Time time, double horizon, const Execution& execution, Load load,
             Read read) {
  auto points = filled<std::pair<double, std::size_t>>(count, {}, execution);
  for (std::size_t k = 0; k < count; ++k) {
    execution.report_sometimes(k);
    points[k] = {checked_time(time(k), horizon), k};
  }
  sort_by(
      points, [](const auto& point) { return std::pair(-point.first, point.second); }, execution);
  for (std::size_t n = 0; n < count;) {
    const double date = points[n].first;
    execution.report(0);
    for (const auto loaded = load(date); n < count && points[n].first == date; ++n) {
      execution.report_sometimes(n);
      read(loaded, points[n].second);
    }
  }
}

}  // namespace

struct Lookback::Solutions {
  Solutions(Contract checked, double tolerance, const Execution& execution)
      : contract(std::move(checked)),
        tol(tolerance),
        solved(std::make_shared<SolvedProblem>(contract.may_exercise_early()
                                                   ? contract.american_problem()
                                                   : contract.extreme_problem(),
                                               tol, execution)) {}
  ~Solutions() { delete kept_tangents.load(); }

  std::vector<StoppingSet> stopping_sets(double date) const {
    if (date == contract.horizon) return {contract.rates.size(), StoppingSet{{1, infinity}}};
    if (solved->problem().stop) return std::vector<StoppingSet>(contract.rates.size());
    return solved->stopping_sets(date);
  }

  // Two threads may both make them. Neither waits, so a fork leaves no lock held.
  const Tangents& tangents(const Execution& execution) const {
    if (const Tangents* kept = kept_tangents.load()) return *kept;
    const double finer = solved->problem().stop ? european_greeks_tol : american_greeks_tol;
    const bool can_refine = finer < tol && solved->on_target();
    auto made = std::make_unique<const Tangents>(
        contract,
        can_refine ? std::make_shared<SolvedProblem>(solved->problem(), finer, execution) : solved,
        execution);
    const Tangents* other = nullptr;
    return kept_tangents.compare_exchange_strong(other, made.get()) ? *made.release() : *other;
  }

  Contract contract;
  double tol;
  std::shared_ptr<const SolvedProblem> solved;
  mutable std::atomic<const Tangents*> kept_tangents = nullptr;
};

Lookback::Lookback(const Model& model, double horizon, Terms terms, double tol,
                   const Execution& execution) {
  Contract contract{std::move(terms), model, horizon};
  contract.check();
  continuous::check_tolerance(tol);
  check_count("threads", execution.threads, 0, limits::threads);
  solutions_ = std::make_shared<Solutions>(std::move(contract), tol, execution);
}

double Lookback::error_estimate() const { return solutions_->solved->extrapolated().error; }
bool Lookback::on_target() const { return solutions_->solved->on_target(); }

std::vector<double> Lookback::prices(std::span<const State> states,
                                     const Execution& execution) const {
  const Contract& contract = solutions_->contract;
  for (std::size_t k = 0; k < states.size(); ++k) {
    execution.report_sometimes(k);
    contract.check(states[k]);
  }
  auto result = filled(states.size(), 0.0, execution);
  by_date(
      states.size(), [&](std::size_t k) { return states[k].t; }, contract.horizon, execution,
      [&](double date) -> std::optional<Quote> {
        if (date == contract.horizon) return {};
        return Quote(contract, *solutions_->solved, date, execution);
      },
      [&](const std::optional<Quote>& quote, std::size_t k) {
        result[k] = quote ? quote->price(contract.struck(states[k]))
                          : std::max(contract.payoff(states[k]), 0.0);
      });
  return result;
}

std::vector<Lookback::Greeks> Lookback::greeks(std::span<const State> states,
                                               const Execution& execution) const {
  const Contract& contract = solutions_->contract;
  for (std::size_t k = 0; k < states.size(); ++k) {
    execution.report_sometimes(k);
    contract.check(states[k]);
    if (checked_time(states[k].t, contract.horizon) == contract.horizon)
      reject("an option has no Greeks at expiry: t must be below the horizon of ",
             contract.horizon);
  }
  const Tangents& tangents = solutions_->tangents(execution);
  continuous::TangentMarch march = tangents.start();
  auto result = filled(states.size(), Greeks{}, execution);
  by_date(
      states.size(), [&](std::size_t k) { return states[k].t; }, contract.horizon, execution,
      [&](double date) {
        Quote quote(contract, tangents.solved(), date, execution);
        quote.drop_thin_cells();
        return std::pair{std::move(quote), tangents.load(date, march, execution)};
      },
      [&](const auto& loaded, std::size_t k) {
        const State state = contract.struck(states[k]);
        const Slice::Place at = loaded.second[0].place(lookback::ratio(state));
        const auto by = [&](Tangents::Parameter parameter) {
          return loaded.second[parameter].best_field(at, state.regime);
        };
        result[k] = loaded.first.greeks(state, by(Tangents::volatility), by(Tangents::rate));
      });
  return result;
}

StoppingSet Lookback::stop_intervals(double t, int regime) const {
  check_regime(solutions_->contract.model, regime);
  return solutions_->stopping_sets(checked_time(t, solutions_->contract.horizon))[regime];
}

std::vector<double> Lookback::boundaries(std::span<const double> t, std::span<const int> regime,
                                         const Execution& execution) const {
  if (t.size() != regime.size()) reject("t and regime must have the same length");
  for (std::size_t k = 0; k < regime.size(); ++k) {
    execution.report_sometimes(k);
    check_regime(solutions_->contract.model, regime[k]);
  }
  auto result = filled(t.size(), 0.0, execution);
  by_date(
      t.size(), [&](std::size_t k) { return t[k]; }, solutions_->contract.horizon, execution,
      [&](double date) { return solutions_->stopping_sets(date); },
      [&](const std::vector<StoppingSet>& sets, std::size_t k) {
        result[k] = sets[regime[k]].empty() ? infinity : sets[regime[k]].front().low;
      });
  return result;
}

}  // namespace ultimax
