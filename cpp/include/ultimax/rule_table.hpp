// A selling rule written out: for each date and regime, the intervals of a in which to sell.
// Whatever is unsold at the last date, the deadline, is sold then.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "ultimax/execution.hpp"
#include "ultimax/solution.hpp"

namespace ultimax {

// The dates k * horizon / steps, from the first that is not before t.
std::vector<double> dates_from(double t, double horizon, int steps);

// `steps` equal steps from t itself to the horizon.
std::vector<double> dates_between(double t, double horizon, int steps);

class RuleTable {
 public:
  // Returns the stopping set of each regime at dates[index]. Intervals may overlap, in any order.
  using Source = std::function<std::vector<StoppingSet>(int index)>;

  // `dates` rise from the start to the deadline. `source` is called for all but the last, in order.
  RuleTable(std::vector<double> dates, int regimes, const Source& source,
            const Execution& execution = {});

  // The solution's own rule.
  RuleTable(const std::vector<double>& dates, const Solution& solution,
            const Execution& execution = {});

  const std::vector<double>& dates() const { return dates_; }
  int regimes() const { return regimes_; }

  // Whether the rule sells at z = log a, on a date before the deadline.
  bool sells(int date, int regime, double z) const { return may_sell(date, 0, regime, z, z); }

  // False only if no z in [low, high] sells on any date that equals `date` but for its last
  // `level` bits. The level is at most the bit width of the last date before the deadline.
  bool may_sell(int date, int level, int regime, double low, double high) const {
    const Level& sets = levels_[level];
    const int set = (date >> level) * regimes_ + regime;
    for (auto i = sets.starts[set]; i < sets.starts[set + 1]; ++i)
      if (low <= sets.intervals[i].high) return high >= sets.intervals[i].low;
    return false;
  }

  // On one date, the nearest z at or below this one that sells, and the nearest at or above it.
  // Where there is none, it is infinite.
  Interval gap_around(int date, int regime, double z) const;

  // Whether some interval has an upper end, so that a path could leave it before the next date.
  bool has_band() const { return has_band_; }
  // Whether, after the first date, some interval is a single point.
  bool has_point() const { return has_point_; }

 private:
  // Sets of log a, indexed [block of dates][regime] and stored end to end.
  struct Level {
    std::vector<std::uint32_t> starts{0};
    std::vector<Interval> intervals;
    void append(const StoppingSet& set);
  };

  Level join_pairs(const Level& fine, const Execution& execution) const;

  std::vector<double> dates_;
  int regimes_;
  bool has_band_ = false, has_point_ = false;
  std::vector<Level> levels_;  // level l covers the stopping sets of 2^l dates at a time
};

}  // namespace ultimax
