#include "continuous/obstacle.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <utility>

#include "continuous/contact.hpp"
#include "loss/table.hpp"
#include "support/simd.hpp"

namespace ultimax::continuous {
namespace {

// Relative differences below this are rounding, and do not change a decision.
constexpr double noise = 2e-15;

// In exact arithmetic, on a monotone scheme, only the first round would add stopping nodes.
// Forbidding it after a few rules out cycles.
constexpr int rounds_that_may_stop_more = 6, most_rounds = 100;

// Marks a node whose decision is about to change.
constexpr std::uint8_t freed = 2, caught = 3;

// At a node that stops, by the residual of its equation.
ULTIMAX_INLINE bool would_wait(double residual, double centre, double stop) {
  return residual < -noise * centre * std::abs(stop);
}

// At a node that waits.
ULTIMAX_INLINE bool would_stop(double stop, double best) {
  return best - stop > noise * std::abs(stop);
}

// Of a run of nodes with one decision, how many would take the other.
ULTIMAX_INLINE long long count_waiting(const double* residual, const double* centre,
                                       const double* stop, int begin, int end) {
  long long count = 0;
#pragma omp simd reduction(+ : count)
  for (int i = begin; i < end; ++i) count += would_wait(residual[i], centre[i], stop[i]);
  return count;
}

ULTIMAX_INLINE long long count_stopping(const double* stop, const double* best, int begin,
                                        int end) {
  long long count = 0;
#pragma omp simd reduction(+ : count)
  for (int i = begin; i < end; ++i) count += would_stop(stop[i], best[i]);
  return count;
}

// The first node after `begin` with the other decision, or `size`.
int end_of_run(const std::uint8_t* stopped, int begin, int size) {
  const void* found = std::memchr(stopped + begin, !stopped[begin], size - begin);
  return found ? static_cast<int>(static_cast<const std::uint8_t*>(found) - stopped) : size;
}

}  // namespace

Obstacle::Obstacle(const Problem& problem, std::span<const double> nodes)
    : problem_(problem),
      nodes_(nodes),
      choices_(problem.choices),
      breaks_(problem.breaks(nodes)),
      floors_(problem.error_floors(nodes)),
      ties_(nodes.size()),
      is_flat_(nodes.size()),
      right_(nodes.size() * choices_.size()),
      residual_(nodes.size()),
      scratch_(nodes.size()) {
  if (!problem.loss) return;
  // Where a loss has reached its highest value, stopping can only tie.
  const Loss::Table& table = problem.loss->table();
  const double highest_from = table.exponent == 0 ? table.level_from() : infinity;
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    const double z = problem.stretch(0) * nodes[i];
    const double cell = problem.stretch(0) * (nodes[std::max<std::size_t>(i, 1)] -
                                              nodes[std::max<std::size_t>(i, 1) - 1]);
    is_flat_[i] = table.rise_around(z, cell / 2) < noise;
    ties_[i] = z > highest_from + table.rounding(z)
                   ? infinity
                   : problem.tie * std::max(floors_[i], table.scale(z));
  }
}

std::vector<std::uint8_t> Obstacle::first_guess(std::span<const double> loss) const {
  std::vector<std::uint8_t> stopped;
  for (Choice choice : choices_)
    stopped.insert(stopped.end(), nodes_.size(), choice == Choice::always_stops);
  const double stretch = problem_.stretch(0);
  for (std::size_t i = 1; i + 1 < loss.size(); ++i) {
    const double before = stretch * (nodes_[i] - nodes_[i - 1]);
    const double after = stretch * (nodes_[i + 1] - nodes_[i]);
    const double below = (loss[i] - loss[i - 1]) / before, above = (loss[i + 1] - loss[i]) / after;
    for (int j = 0; j < std::ssize(choices_); ++j) {
      const Equation::Terms& terms = problem_.best.regimes[j];
      const double variance = problem_.model.variance(j);
      const double rate =
          (variance * (above - below) + terms.velocity * (below * after + above * before)) /
              (before + after) +
          terms.growth * loss[i];
      const double rounding = 100 * noise * std::abs(loss[i]) * variance / (before * after);
      // Past what is trusted, the last decision goes on.
      std::uint8_t* const decision = &stopped[j * nodes_.size() + i];
      decision[0] = decision[1] =
          std::isinf(floors_[i]) ? decision[-1] : (rate - rounding) * problem_.horizon > ties_[i];
    }
  }
  return stopped;
}

void Obstacle::predict(std::span<const Level> history, Level& level) const {
  if (history.size() < 3) return;
  const Level &last = history.back(), &before = history[history.size() - 2];
  const double ahead = (level.s - last.s) / (last.s - before.s);
  const int n = static_cast<int>(nodes_.size());
  for (int j = 0; j < std::ssize(choices_) && !last.edges.empty(); ++j) {
    const auto edges = last.edges_of(j);
    if (edges.empty() || !last.same_edges(before, j)) continue;
    std::uint8_t* stopped = &level.stopped[std::size_t{1} * j * n];
    for (std::size_t e = 0; e < edges.size(); ++e) {
      const double position =
          std::lerp(before.edges_of(j)[e].position, edges[e].position, 1 + ahead);
      // The contact node is the one nearest to the edge.
      const int direction = edges[e].direction;
      int i = edges[e].contact;
      const auto is_nearer = [&](int other) {
        return other > 0 && other < n - 1 &&
               std::abs(nodes_[other] - position) < std::abs(nodes_[i] - position);
      };
      for (; is_nearer(i + direction); i += direction) stopped[i] = 0;
      for (; is_nearer(i - direction); i -= direction) stopped[i - direction] = 1;
    }
  }
}

void Obstacle::solve(const Equations& equations, double weight, Elimination& elimination,
                     Level& level, const Execution& execution) {
  const int n = equations.nodes;
  const std::uint8_t* stopped = level.stopped.data();
  Changed changed = Changed::all();
  for (int round = 0; changed; ++round) {
    execution.report(0);
    for (int begin = 0, end, size = n * equations.regimes; begin < size; begin = end) {
      end = end_of_run(stopped, begin, size);
      const double* from = (stopped[begin] ? level.stop : equations.right).data();
      std::copy(from + begin, from + end, &right_[begin]);
    }
    elimination.solve(equations, stopped, right_.data(), level.best.data(), changed);
    changed = {};
    for (int j = 0; j < equations.regimes && round < most_rounds; ++j)
      if (is_undecided(choices_[j]))
        improve(equations, j, round < rounds_that_may_stop_more, level, changed);
  }
  for (int j = 0; j < equations.regimes; ++j) place_edges(equations, weight, j, level, changed);
  if (changed)
    elimination.solve_again(equations, stopped, right_.data(), level.best.data(), changed);
}

// Policy improvement.
void Obstacle::improve(const Equations& equations, int regime, bool may_stop_more, Level& level,
                       Changed& changed) {
  const int n = equations.nodes;
  const std::size_t first = std::size_t{1} * regime * n;
  const double *stop = &level.stop[first], *best = &level.best[first];
  const double* centre = &equations.own.centre[first];
  std::uint8_t* stopped = &level.stopped[first];
  equations.residual(regime, level.best.data(), scratch_.data(), residual_.data());
  bool some_wait = false, some_stop = false;
  for (int begin = 0, end; begin < n; begin = end) {
    end = end_of_run(stopped, begin, n);
    if (stopped[begin])
      some_wait |= vectorised<count_waiting>(residual_.data(), centre, stop, begin, end) > 0;
    else
      some_stop |= may_stop_more && vectorised<count_stopping>(stop, best, begin, end) > 0;
  }
  // Plain policy iteration frees one node a round. Carrying the elimination on into the stopping
  // set, as Brennan and Schwartz do, frees all that would follow.
  for (int direction = 1; some_wait && direction >= -1; direction -= 2) {
    const double* back = &equations.own.toward(-direction)[first];
    const double* ahead = &equations.own.toward(direction)[first];
    double influence = 0, change = 0;
    for (int i = direction > 0 ? 0 : n - 1; i >= 0 && i < n; i += direction) {
      const double residual = (stopped[i] ? residual_[i] : 0) - back[i] * change;
      if (stopped[i] && !would_wait(residual, centre[i], stop[i])) {
        influence = change = 0;
        continue;
      }
      if (stopped[i]) stopped[i] = freed;
      const double scale = 1 / (centre[i] - back[i] * influence);
      influence = ahead[i] * scale;
      change = residual * scale;
    }
  }
  if (some_stop) stop_more(stop, best, stopped);
  for (int i = n - 1; (some_wait || some_stop) && i >= 0; --i) {
    if (stopped[i] < freed) continue;
    stopped[i] = stopped[i] == caught;
    changed.add(i);
  }
}

// Marks each run of nodes that would stop, unless it would begin a new set for the sake of a tie.
void Obstacle::stop_more(const double* stop, const double* best, std::uint8_t* stopped) const {
  const int n = static_cast<int>(nodes_.size());
  for (int begin = 0, end; begin < n; begin = end + 1) {
    bool is_clear = begin > 0 && stopped[begin - 1];
    // Where the loss is flat, a set must not even grow for the sake of one.
    const auto would_join = [&](int i) {
      return would_stop(stop[i], best[i]) && (!is_flat_[i] || best[i] - stop[i] > ties_[i]);
    };
    for (end = begin; end < n && !stopped[end] && would_join(end); ++end)
      is_clear |= best[end] - stop[end] > ties_[end];
    if (is_clear || (end < n && stopped[end])) std::fill(stopped + begin, stopped + end, caught);
  }
  // But ties must not leave slivers of waiting between such a set and the peak or a break.
  for (int begin = 0, end; problem_.loss && begin < n; begin = end + 1) {
    bool all_would = true;
    for (end = begin; end < n && !stopped[end]; ++end)
      all_would &= is_flat_[end] && would_stop(stop[end], best[end]);
    const bool adjoins_a_set =
        (begin > 1 && stopped[begin - 2]) || (end + 1 < n && stopped[end + 1]);
    if (all_would && end < n && adjoins_a_set) std::fill(stopped + begin, stopped + end, caught);
  }
}

// Moves each edge from its node to its place between nodes, through the right side of the
// equations.
void Obstacle::place_edges(const Equations& equations, double weight, int regime, Level& level,
                           Changed& changed) {
  const int n = equations.nodes;
  const std::size_t first = std::size_t{1} * regime * n;
  const std::uint8_t* stopped = &level.stopped[first];
  for (int i = 0; (i = end_of_run(stopped, i, n)) < n && !std::isinf(floors_[i]);) {
    const int direction = stopped[i] ? 1 : -1, node = stopped[i] ? i : i - 1;
    FreeBoundary edge{regime, node, direction, nodes_[node], 0};
    // On a break there is no smooth pasting, and past one the gain is not smooth.
    int room = n;
    for (const Break& point : breaks_) {
      if (point.node == node) edge.on_break = point.a;
      if (const int apart = direction * (node - point.node); apart >= 0)
        room = std::min(room, apart - (point.is_jump && direction > 0));
    }
    const Correction correction =
        fit_contact(equations, weight, nodes_, level, room, edge, scratch_);
    edge.curvature /= std::max(floors_[node], std::abs(level.base + level.stop[first + node]));
    right_[first + node] += correction.at_contact;
    right_[first + node - direction] += correction.beside_contact;
    changed.add(i - 1);
    changed.add(i);
    // The two edges of a band one node wide must not cross.
    if (!level.edges.empty() && level.edges.back().regime == regime)
      edge.position = std::max(edge.position, level.edges.back().position);
    level.edges.push_back(edge);
  }
}

}  // namespace ultimax::continuous
