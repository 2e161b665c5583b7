#include "continuous/problem.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "loss/table.hpp"
#include "support/powers.hpp"

namespace ultimax::continuous {
namespace {

// Rates of loss from waiting, over the variance. The first makes 0.04 count as 0.2^2. The second is
// far above the steps of a numerical derivative, and far below the 1% at which boundaries are
// promised.
constexpr double no_loss = 1e-15, bare_loss = 1e-4;

// Far from the peak a field is level, and at the peak it is like exp(-slope z).
double fastest(const Problem& problem, int direction) {
  double most = 0;
  for (const Equation* equation : problem.equations())
    for (int j = 0; j < problem.model.regimes(); ++j) {
      const double slope = equation->slope, growth = equation->regimes[j].growth;
      const double at_peak =
          growth + slope * (slope * problem.model.variance(j) / 2 - equation->regimes[j].velocity);
      // Only a field that rises from the peak can fall there.
      most = std::max({most, direction * growth, direction * slope > 0 ? direction * at_peak : 0});
    }
  return most;
}

// Spreads `true` to every regime from which one that has it can be reached.
std::vector<bool> can_reach(const Model& model, std::vector<bool> marked) {
  for (bool changed = true; std::exchange(changed, false);)
    for (int j = 0; j < model.regimes(); ++j)
      for (int l = 0; l < model.regimes() && !marked[j]; ++l)
        if (model.rate(j, l) > 0 && marked[l]) marked[j] = changed = true;
  return marked;
}

}  // namespace

std::vector<const Equation*> Problem::equations() const {
  return stop ? std::vector{&best, &*stop} : std::vector{&best};
}

bool Problem::always_stops() const {
  return std::ranges::count(choices, Choice::always_stops) == std::ssize(choices);
}

std::vector<Break> Problem::breaks(std::span<const double> nodes) const {
  std::vector<Break> found;
  for (double a : loss ? loss->breaks() : std::vector<double>()) {
    const auto node = std::ranges::lower_bound(nodes, std::log(a) / stretch(0));
    if (node != nodes.end())
      found.push_back({static_cast<int>(node - nodes.begin()), a, loss->table().jumps_at(a)});
  }
  return found;
}

std::vector<double> Problem::error_floors(std::span<const double> nodes) const {
  std::vector<double> floors(nodes.size());
  for (std::size_t i = 0; loss && i < nodes.size(); ++i) {
    // The cell that holds the largest z counts too.
    const bool is_trusted = stretch(0) * nodes[i > 0 ? i - 1 : 0] <= largest_z;
    floors[i] = is_trusted ? loss->table().floor(stretch(0) * nodes[i]) : infinity;
  }
  return floors;
}

double Problem::fastest_rise() const { return fastest(*this, 1); }
double Problem::fastest_fall() const { return fastest(*this, -1); }

// The rate of gain from waiting a moment lies between its values at the peak and far from it. So a
// regime never stops if neither is negative, and always stops if it can reach no positive one.
//
// With p < 0, a regime also never stops if it can reach no negative log drift. Without a drift,
// holding is at least as good as selling (du Toit & Peskir), and a rising one only adds to its
// lead.
Problem selling_problem(const Model& model, double horizon, double power) {
  const double p = power;
  Problem problem{model, horizon, {{}, p}, Equation{{}, p}, p > 0 ? 1 : -1, {}};
  problem.error_scale = std::abs(p);
  std::vector<bool> gains, falls;
  std::vector<double> losses;
  for (int j = 0; j < model.regimes(); ++j) {
    const double variance = model.variance(j), nu = model.log_drift(j);
    const double of_power = drift_of_power(model, j, p), of_inverse = drift_of_power(model, j, -p);
    problem.stop->regimes.push_back({-nu, 0});
    problem.best.regimes.push_back({p * variance - nu, of_inverse});
    const double at_peak = problem.sign * of_power, far_away = -problem.sign * of_inverse;
    gains.push_back(std::max(at_peak, far_away) > 0);
    losses.push_back(-std::min(at_peak, far_away) / (p * p * variance));
    falls.push_back(p > 0 || nu < -1e-15 * variance);
    if (const double edge = 2 * at_peak / (p * model.volatility(j)); p > 0 && edge > 0)
      problem.nearest_edge = problem.nearest_edge ? std::min(problem.nearest_edge, edge) : edge;
  }
  gains = can_reach(model, std::move(gains));
  falls = can_reach(model, std::move(falls));
  for (int j = 0; j < model.regimes(); ++j)
    problem.choices.push_back(!gains[j]                          ? Choice::always_stops
                              : losses[j] < no_loss || !falls[j] ? Choice::never_stops
                              : losses[j] < bare_loss            ? Choice::barely_pays
                                                                 : Choice::open);
  return problem;
}

}  // namespace ultimax::continuous
