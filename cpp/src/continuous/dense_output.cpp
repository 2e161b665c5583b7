#include "continuous/dense_output.hpp"

#include <algorithm>
#include <utility>

#include "numerics/polynomial.hpp"
#include "numerics/vectors.hpp"

namespace ultimax::continuous {
namespace {

// One order above the steps' own, so that it adds nothing to their error.
constexpr int points = order + 2;

bool is_smooth(std::span<const Level> levels) {
  return std::ranges::all_of(levels, [&](const Level& level) {
    return level.edges.empty() && level.base == levels[0].base &&
           level.stopped == levels[0].stopped;
  });
}

Level interpolate(std::span<const Level> levels, double s, double stretch) {
  double nodes[points];
  std::ranges::transform(levels, nodes, &Level::s);
  const auto weights = lagrange_weights<points>(nodes, s);
  const std::vector<double> zeros(levels[0].stop.size());
  Level level{s, stretch, levels[0].base, zeros, zeros, levels[0].stopped, {}};
  for (int k = 0; k < points; ++k)
    for (const auto field : {&Level::stop, &Level::best})
      add_scaled(weights[k], (levels[k].*field).data(), (level.*field).data(), zeros.size());
  return level;
}

bool passes_a_node(const Level& before, const Level& after) {
  return !std::ranges::equal(before.edges, after.edges, {}, &FreeBoundary::contact,
                             &FreeBoundary::contact);
}

auto next_level(const March& march, double s) {
  const std::vector<Level>& levels = march.levels;
  return std::ranges::lower_bound(levels.begin() + 1, levels.end() - 1, s, {}, &Level::s);
}

}  // namespace

std::span<const Level> history_before(const Problem& problem, const March& march, double s) {
  const auto first = march.levels.begin(), next = next_level(march, s);
  // A very short step would only extrapolate, and misplace the edges. So it joins the one before,
  // unless that would carry it over an event.
  const bool is_short = next - first > 2 && s - next[-1].s < (next->s - next[-1].s) / 4 &&
                        !changes_shape(problem, next[-2], next[-1]) &&
                        !changes_shape(problem, next[-1], *next);
  return {first, next - is_short};
}

const Level& DenseOutput::at(double s, const Execution& execution) {
  const auto next = next_level(march_, s);
  if (next->s - s <= 1e-14 * s) return *next;
  if (const auto known = std::ranges::find(recent_, s, &Level::s); known != recent_.end())
    return *known;
  Level level = between(next - march_.levels.begin(), s, execution);
  if (recent_.size() < most_recent) return recent_.emplace_back(std::move(level));
  return recent_[oldest_++ % most_recent] = std::move(level);
}

Level DenseOutput::between(std::size_t next, double s, const Execution& execution) {
  if (s < 2 * march_.levels[1].s) {
    // This near the deadline, values change in proportion to s, and the edges stand still in xi.
    Level level = march_.levels[1];
    for (const auto field : {&Level::stop, &Level::best})
      for (std::size_t k = 0; k < level.stop.size(); ++k) {
        const double start = (march_.levels[0].*field)[k];
        (level.*field)[k] = start + ((level.*field)[k] - start) * (s / level.s);
      }
    level.s = s;
    level.stretch = problem_.stretch(s);
    return level;
  }
  const std::span<const Level> levels = march_.levels;
  // The first levels are too unevenly spaced to interpolate.
  if (const std::size_t end = std::min(next + points / 2, levels.size()); end >= points + 2)
    if (const auto around = levels.subspan(end - points, points); is_smooth(around))
      return interpolate(around, s, problem_.stretch(s));
  if (!stepper_) stepper_.emplace(problem_, march_.nodes);
  const std::span<const Level> history = history_before(problem_, march_, s);
  if (history.size() < order || !passes_a_node(history.back(), levels[next]))
    return stepper_->step(history, s, execution);
  // Such an edge is misplaced mostly by the very last step, and far less by two of half its length.
  std::vector<Level> last(history.end() - (order - 1), history.end());
  last.push_back(stepper_->step(history, (history.back().s + s) / 2, execution));
  return stepper_->step(last, s, execution);
}

}  // namespace ultimax::continuous
