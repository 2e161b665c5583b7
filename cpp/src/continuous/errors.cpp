#include "continuous/errors.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace ultimax::continuous {
namespace {

// The start is of lower order, and its error lasts for these levels of the coarse march.
constexpr std::size_t start_levels = 4;

// Unlike std::max, this does not lose a NaN.
void raise(double& largest, double value) {
  largest = std::max(largest, std::isnan(value) ? infinity : value);
}

class Comparison {
 public:
  Comparison(const Problem& problem, const March& coarse, const March& fine, const Tuning& tuning)
      : is_absolute_(problem.has_absolute_error),
        tuning_(tuning),
        coarse_(coarse),
        fine_(fine),
        n_(static_cast<int>(coarse.nodes.size())),
        regimes_(static_cast<int>(coarse.levels[0].stop.size()) / n_),
        stride_(fine.nodes.size() > coarse.nodes.size() ? 2 : 1),
        errors_{std::vector<double>(n_), std::vector<double>(n_), {0, 0}} {}

  const Errors& errors() const { return errors_; }

  void at_nodes(const Level& rough, const Level& exact, bool at_start) {
    const double share = at_start ? tuning_.start_share : tuning_.smooth_share;
    had_edges_ |= !rough.edges.empty() || !exact.edges.empty();
    // When an edge comes or goes, the error peaks between the levels that are compared.
    const bool is_event = std::exchange(edges_, exact.edges.size()) != exact.edges.size();
    const double rough_share = is_event && !at_start ? tuning_.event_share : tuning_.rough_share;
    for (int j = 0; j < regimes_; ++j)
      for (int i = 0; i < n_; ++i) {
        const std::size_t k = j * n_ + i, l = j * fine_.nodes.size() + stride_ * i;
        const double in_stop = apart(rough.base + rough.stop[k], exact.base + exact.stop[l]);
        const double in_hold = apart(rough.base + rough.hold[k], exact.base + exact.hold[l]);
        raise(errors_.values[i], std::max(std::abs(in_stop), std::abs(in_hold)) * share);
        // What edges add to the error of V falls more slowly and less evenly.
        if (had_edges_) raise(errors_.values[i], std::abs(in_hold - in_stop) * rough_share);
      }
  }

  // BDF4 is not A-stable: where the drift far outruns the diffusion, the finer mesh can grow waves
  // a few cells long. That error is its own, so it counts in full. A fourth difference finds it.
  void ripples(const Level& rough, const Level& exact) {
    for (int j = 0; j < regimes_; ++j) {
      const auto gap = [&](int i) {
        return apart(rough.base + rough.stop[j * n_ + i],
                     exact.base + exact.stop[j * fine_.nodes.size() + stride_ * i]);
      };
      for (int i = 2; i + 2 < n_; ++i) {
        const double ripple =
            std::abs(gap(i - 2) - 4 * gap(i - 1) + 6 * gap(i) - 4 * gap(i + 1) + gap(i + 2)) / 16;
        raise(errors_.values[i], ripple);
        raise(errors_.ripple, ripple);
      }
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
        const double expected = exact.base + exact.hold[j * fine_.nodes.size() + 2 * i + 1];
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
    return (rough - exact) / (is_absolute_ ? 1 : exact);
  }

  bool is_absolute_;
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
  const bool halved = fine.levels.size() > coarse.levels.size();
  for (std::size_t k = 2; k < coarse.levels.size(); ++k) {
    const std::size_t same = halved ? 2 * k - 1 : k;
    compare.at_nodes(coarse.levels[k], fine.levels[same], k <= start_levels);
    // The waves last, so a few levels will do.
    if (k >= safeguards::levels_to_ripple && (coarse.levels.size() - 1 - k) % 8 == 0)
      compare.ripples(coarse.levels[k], fine.levels[same]);
    compare.between_nodes(coarse.levels[k], fine.levels[same]);
    compare.at_edges(coarse.levels[k], fine.levels[same], fine.levels[same - 1],
                     fine.levels[std::min(same + 1, fine.levels.size() - 1)]);
  }
  return compare.errors();
}

}  // namespace ultimax::continuous
