#include "ultimax/rule_table.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "support/checks.hpp"
#include "ultimax/limits.hpp"

namespace ultimax {
namespace {

// A block of dates whose sets have more pieces than this keeps only their outer ends.
constexpr std::size_t most_pieces = 8;

// Sorts the intervals, and joins those that touch.
void make_disjoint(StoppingSet& set) {
  if (set.size() < 2) return;
  std::ranges::sort(set, {}, &Interval::low);
  std::size_t last = 0;
  for (const Interval next : set) {
    if (next.low > set[last].high)
      set[++last] = next;
    else
      set[last].high = std::max(set[last].high, next.high);
  }
  set.resize(last + 1);
}

// A table's bytes for each date and regime, with room for its vectors to grow.
constexpr double bytes_per_set = 70;

void check_steps(int steps) {
  check_count("steps", steps, 1, limits::recursion_steps);
  check_memory("steps", bytes_per_set * steps, "use fewer steps");
}

void check_dates(const std::vector<double>& dates, int regimes) {
  check_count("regimes", regimes, 1, limits::regimes);
  if (dates.empty()) reject("dates must hold at least the deadline");
  check_count("steps * regimes", (std::ssize(dates) - 1) * regimes, 0, limits::rule_sets);
  check_memory("steps", bytes_per_set * regimes * dates.size(), "use fewer steps");
  for (std::size_t k = 0; k < dates.size(); ++k)
    if (!std::isfinite(dates[k]) || dates[k] < 0 || (k > 0 && dates[k] <= dates[k - 1]))
      reject("dates must be finite, not negative and rising, but date ", k, " is ", dates[k]);
}

void check_interval(Interval interval, double t, int regime) {
  if (!(interval.low >= 1))
    reject("a rule's boundary must be at least 1, not ", interval.low, " (at t = ", t,
           " in regime ", regime,
           "): it is the running maximum over the price, so 1 sells at once and inf never");
  if (!(interval.high >= interval.low))
    reject("a rule's interval must have low <= high, not (", interval.low, ", ", interval.high,
           ") (at t = ", t, " in regime ", regime, ")");
}

}  // namespace

std::vector<double> dates_from(double t, double horizon, int steps) {
  check_steps(steps);
  std::vector<double> dates;
  for (int k = next_date(checked_time(t, horizon), horizon, steps); k < steps; ++k)
    dates.push_back(k * horizon / steps);
  dates.push_back(horizon);
  return dates;
}

std::vector<double> dates_between(double t, double horizon, int steps) {
  check_steps(steps);
  t = checked_time(t, horizon);
  std::vector<double> dates(steps + 1, horizon);
  for (int k = 0; k < steps; ++k) dates[k] = t + k * (horizon - t) / steps;
  // Next to the horizon, several may round to the same number.
  dates.erase(std::unique(dates.begin(), dates.end()), dates.end());
  return dates;
}

RuleTable::RuleTable(std::vector<double> dates, int regimes, const Source& source,
                     const Execution& execution)
    : dates_(std::move(dates)), regimes_(regimes), levels_(1) {
  check_dates(dates_, regimes);
  const int steps = static_cast<int>(dates_.size()) - 1;
  for (int k = 0; k < steps; ++k) {
    execution.report(static_cast<double>(k) / steps);
    std::vector<StoppingSet> sets = source(k);
    if (std::ssize(sets) != regimes)
      reject("a rule needs a stopping set for each of ", regimes, " regimes, not ", sets.size());
    for (int j = 0; j < regimes; ++j) {
      for (Interval& interval : sets[j]) {
        check_interval(interval, dates_[k], j);
        interval = {std::log(interval.low), std::log(interval.high)};
      }
      make_disjoint(sets[j]);
      for (const auto [low, high] : sets[j]) {
        has_band_ |= std::isfinite(high);
        has_point_ |= std::isfinite(high) && low == high && k > 0;
      }
      levels_[0].append(sets[j]);
    }
  }
  while (std::ssize(levels_.back().starts) - 1 > regimes)
    levels_.push_back(join_pairs(levels_.back(), execution));
}

RuleTable::RuleTable(const std::vector<double>& dates, const Solution& solution,
                     const Execution& execution)
    : RuleTable(
          dates, solution.model().regimes(),
          [&](int index) { return solution.stopping_sets(dates[index]); }, execution) {}

Interval RuleTable::gap_around(int date, int regime, double z) const {
  constexpr double infinity = std::numeric_limits<double>::infinity();
  const Level& sets = levels_[0];
  const int set = date * regimes_ + regime;
  double below = -infinity;
  for (auto i = sets.starts[set]; i < sets.starts[set + 1]; ++i) {
    const auto [low, high] = sets.intervals[i];
    if (z <= high) return z < low ? Interval{below, low} : Interval{z, z};
    below = high;
  }
  return {below, infinity};
}

void RuleTable::Level::append(const StoppingSet& set) {
  check_count("the number of a rule's intervals", std::ssize(intervals) + std::ssize(set), 0,
              limits::rule_intervals);
  intervals.insert(intervals.end(), set.begin(), set.end());
  starts.push_back(static_cast<std::uint32_t>(intervals.size()));
}

RuleTable::Level RuleTable::join_pairs(const Level& fine, const Execution& execution) const {
  const int blocks = static_cast<int>(fine.starts.size() - 1) / regimes_;
  Level coarse;
  StoppingSet joined;
  for (int pair = 0; pair < blocks; pair += 2) {
    if (pair % 2048 == 0) execution.report(1);
    for (int j = 0; j < regimes_; ++j) {
      joined.clear();
      for (int block = pair; block < std::min(pair + 2, blocks); ++block) {
        const int set = block * regimes_ + j;
        joined.insert(joined.end(), fine.intervals.begin() + fine.starts[set],
                      fine.intervals.begin() + fine.starts[set + 1]);
      }
      make_disjoint(joined);
      if (joined.size() > most_pieces) joined = {{joined.front().low, joined.back().high}};
      coarse.append(joined);
    }
  }
  return coarse;
}

}  // namespace ultimax
