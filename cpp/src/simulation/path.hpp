// One path of the log price, and where each of some rules sells on it.
//
// The path is drawn from switch to switch. Between switches it is a Brownian bridge, which is split
// at a decision date only while it could reach a stopping set. So n dates cost about log n draws.
// A rule that is watched also sells between the dates, at the bridge's first passage into its set.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>

#include "simulation/random.hpp"
#include "ultimax/simulate.hpp"

namespace ultimax {

template <std::size_t RuleCount>
class PathSampler {
 public:
  using Rules = std::array<const RuleTable*, RuleCount>;

  PathSampler(const Model& model, const Rules& rules, const Simulation& simulation, Random random)
      : model_(model),
        rules_(rules),
        simulation_(simulation),
        dates_(rules[0]->dates().data()),
        steps_(static_cast<int>(rules[0]->dates().size()) - 1),
        first_log_price_(-std::log(simulation.a)),
        random_(random) {
    // The dates alone serve a threshold, since a path that passes one tends to stay beyond it.
    // But a loss may jump there, and then the least overshoot counts in full.
    for (std::size_t rule = 0; rule < RuleCount; ++rule)
      if (simulation.decide_at_switches && (simulation.loss || rules[rule]->has_band()))
        watched_ |= 1u << rule;
  }

  // Draws a path. Returns, for each rule, the log of the peak over the sale price, less that of the
  // starting a. If only their difference matters, it may return zeros for two that are equal.
  std::array<double, RuleCount> draw(bool only_difference) {
    Point now{dates_[0], first_log_price_};
    peak_ = 0;
    regime_ = simulation_.regime;
    holding_ = (1u << RuleCount) - 1;
    if (steps_ > 0) decide(0, now);

    const double deadline = dates_[steps_];
    for (int date = 0; now.t < deadline;) {  // `date` is the latest one passed
      if (only_difference && sold_together()) return {};
      const double rate = model_.exit_rate(regime_);
      const double end =
          rate > 0 ? std::min(now.t + random_.exponential() / rate, deadline) : deadline;
      variance_ = model_.variance(regime_);
      const Point next{end, now.x + model_.log_drift(regime_) * (end - now.t) +
                                std::sqrt(variance_ * (end - now.t)) * random_.normal()};
      const int last = holding_ ? last_date_before(end, date) : date;
      cross(now, next, date + 1, last);
      now = next;
      date = last;
      if (end < deadline) {
        regime_ = next_regime();
        if (simulation_.decide_at_switches) decide(date, now);
      }
    }

    std::array<double, RuleCount> logs;
    for (std::size_t rule = 0; rule < RuleCount; ++rule)
      logs[rule] = peak_ + (first_log_price_ - (holds(rule) ? now.x : sale_[rule]));
    return logs;
  }

  // On the last path, if there is one rule.
  double sale_time() const { return holding_ ? dates_[steps_] : sale_time_; }

 private:
  // A time, and the log of the price over the starting peak.
  struct Point {
    double t, x;
  };

  // A bridge passes each end of its likely range with probability exp(-rarity) = 2e-9. Even then
  // the only effect is that a sale may come later than the rule says.
  static constexpr double rarity = 20;
  static constexpr double infinity = std::numeric_limits<double>::infinity();

  bool holds(std::size_t rule) const { return holding_ >> rule & 1; }
  bool watches(std::size_t rule) const { return (holding_ & watched_) >> rule & 1; }

  // Two rules that sold at one price differ by nothing, whatever follows.
  bool sold_together() const { return RuleCount == 2 && !holding_ && sale_[0] == sale_.back(); }

  void sell(std::size_t rule, Point now) {
    sale_[rule] = now.x;
    sale_time_ = now.t;
    holding_ &= ~(1u << rule);
  }

  void decide(int date, Point now) {
    for (std::size_t rule = 0; rule < RuleCount; ++rule)
      if (holds(rule) && rules_[rule]->sells(date, regime_, peak_ - now.x)) sell(rule, now);
  }

  // Follows the bridge between two points, deciding on the dates `first` to `last` between them.
  void cross(Point from, const Point to, int first, const int last) {
    while (first <= last && holding_) {
      const int level = std::bit_width(static_cast<unsigned>(first ^ last));
      if (!may_sell(from, to, first, level)) return raise_peak(from, to);
      // Splitting at the roundest date keeps each part within one of the table's blocks.
      const int date = level > 0 ? last >> (level - 1) << (level - 1) : last;
      const Point middle = bridge_point(from, to, dates_[date]);
      if (first < date)
        cross(from, middle, first, date - 1);
      else
        step(from, middle, first - 1);
      decide(date, middle);
      from = middle;
      first = date + 1;
    }
    step(from, to, last);
  }

  // Follows a bridge that lies between `date` and the next.
  ULTIMAX_INLINE void step(Point from, Point to, int date) {
    if (holding_ & watched_)
      watch(from, to, date);
    else
      raise_peak(from, to);
  }

  // Until a sale, z stays in a gap of the stopping sets, or between the peak and a set. The bridge
  // is halved until only one end of that range is within reach, which leaves one fixed barrier.
  void watch(Point from, const Point to, int date) {
    while (holding_ & watched_) {
      const Interval gap = gap_around(date, peak_ - from.x), range = likely_range(from, to);
      const bool may_rise = range.low <= std::max(gap.low, 0.0), may_fall = range.high >= gap.high;
      const double half_time = 0.5 * (from.t + to.t);
      if (may_rise && may_fall && gap.low < gap.high && from.t < half_time && half_time < to.t) {
        const Point middle = bridge_point(from, to, half_time);
        watch(from, middle, date);
        from = middle;
        continue;
      }
      if (!may_fall && !(may_rise && gap.low >= 0)) break;
      const double z = may_fall ? gap.high : gap.low, barrier = peak_ - z;
      const double side = may_fall ? 1 : -1;
      const double before = side * (from.x - barrier), after = side * (to.x - barrier);
      // A bridge that misses its barrier cannot have passed the peak either.
      if (gap.low < gap.high &&
          2 * before * after > variance_ * (to.t - from.t) * random_.exponential())
        return;
      from = {from.t + passage_time(before, std::abs(after), to.t - from.t), barrier};
      from.t = std::min(from.t, to.t);
      for (std::size_t rule = 0; rule < RuleCount; ++rule)
        if (watches(rule) && rules_[rule]->sells(date, regime_, z)) sell(rule, from);
    }
    raise_peak(from, to);
  }

  // The range of z in which no watched rule sells.
  Interval gap_around(int date, double z) const {
    Interval gap{-infinity, infinity};
    for (std::size_t rule = 0; rule < RuleCount; ++rule) {
      if (!watches(rule)) continue;
      const auto [low, high] = rules_[rule]->gap_around(date, regime_, z);
      gap = {std::max(gap.low, low), std::min(gap.high, high)};
    }
    return gap;
  }

  // When a bridge first touches a barrier, given that it does, from the distances of its two ends.
  // The time before over the time after is inverse Gaussian, drawn as by Michael, Schucany and
  // Haas.
  double passage_time(double before, double after, double duration) {
    if (before <= 0) return 0;
    const double normal = random_.normal();
    const double noise = variance_ * duration * normal * normal / (2 * before);
    const double root = after + noise + std::sqrt(noise * (noise + 2 * after));
    const bool early = random_.uniform() * (root + after) <= root;
    return duration * before / (before + (early ? root : after * after / root));
  }

  // The bridge's maximum exceeds its mid-level by this much with probability exp(-exponent).
  ULTIMAX_INLINE double reach(Point from, Point to, double exponent) const {
    const double rise = to.x - from.x;
    return 0.5 * std::sqrt(rise * rise + 2 * variance_ * (to.t - from.t) * exponent);
  }

  // Of z along the bridge. It starts below 0 if the peak is within reach.
  ULTIMAX_INLINE Interval likely_range(Point from, Point to) const {
    const double centre = 0.5 * (from.x + to.x), radius = reach(from, to, rarity);
    return {peak_ - (centre + radius), std::max(peak_, centre + radius) - (centre - radius)};
  }

  ULTIMAX_INLINE bool may_sell(Point from, Point to, int date, int level) const {
    const auto [low, high] = likely_range(from, to);
    for (std::size_t rule = 0; rule < RuleCount; ++rule) {
      if (holds(rule) && rules_[rule]->may_sell(date, level, regime_, low, high)) return true;
      // Up to `date`, the sets of the date before it are still in force.
      if (watches(rule) && rules_[rule]->may_sell(date - 1, 0, regime_, low, high)) return true;
    }
    return false;
  }

  ULTIMAX_INLINE Point bridge_point(Point from, Point to, double t) {
    const double share = (t - from.t) / (to.t - from.t);
    const double spread = std::sqrt(variance_ * share * (to.t - t));
    return {t, from.x + share * (to.x - from.x) + spread * random_.normal()};
  }

  // The bridge passes the peak if a standard exponential variable exceeds gap / scale.
  ULTIMAX_INLINE void raise_peak(Point from, Point to) {
    const double gap = 2 * (peak_ - from.x) * (peak_ - to.x), scale = variance_ * (to.t - from.t);
    if (gap > Random::largest_exponential * scale) return;
    const double u = random_.uniform();
    // -log u <= (1 - u) / sqrt(u), which settles most of the rest without a logarithm.
    const double bound = (1 - u) * scale;
    if (gap * std::abs(gap) * u > bound * bound) return;
    peak_ = std::max({peak_, to.x, 0.5 * (from.x + to.x) + reach(from, to, -std::log(u))});
  }

  // The last date before t, or `passed` if that is later.
  int last_date_before(double t, int passed) const {
    if (t <= dates_[passed + 1]) return passed;
    // Dates are usually evenly spaced.
    const double share = (t - dates_[0]) / (dates_[steps_] - dates_[0]);
    const int guess = std::min(static_cast<int>(share * steps_), steps_ - 1);
    if (dates_[guess] < t && t <= dates_[guess + 1]) return guess;
    return static_cast<int>(std::lower_bound(dates_ + passed, dates_ + steps_, t) - dates_) - 1;
  }

  int next_regime() {
    if (model_.regimes() == 2) return 1 - regime_;
    double remaining = random_.uniform() * model_.exit_rate(regime_);
    int next = regime_;
    for (int j = 0; j < model_.regimes() && remaining >= 0; ++j) {
      if (model_.rate(regime_, j) <= 0) continue;
      next = j;
      remaining -= model_.rate(regime_, j);
    }
    return next;
  }

  const Model& model_;
  const Rules rules_;
  const Simulation& simulation_;
  const double* const dates_;
  const int steps_;
  const double first_log_price_;
  Random random_;
  unsigned watched_ = 0;  // a bit for each rule that may sell between the dates

  // The path so far.
  int regime_ = 0;
  double variance_ = 0, peak_ = 0, sale_time_ = 0;
  unsigned holding_ = 0;  // a bit for each rule that has not sold
  std::array<double, RuleCount> sale_{};
};

}  // namespace ultimax
