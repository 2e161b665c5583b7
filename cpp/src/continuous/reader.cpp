#include "continuous/reader.hpp"

#include <algorithm>
#include <utility>

namespace ultimax::continuous {

const Level& Reader::at(double s, const Execution& execution) {
  const std::vector<Level>& levels = march_.levels;
  const auto next =
      std::ranges::lower_bound(levels.begin() + 1, levels.end() - 1, s, {}, &Level::s);
  if (next->s - s <= 1e-14 * s) return *next;
  if (const auto known = std::ranges::find(recent_, s, &Level::s); known != recent_.end())
    return *known;
  Level level = between({levels.begin(), next}, *next, s, execution);
  if (recent_.size() < most_recent) return recent_.emplace_back(std::move(level));
  return recent_[oldest_++ % most_recent] = std::move(level);
}

Level Reader::between(std::span<const Level> history, const Level& next, double s,
                      const Execution& execution) {
  if (s < 2 * march_.levels[1].s) {
    // This near the deadline, values are proportional to s and the edges stand still in xi.
    Level level = march_.levels[1];
    for (auto* field : {&level.stop, &level.hold})
      for (double& u : *field) u *= s / level.s;
    level.s = s;
    level.stretch = problem_.stretch(s);
    return level;
  }
  // A very short step would only extrapolate, and misplace the edges.
  if (history.size() > 2 && s - history.back().s < (next.s - history.back().s) / 4)
    history = history.first(history.size() - 1);
  if (!stepper_) stepper_.emplace(problem_, march_.nodes);
  return stepper_->step(history, s, execution);
}

}  // namespace ultimax::continuous
