#include "continuous/spacing.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "continuous/loss_problem.hpp"

namespace ultimax::continuous {
namespace {

// A slice needs 8 nodes between two breaks, and the widths are sampled a few times in each cell.
constexpr int least_cells = 8, points_per_cell = 3;
// Far above rounding, and far below the distance between two points.
constexpr double tie_margin = 1e-9;

// Whether waiting gains at the peak, though the node there stops: the edge is in the first cell.
// The two fields have the same slope there, so the gain follows from their equations.
bool hides_an_edge(const Problem& problem, const Level& level, int regime) {
  const Model& model = problem.model;
  const std::size_t nodes = level.stop.size() / model.regimes();
  if (!problem.stop || problem.loss || !level.stopped[regime * nodes]) return false;
  const Equation::Terms &stop = problem.stop->regimes[regime], &best = problem.best.regimes[regime];
  double gain = (problem.best.slope * (best.velocity - stop.velocity) + stop.growth - best.growth) *
                (level.base + level.stop[regime * nodes]);
  for (int l = 0; l < model.regimes(); ++l)
    gain += model.rate(regime, l) * (level.stop[l * nodes] - level.best[l * nodes]);
  return gain > 0;
}

int whole_cells(double count) { return std::max(least_cells, static_cast<int>(std::ceil(count))); }

}  // namespace

Spacing::Spacing(const Problem& problem, double fineness, double tol, const Tuning& tuning)
    : problem_(problem), tuning_(tuning), fineness_(fineness) {
  const Model& model = problem.model;
  const double end = std::sqrt(problem.horizon);
  double finest = infinity, widest = 0, carried = 0;
  if (problem.nearest_edge) finest = std::max(problem.nearest_edge, 5 * edge_height / end);
  for (const Equation* equation : problem.equations())
    for (int j = 0; j < model.regimes(); ++j) {
      const double sigma = model.volatility(j), variance = model.variance(j);
      const double velocity = equation->regimes[j].velocity;
      // Drift and switching each make a layer at xi = 0. These are twice their decay lengths.
      finest = std::min({finest, tuning.peak_scale * sigma,
                         tuning.drift_scale * variance / (std::abs(velocity) * end),
                         tuning.switch_scale * sigma / (end * std::sqrt(model.exit_rate(j) / 2))});
      widest = std::max(widest, sigma);
      carried = std::max(carried, (std::max(equation->slope, 0.0) * variance - velocity) * end);
    }
  const double top = carried + deviations_in_reach * widest + problem.fixed_reach / end;
  // As far as the drift carries the price, the fields fall like exp(-steepness z).
  const double far =
      std::max(tuning.far_scale / (end * std::max(problem.steepness(), 1.0)), widest);
  const double first_cell =
      std::max(safeguards::unseen_layer * tol, safeguards::thinnest_cell) / end;
  std::optional<LossCells> of_loss;
  anchors_ = {0};
  if (problem.loss) {
    of_loss.emplace(problem, fineness, tol);
    for (double a : problem.loss->breaks()) anchors_.push_back(std::log(a) / end);
  }
  const auto width_at = [&](double xi) {
    // A break spreads its layers as the peak does.
    const double away = of_loss ? of_loss->distance(xi * end) / end : xi;
    const double width = fineness * std::min(std::sqrt(finest * finest + away * away),
                                             far + std::max(0.0, away - carried));
    // Out of reach of those, only the loss itself is left to resolve.
    if (of_loss)
      return std::min(width + safeguards::most_cell_grading *
                                  std::max(0.0, away - carried - deviations_in_reach * widest),
                      of_loss->width(xi * end) / end);
    // On a mesh that stands still, the layer of width xi has a height of xi too, and the sources
    // fall like exp(-z). The error goes as that height times the width^4.
    if (problem.fixed_reach)
      return std::min({width, first_cell + fineness * std::pow(widest, 0.25) * std::pow(xi, 0.75),
                       fineness * std::exp(xi * end / 4) / end});
    return width;
  };
  const double last = std::max(top, anchors_.back() + deviations_in_reach * widest);
  for (double xi = 0;;) {
    points_.push_back(xi);
    widths_.push_back(width_at(xi));
    if (xi >= last) break;
    const auto anchor = std::ranges::upper_bound(anchors_, xi);
    const double step = widths_.back() / points_per_cell;
    xi = anchor != anchors_.end() && *anchor < xi + 1.5 * step ? *anchor : xi + step;
  }
  anchors_.push_back(points_.back());
  count_cells();
}

void Spacing::narrow(double low, double high, double width) {
  // The ends often lie on points, and rounding must not decide whether the next ones narrow too.
  low *= 1 + tie_margin;
  high *= 1 - tie_margin;
  auto k = std::max<std::ptrdiff_t>(std::ranges::upper_bound(points_, low) - points_.begin(), 1);
  for (--k; k < std::ssize(points_); ++k) {
    widths_[k] = std::min(widths_[k], width);
    if (points_[k] >= high) break;
  }
}

// A cell of width h at an edge costs about curvature * bend * h^3 in value, and s * bend * h^2 in
// the edge's place.
void Spacing::follow_edges(const March& march, double tol, double edge_tol) {
  const Model& model = problem_.model;
  const double horizon = problem_.horizon;
  constexpr double most_cells_on_the_way = 50;
  for (std::size_t k = 2; k < march.levels.size(); ++k) {
    const Level &level = march.levels[k], &before = march.levels[k - 1];
    if (level.s < problem_.resolved_from) continue;
    const bool is_start = k + 1 == march.levels.size();
    for (int j = 0; j < model.regimes(); ++j) {
      if (problem_.choices[j] != Choice::open) continue;
      const std::size_t origin = j * march.nodes.size();
      // An edge close to xi = 0 needs a few cells below it, unless it is within tolerance of 0.
      const double least = edge_tol / level.stretch;
      if (level.stopped[origin] != before.stopped[origin] || hides_an_edge(problem_, level, j))
        narrow(0, 0, least);
      const auto edges = level.edges_of(j);
      const bool has_past = k > 2 && level.same_edges(before, j);
      const auto earlier = has_past ? before.edges_of(j) : edges;
      for (std::size_t e = 0; e < edges.size(); ++e) {
        if (!is_followed(problem_, edges[e])) {
          // Its place does not matter, but the gain across one of its cells must be within tol.
          const int last = static_cast<int>(march.nodes.size()) - 1, contact = edges[e].contact;
          if (!edges[e].on_break)
            narrow(march.nodes[std::max(contact - 1, 0)], march.nodes[std::min(contact + 1, last)],
                   std::sqrt(tol / edges[e].curvature));
          continue;
        }
        const double xi = edges[e].position;
        const double speed = has_past ? level.speed(edges[e], before, earlier[e]) : 0;
        // One over the length in which W departs from a parabola. A moving edge has a thin layer.
        const double bend =
            level.stretch * (1 / level.s + std::sqrt(model.exit_rate(j))) / model.volatility(j);
        const double layer = tuning_.bend_of_speed * level.stretch * speed / model.variance(j);
        const double for_value =
            std::cbrt(tuning_.cell_for_value * tol / (edges[e].curvature * bend));
        const double shift = is_start ? 0 : tuning_.shift_share * speed * horizon * edge_shift;
        const double allowed = edge_tol * std::max(1.0, shift / edge_height);
        const double for_position =
            std::sqrt(tuning_.cell_for_place * allowed / (level.stretch * (bend + layer)));
        const auto [low, high] = std::minmax(xi, earlier[e].position);
        const double below = std::max(xi / tuning_.cells_below_edge, least);
        // An edge that falls to the peak in one step needs those few cells only where it ends.
        const double on_the_way = std::max(below, (high - low) / most_cells_on_the_way);
        narrow(low, high, std::min({for_value, for_position, on_the_way}));
        if (below < on_the_way) narrow(xi, xi, below);
      }
    }
  }
}

void Spacing::settle(int most_cells) {
  const double slope = std::min(tuning_.cell_grading * fineness_, safeguards::most_cell_grading);
  for (std::size_t k = 1; k < points_.size(); ++k)
    widths_[k] = std::min(widths_[k], widths_[k - 1] + slope * (points_[k] - points_[k - 1]));
  for (std::size_t k = points_.size() - 1; k > 0; --k)
    widths_[k - 1] = std::min(widths_[k - 1], widths_[k] + slope * (points_[k] - points_[k - 1]));
  count_cells();
  if (const double excess = counts_.back() / most_cells; excess > 1) {
    for (double& width : widths_) width *= excess;
    count_cells();
  }
}

void Spacing::count_cells() {
  counts_.assign(points_.size(), 0);
  for (std::size_t k = 1; k < points_.size(); ++k) {
    const double growth = widths_[k] / widths_[k - 1] - 1;
    counts_[k] = counts_[k - 1] + (points_[k] - points_[k - 1]) / widths_[k - 1] *
                                      (growth == 0 ? 1 : std::log1p(growth) / growth);
  }
}

std::pair<double, double> Spacing::counts_between(std::size_t anchor) const {
  const auto count_at = [&](double xi) {
    return counts_[std::ranges::lower_bound(points_, xi) - points_.begin()];
  };
  return {count_at(anchors_[anchor]), count_at(anchors_[anchor + 1])};
}

int Spacing::cells() const {
  int cells = 0;
  for (std::size_t anchor = 0; anchor + 1 < anchors_.size(); ++anchor) {
    const auto [low, high] = counts_between(anchor);
    cells += whole_cells(high - low);
  }
  return cells;
}

std::vector<double> Spacing::nodes(int parts) const {
  std::vector<double> result{0};
  std::size_t k = 0;
  for (std::size_t anchor = 0; anchor + 1 < anchors_.size(); ++anchor) {
    const auto [low, high] = counts_between(anchor);
    const int count = parts * whole_cells(high - low);
    for (int i = 1; i < count; ++i) {
      const double wanted = low + (high - low) * i / count;
      while (counts_[k + 1] <= wanted) ++k;
      const double slope = (widths_[k + 1] - widths_[k]) / (points_[k + 1] - points_[k]);
      const double past = wanted - counts_[k];
      result.push_back(points_[k] +
                       widths_[k] * (slope == 0 ? past : std::expm1(slope * past) / slope));
    }
    result.push_back(anchors_[anchor + 1]);
  }
  return result;
}

void Spacing::resample() {
  std::vector<double> points = nodes(points_per_cell), widths;
  std::size_t k = 0;
  for (double xi : points) {
    while (points_[k + 1] < xi) ++k;
    widths.push_back(
        std::lerp(widths_[k], widths_[k + 1], (xi - points_[k]) / (points_[k + 1] - points_[k])));
  }
  points_ = std::move(points);
  widths_ = std::move(widths);
}

}  // namespace ultimax::continuous
