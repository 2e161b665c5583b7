#include "continuous/tangent.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/vectors.hpp"
#include "support/simd.hpp"

namespace ultimax::continuous {
namespace {

// An edge counts as at least this share of a cell from a node that waits, to keep weights finite.
constexpr double least_gap = 0.05;

double edge_beyond(const FreeBoundary& edge, std::span<const double> nodes) {
  const double near = nodes[edge.contact - edge.direction], cell = nodes[edge.contact] - near;
  return near + cell * std::max((edge.position - near) / cell, least_gap);
}

// result = right - own u - from.
ULTIMAX_INLINE void residual_less(const Equations& equations, const double* u, const double* from,
                                  double* result) {
  const RowsOf<const double> own(equations.own);
  const double *lower = own.lower, *centre = own.centre, *upper = own.upper;
  const double* right = equations.right.data();
  const std::size_t n = equations.nodes;
  for (std::size_t first = 0; first < equations.right.size(); first += n) {
    const std::size_t last = first + n - 1;
    result[first] =
        right[first] - centre[first] * u[first] - upper[first] * u[first + 1] - from[first];
#pragma omp simd
    for (std::size_t k = first + 1; k < last; ++k)
      result[k] = right[k] - lower[k] * u[k - 1] - centre[k] * u[k] - upper[k] * u[k + 1] - from[k];
    result[last] = right[last] - centre[last] * u[last] - from[last];
  }
}

ULTIMAX_INLINE void pin(const std::uint8_t* stopped, const double* stop, std::size_t size,
                        double* right) {
#pragma omp simd
  for (std::size_t k = 0; k < size; ++k) {
    const double pinned = stop[k], free = right[k];
    right[k] = stopped[k] ? pinned : free;
  }
}

// The rate at which stop - best would grow at an inner node, were it zero in the node's regime.
double gain_rate(const Problem& problem, std::span<const double> nodes, const Level& level,
                 int regime, std::size_t i) {
  const Equation::Terms &stop = problem.stop->regimes[regime], &best = problem.best.regimes[regime];
  const double* u = &level.stop[regime * nodes.size()];
  const double slope = (u[i + 1] - u[i - 1]) / (level.stretch * (nodes[i + 1] - nodes[i - 1]));
  double rate =
      (stop.velocity - best.velocity) * slope + (stop.growth - best.growth) * (level.base + u[i]);
  for (int l = 0; l < problem.model.regimes(); ++l)
    if (const std::size_t k = l * nodes.size() + i; l != regime)
      rate += problem.model.rate(regime, l) * (level.stop[k] - level.best[k]);
  return rate;
}

bool all_choose(const Problem& problem, Choice choice) {
  return std::ranges::count(problem.choices, choice) == std::ssize(problem.choices);
}

}  // namespace

TangentMarch::System::System(int regimes, int nodes, std::size_t bumps)
    : equations(regimes, nodes),
      elimination(regimes, nodes),
      sources(bumps, std::vector<double>(equations.right.size())) {}

TangentMarch::TangentMarch(const Problem& problem, const March& march, std::span<const Bump> bumps,
                           std::span<const Direction> directions, int step_order)
    : problem_(problem),
      march_(march),
      bumps_(bumps),
      directions_(directions),
      step_order_(step_order),
      regimes_(problem.model.regimes()),
      nodes_(static_cast<int>(march.nodes.size())),
      needs_stop_(problem.stop && !all_choose(problem, Choice::never_stops)),
      needs_best_(!problem.always_stops()),
      dense_output_(problem, march),
      scheme_(problem, march.nodes),
      stop_(regimes_, nodes_, bumps.size()),
      best_(regimes_, nodes_, bumps.size()),
      bumped_(regimes_, nodes_),
      none_pinned_(bumped_.right.size()),
      scratch_(nodes_) {
  for (const Bump& bump : bumps) bumped_schemes_.emplace_back(bump.problem, march.nodes);
  zeros_.resize(none_pinned_.size());
  stop_past_ = best_past_ = right_ = past_ = residual_ = zeros_;
  tangents_.resize(directions.size() * kept * 2 * zeros_.size());
}

double TangentMarch::bytes(const March& march, int regimes, std::size_t directions) {
  // For each node and regime: the directions' levels, four factorisations, and the equations.
  const double numbers = 2.0 * kept * static_cast<double>(directions) + 8 * regimes + 100;
  return numbers * sizeof(double) * static_cast<double>(march.levels[0].stop.size());
}

void TangentMarch::advance(double s, const Execution& execution) {
  const std::span<const Level> levels = march_.levels;
  level_ = &dense_output_.at(s, execution);
  // This near the deadline the reader scales the first level, and so must its derivatives.
  const bool is_scaled = s < 2 * levels[1].s;
  scale_ = is_scaled ? s / levels[1].s : 1;
  const Level& target = is_scaled ? levels[1] : *level_;
  const auto history = history_before(problem_, march_, target.s);
  for (; passed_ < history.size(); ++passed_)
    step(levels.first(passed_), levels[passed_], execution);
  step(history, target, execution);
}

void TangentMarch::fill(std::size_t direction, Slice& slice) const {
  const auto unsign = [factor = problem_.sign * scale_](double u) { return factor * u; };
  const auto copy = [&](Field field, std::vector<double>& to) {
    const double* from = &tangents_[offset(direction, passed_, field)];
    std::transform(from, from + to.size(), to.begin(), unsign);
  };
  copy(Field::stop, slice.stop);
  copy(needs_best_ ? Field::best : Field::stop, slice.continuation);
}

std::size_t TangentMarch::offset(std::size_t direction, std::size_t level, Field field) const {
  return ((direction * kept + level % kept) * 2 + (field == Field::best)) * zeros_.size();
}

void TangentMarch::step(std::span<const Level> history, const Level& level,
                        const Execution& execution) {
  history = history.last(std::min<std::size_t>(step_order_, history.size()));
  const BackwardDifference difference(history, level.s, level.stretch);
  if (needs_stop_) linearise(Field::stop, history, difference, level);
  if (needs_best_) {
    linearise(Field::best, history, difference, level);
    place_ghosts(level, difference.weight);
    time_releases(history.back(), level);
  }
  for (std::size_t d = 0; d < directions_.size(); ++d) {
    // With few regimes, the clock would cost as much as a direction does.
    if (d % 8 == 0) execution.report(0);
    const auto prepare = [&](Field field, std::vector<double>& past) {
      Terms terms;
      for (std::size_t k = 0; k < terms.size(); ++k)
        terms[k] = &tangents_[offset(d, passed_ - history.size() + k, field)];
      // The last of those is about to be written, and has no weight.
      terms.back() = zeros_.data();
      combine(terms, difference.past, 0, past);
      set_right(field, directions_[d], level, past.data());
    };
    const auto solve = [&](System& system, const std::uint8_t* pinned, double* u) {
      if (d == 0)
        system.elimination.solve(system.equations, pinned, right_.data(), u);
      else
        system.elimination.solve_again(system.equations, pinned, right_.data(), u);
    };
    double* stop = &tangents_[offset(d, passed_, Field::stop)];
    double* best = &tangents_[offset(d, passed_, Field::best)];
    if (needs_stop_) {
      prepare(Field::stop, stop_past_);
      solve(stop_, none_pinned_.data(), stop);
    }
    if (!needs_best_) continue;
    prepare(Field::best, best_past_);
    const auto past_gain = [&](std::size_t k) { return stop_past_[k] - best_past_[k]; };
    for (const Ghost& ghost : ghosts_)
      right_[ghost.near] += ghost.row_near * stop[ghost.near] + ghost.row_far * stop[ghost.far] +
                            ghost.mean * (past_gain(ghost.contact) - past_gain(ghost.near));
    vectorised<pin>(level.stopped.data(), stop, right_.size(), right_.data());
    solve(best_, level.stopped.data(), best);
    const auto gain = [&](std::size_t k) { return stop[k] - best[k]; };
    for (const auto [node, factor] : releases_) best[node] = stop[node] - factor * gain(node);
    for (const Ghost& ghost : ghosts_)
      if (ghost.waits)
        best[ghost.contact] -= ghost.of_near * gain(ghost.near) + ghost.of_far * gain(ghost.far);
  }
}

// The equations are nearly linear in their coefficients, so one small bump gives their derivative.
void TangentMarch::linearise(Field field, std::span<const Level> history,
                             const BackwardDifference& difference, const Level& level) {
  System& system = field == Field::stop ? stop_ : best_;
  continued_ = field == Field::stop ? level.stop : level.best;
  // The row beside an edge needs the smooth continuation of stop - best, which is a parabola.
  if (field == Field::best)
    for (const FreeBoundary& edge : level.edges) {
      const int i = edge.contact;
      const std::size_t contact = std::size_t{1} * edge.regime * nodes_ + i;
      const std::size_t near = contact - edge.direction;
      const double position = edge_beyond(edge, march_.nodes);
      const double ratio =
          (march_.nodes[i] - position) / (march_.nodes[i - edge.direction] - position);
      continued_[contact] =
          level.stop[contact] - ratio * ratio * (level.stop[near] - level.best[near]);
    }
  combine(history, difference.past, field, level.base, past_);
  // What flows in from other regimes joins the past, whose mean is the right side.
  const double square = level.stretch * level.stretch;
  for (int j = 0; j < regimes_; ++j)
    for (int l = 0; l < regimes_; ++l)
      if (const double rate = problem_.model.rate(j, l); rate > 0)
        add_scaled(square * rate, &continued_[l * nodes_], &past_[j * nodes_], nodes_);
  const auto find_residual = [&](Scheme& scheme, Equations& equations,
                                 const std::vector<double>& less, std::vector<double>& result) {
    right_ = past_;
    scheme.assemble(field, {level.stretch, level.base, difference.weight}, right_.data(),
                    equations);
    vectorised<residual_less>(equations, continued_.data(), less.data(), result.data());
  };
  find_residual(scheme_, system.equations, zeros_, residual_);
  for (std::size_t b = 0; b < bumps_.size(); ++b)
    find_residual(bumped_schemes_[b], bumped_, residual_, system.sources[b]);
}

// The time derivative of stop - best jumps at an edge, so the contact node borrows its neighbour's.
void TangentMarch::place_ghosts(const Level& level, double weight) {
  ghosts_.clear();
  Diagonals& own = best_.equations.own;
  const std::vector<double>& x = march_.nodes;
  for (const FreeBoundary& edge : level.edges) {
    const int direction = edge.direction, contact = edge.contact;
    const int near = contact - direction, far = near - direction;
    const std::size_t first = std::size_t{1} * edge.regime * nodes_;
    const bool has_far = far >= 0 && far < nodes_ && !level.stopped[first + far];
    const double position = edge_beyond(edge, x), past_edge = x[contact] - position;
    Ghost ghost{};
    ghost.contact = first + contact;
    ghost.near = first + near;
    ghost.far = has_far ? first + far : ghost.near;
    ghost.waits = direction * past_edge < 0;
    ghost.of_near = past_edge / (x[near] - position);
    if (has_far) {
      ghost.of_near *= (x[contact] - x[far]) / (x[near] - x[far]);
      ghost.of_far = past_edge / (x[far] - position) * (x[contact] - x[near]) / (x[far] - x[near]);
    }
    ghost.mean = best_.equations.mean.toward(direction)[ghost.near];
    const double pull = std::min(0.0, own.toward(direction)[ghost.near] - ghost.mean * weight);
    ghost.row_near = pull * ghost.of_near + ghost.mean * weight;
    ghost.row_far = pull * ghost.of_far;
    own.centre[ghost.near] += ghost.row_near;
    (direction > 0 ? own.lower : own.upper)[ghost.near] += ghost.row_far;
    ghosts_.push_back(ghost);
  }
}

// An edge that races away frees many nodes in one step, as their rate of gain passes zero. The
// derivative's source sets in at that moment, but a backward difference starts it at the middle of
// the step, which is an error of first order.
void TangentMarch::time_releases(const Level& before, const Level& level) {
  releases_.clear();
  if (!problem_.stop || before.s == 0) return;
  for (int j = 0; j < regimes_; ++j) {
    if (!is_undecided(problem_.choices[j])) continue;
    for (int i = 1; i < nodes_; ++i) {
      const std::size_t node = std::size_t{1} * j * nodes_ + i;
      if (!before.stopped[node] || level.stopped[node]) continue;
      const int inner = std::min(i, nodes_ - 2);
      const double early = gain_rate(problem_, march_.nodes, before, j, inner);
      const double late = gain_rate(problem_, march_.nodes, level, j, inner);
      if (early < 0 && late > 0) releases_.push_back({node, 0.5 + late / (late - early)});
    }
  }
}

void TangentMarch::set_right(Field field, const Direction& direction, const Level& level,
                             const double* past) {
  const System& system = field == Field::stop ? stop_ : best_;
  const std::vector<double>& u = field == Field::stop ? level.stop : level.best;
  for (int j = 0; j < regimes_; ++j) {
    const std::size_t first = std::size_t{1} * j * nodes_;
    system.equations.average(j, past + first, &right_[first]);
    if (direction.regime != j && direction.regime != Direction::none) continue;
    if (direction.bump != Direction::none) {
      add_scaled(1 / bumps_[direction.bump].size, &system.sources[direction.bump][first],
                 &right_[first], nodes_);
      continue;
    }
    const double* other = &u[std::size_t{1} * direction.to * nodes_];
    for (int i = 0; i < nodes_; ++i) scratch_[i] = other[i] - u[first + i];
    system.equations.average(j, scratch_.data(), residual_.data());
    add_scaled(level.stretch * level.stretch, residual_.data(), &right_[first], nodes_);
  }
}

}  // namespace ultimax::continuous
