#include "continuous/stepper.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "numerics/polynomial.hpp"
#include "numerics/vectors.hpp"
#include "support/simd.hpp"

namespace ultimax::continuous {
namespace {

// The weight of each level in the polynomial through them all, at s.
Weights extrapolation(std::span<const Level> levels, double s) {
  std::array<double, order + 1> nodes{};
  std::ranges::transform(levels, nodes.begin(), &Level::s);
  return lagrange_weights<order + 1>(nodes.data(), s, static_cast<int>(levels.size()));
}

// All but the elimination. Like that, it is fitted to times.
double work_of_a_field(std::size_t points) { return 200 + 16.0 * points; }

// What the field's equation is solved for.
const std::vector<double>& values(const Level& level, Field field) {
  if (field == Field::best) return level.best;
  return level.tail.empty() ? level.stop : level.tail;
}

// sum = shift + the weighted terms. Unused terms have a weight of zero.
ULTIMAX_INLINE void add_terms(double shift, const Weights& weights, const Terms& terms,
                              std::size_t size, double* sum) {
  // Not structured bindings, which Clang refuses in an OpenMP loop.
  static_assert(order == 4);
  const double w0 = weights[0], w1 = weights[1], w2 = weights[2], w3 = weights[3], w4 = weights[4];
  const double *t0 = terms[0], *t1 = terms[1], *t2 = terms[2], *t3 = terms[3], *t4 = terms[4];
#pragma omp simd
  for (std::size_t k = 0; k < size; ++k)
    sum[k] = shift + w0 * t0[k] + w1 * t1[k] + w2 * t2[k] + w3 * t3[k] + w4 * t4[k];
}

ULTIMAX_INLINE double largest_ratio(const double* error, const double* u, double base,
                                    const double* floors, std::size_t size) {
  // Not reduction(max), which is later than the OpenMP 2.0 of MSVC.
  constexpr std::size_t lanes = 8;
  double largest[lanes] = {};
  const auto raise = [&](std::size_t lane, std::size_t k) {
    const double size_here = std::abs(base + u[k]);
    const double ratio = std::abs(error[k]) / (size_here > floors[k] ? size_here : floors[k]);
    largest[lane] = ratio > largest[lane] ? ratio : largest[lane];
  };
  std::size_t first = 0;
  for (; first + lanes <= size; first += lanes)
#pragma omp simd
    for (int lane = 0; lane < static_cast<int>(lanes); ++lane) raise(lane, first + lane);
  for (; first < size; ++first) raise(0, first);
  return std::ranges::max(largest);
}

}  // namespace

BackwardDifference::BackwardDifference(std::span<const Level> history, double s, double stretch)
    : past(extrapolation(history, s)) {
  for (std::size_t k = 0; k < history.size(); ++k) {
    const double share = stretch * stretch / (2 * s * (s - history[k].s));
    weight += share;
    past[k] *= share;
  }
}

void combine(const Terms& terms, const Weights& weights, double shift, std::span<double> sum) {
  vectorised<add_terms>(shift, weights, terms, sum.size(), sum.data());
}

void combine(std::span<const Level> levels, const Weights& weights, Field field, double base,
             std::span<double> sum) {
  double shift = 0;
  for (std::size_t k = 0; k < levels.size(); ++k) shift += weights[k] * (levels[k].base - base);
  Terms terms;
  for (std::size_t k = 0; k < terms.size(); ++k)
    terms[k] = values(levels[std::min(k, levels.size() - 1)], field).data();
  combine(terms, weights, shift, sum);
}

Stepper::Stepper(const Problem& problem, std::span<const double> nodes)
    : problem_(problem),
      fastest_fall_(problem.fastest_fall()),
      scheme_(problem, nodes),
      obstacle_(problem, nodes),
      stop_(problem.model.regimes(), static_cast<int>(nodes.size())),
      best_(problem.model.regimes(), static_cast<int>(nodes.size())),
      given_(nodes.size() * problem.model.regimes()),
      sum_(given_.size()),
      error_(given_.size()) {
  const std::vector<double> floors = problem.error_floors(nodes);
  for (int j = 0; j < problem.model.regimes(); ++j) {
    floors_.insert(floors_.end(), floors.begin(), floors.end());
    given_[j * nodes.size()] = problem.loss.has_value();
  }
  if (problem.loss) loss_.emplace(problem, nodes);
}

Level Stepper::at_deadline() const {
  if (!loss_) {
    const std::vector<double> zeros(sum_.size());
    return {0, problem_.stretch(0), 1.0 * problem_.sign, zeros, zeros, obstacle_.first_guess({}),
            {}};
  }
  // G is made from S here too. The two differ from the loss by what the mesh cannot see, and the
  // tiny first step must not take that for a change.
  const std::vector<double> tail(given_.begin(), given_.end());
  std::vector<double> stop(tail.size());
  loss_->stop_value(tail, stop);
  return {0,   problem_.stretch(0), 0, stop, stop, obstacle_.first_guess(loss_->at_nodes()), {},
          tail};
}

Level Stepper::step(std::span<const Level> history, double s, const Execution& execution) {
  history = history.last(std::min<std::size_t>(order, history.size()));
  const double stretch = problem_.stretch(s);
  const auto [weight, weights] = BackwardDifference(history, s, stretch);
  const Derivative derivative{stretch, !loss_ && fastest_fall_ * s * s < 2 ? problem_.sign : 0.0,
                              weight};
  work_ += (problem_.always_stops() ? 1 : 2.3) * work_of_a_field(sum_.size());
  const Level& last = history.back();
  Level level{s, stretch, derivative.base, last.stop, last.best, last.stopped, {}, last.tail};
  level.edges.reserve(last.edges.size());

  if (problem_.stop) {
    combine(history, weights, Field::stop, level.base, sum_);
    scheme_.assemble(Field::stop, derivative, sum_.data(), stop_.equations);
    std::vector<double>& right = stop_.equations.right;
    const std::size_t n = stop_.equations.nodes;
    for (std::size_t peak = 0; loss_ && peak < right.size(); peak += n) right[peak] = 1;
    stop_.elimination.solve(stop_.equations, given_.data(), right.data(),
                            (loss_ ? level.tail : level.stop).data());
    if (loss_) loss_->stop_value(level.tail, level.stop);
  } else {
    std::ranges::fill(level.stop, problem_.sign - level.base);
  }
  if (problem_.always_stops()) {
    level.best = level.stop;
    return level;
  }
  combine(history, weights, Field::best, level.base, sum_);
  scheme_.assemble(Field::best, derivative, sum_.data(), best_.equations);
  obstacle_.predict(history, level);
  obstacle_.solve(best_.equations, derivative.weight, best_.elimination, level, execution);
  return level;
}

// The distance from an extrapolation gives the error in the time derivative. Passing it through the
// step's own equations leaves out the stiff part, which dies at once.
double Stepper::local_error(std::span<const Level> history, const Level& latest) {
  work_ += work_of_a_field(sum_.size());
  history = history.last(order + 1);
  const Weights weights = extrapolation(history, latest.s);
  const int n = stop_.equations.nodes;
  double largest = 0;
  for (Field field : {Field::stop, Field::best}) {
    if (field == Field::best ? problem_.always_stops() : !problem_.stop) continue;
    auto& [equations, elimination] = field == Field::stop ? stop_ : best_;
    const auto& pinned = field == Field::stop ? given_ : latest.stopped;
    const std::vector<double>& u = values(latest, field);
    combine(history, weights, field, latest.base, sum_);
    add_scaled(-1, u.data(), sum_.data(), sum_.size());
    // At a node that has just begun to wait, the field has a kink in time. The distance is then the
    // error itself, and not that of so many steps.
    for (std::size_t k = 0; field == Field::best && !latest.edges.empty() && k < u.size(); ++k)
      if (history.back().stopped[k] > latest.stopped[k]) sum_[k] *= order + 1;
    // Beside an edge, the distance is mostly the mesh's error, which no shorter step would cure.
    if (field == Field::best)
      for (const FreeBoundary& edge : latest.edges)
        for (int i = std::max(edge.contact - 1, 0); i <= std::min(edge.contact + 1, n - 1); ++i)
          sum_[edge.regime * n + i] = 0;
    for (int j = 0; j < equations.regimes; ++j) equations.average(j, &sum_[j * n], &error_[j * n]);
    for (std::size_t k = 0; (field == Field::best || loss_) && k < u.size(); ++k)
      if (pinned[k]) error_[k] = 0;
    elimination.solve_again(equations, pinned.data(), error_.data(), sum_.data());
    // An error in S counts by what it does to G.
    const bool is_tail = loss_ && field == Field::stop;
    if (is_tail) loss_->integrate(sum_, error_);
    largest = std::max(largest, vectorised<largest_ratio>((is_tail ? error_ : sum_).data(),
                                                          (is_tail ? latest.stop : u).data(),
                                                          latest.base, floors_.data(), u.size()));
  }
  // Until the solution is resolved, an error matters only by what it leaves behind.
  if (latest.s < problem_.resolved_from) largest *= std::pow(latest.s / problem_.resolved_from, 2);
  return largest * latest.stretch * latest.stretch /
         (2 * latest.s * (latest.s - history.front().s));
}

}  // namespace ultimax::continuous
