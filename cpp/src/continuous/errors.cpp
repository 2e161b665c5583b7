#include "continuous/errors.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "continuous/stability.hpp"
#include "support/simd.hpp"

namespace ultimax::continuous {
namespace {

// The start is of lower order, and its error lasts for these levels of the coarse march.
constexpr std::size_t start_levels = 4;
// A front is a normal distribution function, and has all but ended this many deviations out.
constexpr double front_widths = 3;
// At first order the share would be 1. The search finds blurred fronts that converge more slowly.
constexpr double blurred_share = 1.5;

// Unlike std::max, this does not lose a NaN.
ULTIMAX_INLINE void raise(double& largest, double value) {
  const double known = value <= infinity ? value : infinity;
  largest = known > largest ? known : largest;
}

struct Row {
  Row(const Level& level, std::size_t first)
      : base(level.base), stop(&level.stop[first]), best(&level.best[first]) {}
  double base;
  const double *stop, *best;
};

// A distance at a node counts over the larger of its floor and `relative` times the field.
struct Norm {
  const double* floors;
  double relative;

  ULTIMAX_INLINE double operator()(double rough, double exact, int node) const {
    const double size = relative * std::abs(exact);
    return (rough - exact) / (size > floors[node] ? size : floors[node]);
  }
};

// The share of either field's distance that is taken for its error, and that of the gap between
// those distances. On a cell wider than `smoothed`, the gap counts in full.
struct Shares {
  double of_field, of_gap, smoothed;
  // With a loss, V shares the error of G only where it stops. Elsewhere its own is the gap.
  bool are_apart;
};

template <int stride>
ULTIMAX_INLINE void raise_row(Row rough, Row exact, int nodes, Norm norm, Shares shares,
                              const double* widths, double* errors) {
#pragma omp simd
  for (int i = 0; i < nodes; ++i) {
    const double in_stop = norm(rough.base + rough.stop[i], exact.base + exact.stop[stride * i], i);
    const double in_best = norm(rough.base + rough.best[i], exact.base + exact.best[stride * i], i);
    double error = errors[i];
    raise(error, std::abs(in_stop) * shares.of_field);
    raise(error, std::abs(in_best) * shares.of_field);
    const double gap = std::abs(in_best - in_stop),
                 own = shares.are_apart ? std::abs(in_best) : gap;
    raise(error, (own < gap ? own : gap) * (widths[i] > shares.smoothed ? 1 : shares.of_gap));
    errors[i] = error;
  }
}

using Values = std::vector<double> Level::*;

// The weights with which a slice reads the middle of a cell, from the node `first` on.
struct Midpoint {
  int first;
  std::array<double, Slice::Place::most_points> weights;
};

// Sets `middles` to what those give for a row.
ULTIMAX_INLINE void read_midpoints(std::span<const Midpoint> cells, const double* row,
                                   double* middles) {
  for (const Midpoint& cell : cells) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int k = 0; k < Slice::Place::most_points; ++k)
      sum += cell.weights[k] * row[cell.first + k];
    *middles++ = sum;
  }
}

// Level k of the coarser march is `rough`, and the finer one's level at that time is `exact`.
class Comparison {
 public:
  Comparison(const Problem& problem, const March& coarse, const March& fine, const Tuning& tuning)
      : problem_(problem),
        tuning_(tuning),
        coarse_(coarse),
        fine_(fine),
        n_(static_cast<int>(coarse.nodes.size())),
        regimes_(problem.model.regimes()),
        stride_(fine.nodes.size() > coarse.nodes.size() ? 2 : 1),
        errors_{std::vector<double>(n_), std::vector<double>(n_),
                std::vector<double>(coarse.levels.size())} {
    floors_ =
        problem.has_absolute_error ? std::vector(n_, 1.0) : problem.error_floors(coarse.nodes);
    for (int i = 0; i < n_; ++i)
      widths_.push_back(i + 1 < n_ ? coarse.nodes[i + 1] - coarse.nodes[i] : widths_.back());
    middles_.stop.resize(n_);
    middles_.best.resize(n_);
    // The weights are the same for any stretch.
    const double stretch = problem.stretch(1);
    for (double xi : coarse.nodes) slice_.z.push_back(stretch * xi);
    slice_.breaks = problem.breaks(coarse.nodes);
    for (int i = 0; stride_ == 2 && i + 1 < n_; ++i) {
      const Slice::Place at = slice_.place_at(stretch * fine.nodes[2 * i + 1]);
      const int first = std::min(static_cast<int>(at.first), n_ - at.most_points);
      Midpoint& cell = midpoints_.emplace_back(Midpoint{first, {}});
      std::copy_n(at.weights.begin(), at.points, &cell.weights[at.first - first]);
    }
  }

  const Errors& errors() const { return errors_; }

  // Compares the fields at the nodes, and what a reader would get in the middle of each cell.
  void in_values(std::size_t k) {
    const Level &rough = coarse_.levels[k], &exact = fine_.levels[same(k)];
    // At the start and at an event, the error peaks between the levels that are compared.
    const bool at_start = k <= start_levels;
    bool is_event = at_start;
    for (int j = 0; j < regimes_; ++j)
      is_event |= !exact.same_shape(fine_.levels[same(k - 1)], j, regimes_);
    // An edge that stands on a break leaves no kinks.
    const auto is_free = [](const FreeBoundary& edge) { return !edge.on_break; };
    has_decided_ |= std::ranges::any_of(rough.edges, is_free) ||
                    std::ranges::any_of(exact.edges, is_free) || (is_event && !at_start);
    const double share = at_start ? tuning_.rough_share : tuning_.smooth_share;
    if (stride_ == 2 && !rough.edges.empty()) rough.fill(slice_, coarse_.nodes);
    for (int j = 0; j < regimes_; ++j) {
      // What decisions add to the error of V falls more slowly and less evenly.
      const double of_gap = is_event ? 1 : tuning_.rough_share;
      const Shares shares{share, has_decided_ ? of_gap : 0,
                          has_decided_ ? smoothed_width(rough, j) : infinity,
                          problem_.loss.has_value()};
      const auto compare = [&](Row from, int count, int offset) {
        const Row to(exact, j * fine_.nodes.size() + offset);
        double* errors = errors_.values.data();
        if (stride_ == 1)
          vectorised<raise_row<1>>(from, to, count, norm(), shares, widths_.data(), errors);
        else
          vectorised<raise_row<2>>(from, to, count, norm(), shares, widths_.data(), errors);
      };
      raise(errors_.in_stop_at_peak, share * std::abs(distance(k, &Level::stop, j, 0)));
      compare(Row(rough, std::size_t{1} * j * n_), n_, 0);
      if (stride_ == 2) compare(Row(read_middles(rough, exact, j), 0), n_ - 1, 1);
      // Beside an edge the error depends on its place within a cell, by chance in either march,
      // so their distance counts in full.
      for (const FreeBoundary& edge : rough.edges_of(j))
        for (int i = std::max(edge.contact - 1, 0);
             i < std::min(edge.contact + 2, n_) && is_free(edge); ++i)
          raise(errors_.values[i],
                std::abs(distance(k, &Level::best, j, i) - distance(k, &Level::stop, j, i)));
    }
  }

  // A drift away from the peak carries the fields' first corner along, as a front that is only
  // sigma sqrt(tau) wide. While cells or steps blur that, the marches converge at first order
  // there, and the finer one's error is as large as their distance.
  void at_fronts(std::size_t k, const Equation& equation, Values field) {
    const std::vector<double>& xi = coarse_.nodes;
    const double s = coarse_.levels[k].s, before = coarse_.levels[k - 1].s;
    for (int j = 0; j < regimes_; ++j) {
      const auto front_at = [&](double root) {
        return -equation.regimes[j].velocity * root * root / problem_.stretch(root);
      };
      const double front = front_at(s);
      const double width = problem_.model.volatility(j) * s / problem_.stretch(s);
      if (front < width) continue;
      const auto above = std::lower_bound(xi.begin() + 1, xi.end() - 1, front);
      const double blur = std::max(above[0] - above[-1], front - front_at(before));
      const double share = std::min(blurred_share, std::pow(blur / (front_widths * width), 2));
      const double reach = front_widths * std::max(blur, width);
      auto i = static_cast<int>(std::ranges::lower_bound(xi, front - reach) - xi.begin());
      for (; i < n_ && xi[i] < front + reach; ++i)
        raise(errors_.values[i], share * std::abs(distance(k, field, j, i)));
    }
  }

  // The finer march can grow ripples: see stability.hpp. That error is its own, so it counts in
  // full. Whatever its length, such a wave has a period of about 6 of its steps. So if the coarser
  // march takes half as many, a fourth difference of the levels up to k is over 8 times its height.
  void ripples(std::size_t k, const Equation& equation, Values field) {
    constexpr std::array weights{1.0, -4.0, 6.0, -4.0, 1.0};
    const double s = coarse_.levels[k - 1].s, step = coarse_.levels[k].s - s;
    for (int j = 0; j < regimes_; ++j)
      for (int i = 1; i < n_; ++i) {
        if (!can_ripple(problem_, coarse_.nodes, s, step, equation, j, i)) continue;
        double difference = 0;
        for (std::size_t back = 0; back < weights.size(); ++back)
          difference += weights[back] * distance(k - back, field, j, i);
        raise(errors_.values[i], std::abs(difference) / 8);
        raise(errors_.ripple, std::abs(difference) / 8);
      }
  }

  // A moving edge may be off by as far as it moves in the promised shift of time, except at the
  // start, which is read most.
  void at_edges(std::size_t k) {
    const Level &rough = coarse_.levels[k], &exact = fine_.levels[same(k)];
    const Level& before = fine_.levels[same(k) - 1];
    const Level& after = fine_.levels[std::min(same(k) + 1, fine_.levels.size() - 1)];
    const double horizon = fine_.levels.back().s * fine_.levels.back().s;
    double& at_level = errors_.edges_by_level[k];
    for (int j = 0; j < regimes_ && !exact.edges.empty(); ++j) {
      if (!exact.same_edges(rough, j) || !exact.same_edges(before, j) ||
          !exact.same_edges(after, j))
        continue;
      const auto edges = exact.edges_of(j), theirs = rough.edges_of(j), past = before.edges_of(j);
      for (std::size_t e = 0; e < edges.size(); ++e) {
        if (!is_followed(problem_, edges[e])) continue;
        const double speed = after.s == exact.s
                                 ? 0
                                 : std::max(exact.speed(edges[e], before, past[e]),
                                            after.speed(after.edges_of(j)[e], exact, edges[e]));
        const double shift = speed * edge_shift * horizon;
        const double error = tuning_.edge_share * exact.stretch *
                             std::abs(edges[e].position - theirs[e].position) /
                             std::max(1.0, shift / edge_height);
        raise(errors_.edges[theirs[e].contact], error);
        raise(at_level, error);
      }
    }
  }

 private:
  // An edge leaves a kink at each node that it passes. Those are smoothed out on cells up to this
  // wide, and on none if the drift carries them off first.
  double smoothed_width(const Level& level, int regime) const {
    if (problem_.choices[regime] != Choice::open) return infinity;
    const double sigma = problem_.model.volatility(regime);
    const double drift = std::abs(problem_.best.regimes[regime].velocity) * level.s;
    return drift > front_widths * sigma ? 0 : sigma;
  }

  // One regime's fields, as a slice of the coarser march gives them in the middle of each cell.
  const Level& read_middles(const Level& rough, const Level& exact, int j) {
    middles_.base = rough.base;
    vectorised<read_midpoints>(midpoints_, &rough.stop[j * n_], middles_.stop.data());
    vectorised<read_midpoints>(midpoints_, &rough.best[j * n_], middles_.best.data());
    // Where its stencil would cross an edge, a slice reads V in another way.
    constexpr int points = Slice::Place::most_points;
    for (const FreeBoundary& edge : rough.edges_of(j))
      for (int i = std::max(edge.contact - points, 0); i < std::min(edge.contact + points, n_ - 1);
           ++i) {
        if (edge.on_break || edge.contact < midpoints_[i].first ||
            edge.contact >= midpoints_[i].first + points)
          continue;
        const std::uint8_t* stopped = &exact.stopped[j * fine_.nodes.size() + 2 * i];
        middles_.best[i] = middles_.stop[i];
        if (stopped[0] && stopped[1] && stopped[2]) continue;
        const Slice::Place at = slice_.place_at(rough.stretch * fine_.nodes[2 * i + 1]);
        middles_.best[i] = std::min(slice_.best_field(at, j) - rough.base, middles_.stop[i]);
      }
    return middles_;
  }

  std::size_t same(std::size_t k) const {
    return fine_.levels.size() > coarse_.levels.size() ? 2 * k - 1 : k;
  }

  double distance(std::size_t k, Values field, int regime, int node) const {
    const Level &rough = coarse_.levels[k], &exact = fine_.levels[same(k)];
    return norm()(rough.base + (rough.*field)[regime * n_ + node],
                  exact.base + (exact.*field)[regime * fine_.nodes.size() + stride_ * node], node);
  }

  Norm norm() const { return {floors_.data(), problem_.has_absolute_error ? 0.0 : 1.0}; }

  const Problem& problem_;
  const Tuning& tuning_;
  const March &coarse_, &fine_;
  int n_, regimes_, stride_;
  bool has_decided_ = false;
  std::vector<double> floors_, widths_;
  std::vector<Midpoint> midpoints_;
  Level middles_;
  Slice slice_;
  Errors errors_;
};

}  // namespace

Errors estimate_errors(const Problem& problem, const March& coarse, const March& fine,
                       const Tuning& tuning) {
  Comparison compare(problem, coarse, fine, tuning);
  for (std::size_t k = 2; k < coarse.levels.size(); ++k) {
    // The last level that is not resolved still bears on the dates after it.
    if (coarse.levels[std::min(k + 1, coarse.levels.size() - 1)].s < problem.resolved_from)
      continue;
    compare.in_values(k);
    compare.at_edges(k);
    const auto compare_field = [&](const Equation& equation, Values field) {
      compare.at_fronts(k, equation, field);
      // The waves last, so a few levels will do.
      if (k >= safeguards::levels_to_ripple && (coarse.levels.size() - 1 - k) % 8 == 0)
        compare.ripples(k, equation, field);
    };
    if (problem.stop) compare_field(*problem.stop, &Level::stop);
    if (!problem.always_stops()) compare_field(problem.best, &Level::best);
  }
  return compare.errors();
}

}  // namespace ultimax::continuous
