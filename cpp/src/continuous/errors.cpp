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

// Raises each node's error to a share of either field's distance, and of the gap between those.
template <int stride>
ULTIMAX_INLINE void raise_row(Row rough, Row exact, int nodes, bool is_absolute, double share,
                              double gap_share, double* errors) {
  const double relative = !is_absolute, absolute = is_absolute;
#pragma omp simd
  for (int i = 0; i < nodes; ++i) {
    const double stop = exact.base + exact.stop[stride * i];
    const double best = exact.base + exact.best[stride * i];
    const double in_stop = (rough.base + rough.stop[i] - stop) / (absolute + relative * stop);
    const double in_best = (rough.base + rough.best[i] - best) / (absolute + relative * best);
    double error = errors[i];
    raise(error, std::abs(in_stop) * share);
    raise(error, std::abs(in_best) * share);
    raise(error, std::abs(in_best - in_stop) * gap_share);
    errors[i] = error;
  }
}

class Comparison {
 public:
  Comparison(const Problem& problem, const March& coarse, const March& fine, const Tuning& tuning)
      : problem_(problem),
        tuning_(tuning),
        coarse_(coarse),
        fine_(fine),
        n_(static_cast<int>(coarse.nodes.size())),
        regimes_(static_cast<int>(coarse.levels[0].stop.size()) / n_),
        stride_(fine.nodes.size() > coarse.nodes.size() ? 2 : 1),
        errors_{std::vector<double>(n_), std::vector<double>(n_), {0, 0}} {}

  const Errors& errors() const { return errors_; }

  // The level of the finer march that is level k of the coarser.
  std::size_t same(std::size_t k) const {
    return fine_.levels.size() > coarse_.levels.size() ? 2 * k - 1 : k;
  }

  void at_nodes(const Level& rough, const Level& exact, bool at_start) {
    const double share = at_start ? tuning_.start_share : tuning_.smooth_share;
    had_edges_ |= !rough.edges.empty() || !exact.edges.empty();
    // When an edge comes or goes, the error peaks between the levels that are compared.
    const bool is_event = std::exchange(edges_, exact.edges.size()) != exact.edges.size();
    const double rough_share = is_event && !at_start ? tuning_.event_share : tuning_.rough_share;
    // What edges add to the error of V falls more slowly and less evenly.
    const double gap_share = had_edges_ ? rough_share : 0;
    const bool is_absolute = problem_.has_absolute_error;
    for (std::size_t j = 0; j < static_cast<std::size_t>(regimes_); ++j) {
      const Row from(rough, j * n_), to(exact, j * fine_.nodes.size());
      double* errors = errors_.values.data();
      if (stride_ == 1)
        vectorised<raise_row<1>>(from, to, n_, is_absolute, share, gap_share, errors);
      else
        vectorised<raise_row<2>>(from, to, n_, is_absolute, share, gap_share, errors);
    }
  }

  // The finer march can grow ripples: see stability.hpp. That error is its own, so it counts in
  // full. Whatever its length, such a wave has a period of about 6 of its steps. So if the coarser
  // march takes half as many, a fourth difference of the levels up to k is over 8 times its height.
  void ripples(std::size_t k, const Equation& equation, std::vector<double> Level::* field) {
    constexpr std::array weights{1.0, -4.0, 6.0, -4.0, 1.0};
    const double s = coarse_.levels[k - 1].s, step = coarse_.levels[k].s - s;
    for (int j = 0; j < regimes_; ++j)
      for (int i = 1; i < n_; ++i) {
        if (!can_ripple(problem_, coarse_.nodes, s, step, equation, j, i)) continue;
        double difference = 0;
        for (std::size_t back = 0; back < weights.size(); ++back) {
          const Level &rough = coarse_.levels[k - back], &exact = fine_.levels[same(k - back)];
          difference += weights[back] *
                        apart(rough.base + (rough.*field)[j * n_ + i],
                              exact.base + (exact.*field)[j * fine_.nodes.size() + stride_ * i]);
        }
        raise(errors_.values[i], std::abs(difference) / 8);
        raise(errors_.ripple, std::abs(difference) / 8);
      }
  }

  // Near an edge V is not smooth, and interpolation can be worse than the nodes suggest.
  void between_nodes(const Level& rough, const Level& exact) {
    if (stride_ == 1 || (rough.edges.empty() && exact.edges.empty())) return;
    near_edge_.assign(n_, false);
    for (const Level* level : {&rough, &exact})
      for (const FreeBoundary& edge : level->edges) {
        const int node = level == &rough ? edge.contact : edge.contact / 2;
        for (int i = std::max(node - 1, 0); i < std::min(node + 1, n_ - 1); ++i)
          near_edge_[i] = true;
      }
    rough.fill(slice_, coarse_.nodes);
    for (int i = 0; i < n_; ++i) {
      if (!near_edge_[i]) continue;
      const Slice::Place at = slice_.place(std::exp(rough.stretch * fine_.nodes[2 * i + 1]));
      for (int j = 0; j < regimes_; ++j) {
        const std::uint8_t* stopped = &exact.stopped[j * fine_.nodes.size() + 2 * i];
        if (stopped[0] && stopped[1] && stopped[2]) continue;
        const double expected = exact.base + exact.best[j * fine_.nodes.size() + 2 * i + 1];
        raise(errors_.values[i],
              std::abs(
                  apart(std::min(slice_.best_field(at, j), slice_.stop_field(at, j)), expected)) *
                  tuning_.between_share);
      }
    }
  }

  // A moving edge may be off by as far as it moves in the promised shift of time, except at the
  // start, which is read most. One with almost no gain beside it is ill-conditioned, and is
  // discounted.
  void at_edges(const Level& rough, const Level& exact, const Level& before, const Level& after) {
    const double horizon = fine_.levels.back().s * fine_.levels.back().s;
    double& at_level = errors_.edges_by_level.emplace_back();
    for (int j = 0; j < regimes_ && !exact.edges.empty(); ++j) {
      if (!exact.same_shape(rough, j) || !exact.same_shape(before, j) ||
          !exact.same_shape(after, j))
        continue;
      const auto edges = exact.edges_of(j), theirs = rough.edges_of(j), past = before.edges_of(j);
      for (std::size_t e = 0; e < edges.size(); ++e) {
        const double speed = after.s == exact.s
                                 ? 0
                                 : std::max(exact.speed(edges[e], before, past[e]),
                                            after.speed(after.edges_of(j)[e], exact, edges[e]));
        const double shift = tuning_.shift_share * speed * edge_shift * horizon;
        const double flatness =
            tuning_.flat_edge * exact.stretch * exact.stretch / edges[e].curvature;
        const double error = tuning_.edge_share * exact.stretch *
                             std::abs(edges[e].position - theirs[e].position) /
                             (std::max(1.0, shift / edge_height) + flatness * flatness);
        raise(errors_.edges[theirs[e].contact], error);
        raise(at_level, error);
      }
    }
  }

 private:
  double apart(double rough, double exact) const {
    return (rough - exact) / (problem_.has_absolute_error ? 1 : exact);
  }

  const Problem& problem_;
  const Tuning& tuning_;
  const March &coarse_, &fine_;
  int n_, regimes_, stride_;
  std::vector<bool> near_edge_;
  bool had_edges_ = false;
  std::size_t edges_ = 0;
  Slice slice_;
  Errors errors_;
};

}  // namespace

Errors estimate_errors(const Problem& problem, const March& coarse, const March& fine,
                       const Tuning& tuning) {
  Comparison compare(problem, coarse, fine, tuning);
  for (std::size_t k = 2; k < coarse.levels.size(); ++k) {
    const std::size_t same = compare.same(k);
    compare.at_nodes(coarse.levels[k], fine.levels[same], k <= start_levels);
    // The waves last, so a few levels will do.
    if (k >= safeguards::levels_to_ripple && (coarse.levels.size() - 1 - k) % 8 == 0) {
      if (problem.stop) compare.ripples(k, *problem.stop, &Level::stop);
      compare.ripples(k, problem.best, &Level::best);
    }
    compare.between_nodes(coarse.levels[k], fine.levels[same]);
    compare.at_edges(coarse.levels[k], fine.levels[same], fine.levels[same - 1],
                     fine.levels[std::min(same + 1, fine.levels.size() - 1)]);
  }
  return compare.errors();
}

}  // namespace ultimax::continuous
