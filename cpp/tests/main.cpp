// The library without Python. These take every solver through its paths, for the sanitizers; the
// thorough tests of accuracy are in tests/.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <map>
#include <numbers>
#include <random>
#include <stdexcept>
#include <vector>

#include "continuous/elimination.hpp"
#include "continuous/refine.hpp"
#include "drawdown/refine.hpp"
#include "recursion/schedule.hpp"
#include "recursion/settings.hpp"
#include "support/control_groups.hpp"
#include "support/parallel.hpp"
#include "ultimax/closed_form.hpp"
#include "ultimax/continuous.hpp"
#include "ultimax/density.hpp"
#include "ultimax/drawdown.hpp"
#include "ultimax/fit.hpp"
#include "ultimax/hidden.hpp"
#include "ultimax/lookback.hpp"
#include "ultimax/recursion.hpp"
#include "ultimax/sensitivities.hpp"
#include "ultimax/simulate.hpp"
#include "ultimax/volterra.hpp"

using namespace ultimax;

namespace {

int failures = 0;

void expect_near(const char* what, double found, double expected, double tolerance) {
  if (std::abs(found - expected) <= tolerance) return;
  std::printf("FAILED %s: %.12g, expected %.12g within %g\n", what, found, expected, tolerance);
  ++failures;
}

void expect_at_most(const char* what, double found, double limit) {
  if (found <= limit) return;
  std::printf("FAILED %s: %.12g, expected at most %.12g\n", what, found, limit);
  ++failures;
}

template <class Error, class Call>
void expect_throw(const char* what, Call call) {
  try {
    call();
  } catch (const Error&) {
    return;
  }
  std::printf("FAILED %s: nothing was thrown\n", what);
  ++failures;
}

const Model constant({0.2}, {0.5});
const Model mixed({0.2, -0.2}, {0.5, 0.3}, {-2.5, 2.5, 2, -2});
const Model band({-0.3, 0.5, 0.2}, {0.2, 0.1, 1.2}, {-6, 2, 4, 2, -2, 0, 1, 0, -1});

Model random_model(std::mt19937& random, int regimes) {
  std::uniform_real_distribution<double> unit;
  std::vector<double> drift, volatility, generator(regimes * regimes);
  for (int j = 0; j < regimes; ++j) {
    volatility.push_back(0.15 + 0.5 * unit(random));
    drift.push_back((2.5 * unit(random) - 1) * volatility[j] * volatility[j]);
    for (int l = 0; l < regimes; ++l) {
      const double rate = l == j || unit(random) < 0.2 ? 0 : 4 * unit(random) / regimes;
      generator[j * regimes + l] += rate;
      generator[j * regimes + j] -= rate;
    }
  }
  return {drift, volatility, generator};
}

void reference_values() {
  expect_near("closed form", closed_form_stop_value(constant, 1, 1), 1.63815517713, 1e-10);
  const VolterraSolution volterra = solve_volterra(constant, 1, 30);
  expect_near("Volterra value", volterra.value(0, 1), 1.49059970038, 1e-9);
  expect_near("Volterra boundary", volterra.boundary(0), 2.6633505, 1e-6);
  expect_near("recursion", solve_recursion(mixed, 0.5, 100).value(0, 1, 0), 1.27053019, 1e-6);
  expect_near("continuous", solve(mixed, 0.5).value(0, 1, 0), 1.271176788, 1e-6);
  // The gain beside this edge is about 1e-6, so a looser tol does not place it.
  expect_near("band", solve(band, 0.9).stop_intervals(0, 0).at(0).high, 2.768, 0.005);
}

void solvers_agree() {
  std::mt19937 random(1);
  std::vector<Model> models;
  for (int regimes : {1, 2, 3, 4, 5, 9}) models.push_back(random_model(random, regimes));
  const auto limits = solve_many(models, std::vector(models.size(), 0.5), 1e-3);
  for (const Solution& limit : limits) {
    const Solution steps = solve_recursion(limit.model(), 0.5, 60);
    for (double t : {0.0, 0.1, 0.45, 0.5 - 1e-13, 0.5})
      for (double z = 0; z < 600; z = 2 * z + 0.01)
        for (int j = 0; j < limit.model().regimes(); ++j)
          expect_near("recursion over continuous",
                      steps.value(t, std::exp(z), j) / limit.value(t, std::exp(z), j), 1, 5e-3);
  }
}

void the_plain_rule_integrates_phi() {
  const Quadrature rule = quadrature(4, 1.5);
  double mean = 0;
  for (std::size_t k = 0; k < rule.y.size(); ++k) mean += rule.weights[k] * rule.y[k];
  expect_near("mean maximum", mean, std::sqrt(8 / std::numbers::pi), 1e-9);
  expect_near("phi", phi(1, 0, 0.5), 2 * 0.24197072451914337, 1e-15);
}

// Teams of more threads than the machine has cores split the regimes into lanes.
void any_team_gives_the_same_digits() {
  std::mt19937 random(2);
  const int steps = 120;
  const auto step = recursion::make_matrices(random_model(random, 5), 0.5, steps, {}, 1, {});
  const auto march = [&](int team, const Execution& execution = {}) {
    Slice slice = step.at_deadline();
    recursion::march_on_team(team, step, slice, 0, steps, execution);
    return slice;
  };
  const Slice alone = march(1);
  for (int team : {12, 5, 3, 2}) {
    const Slice shared = march(team);
    expect_near("equal digits",
                shared.stop == alone.stop && shared.continuation == alone.continuation, true, 0);
  }
  const auto cancel = [](double share) {
    if (share > 0) throw std::runtime_error("cancelled");
  };
  expect_throw<std::runtime_error>("a cancelled team", [&] { march(4, {0, cancel}); });
}

void losses_match_their_references() {
  const Solution chance = solve(mixed, 0.5, Loss::miss(0.1), 1e-3);
  expect_near("the chance of a miss", chance.value(0, 1, 0), 0.637545603, 1e-3);
  expect_near("selling on touching", chance.stop_intervals(0, 1).at(0).high, 1.1, 0);
  expect_near("the last moments", chance.value(0.5 - 1e-6, 1.2, 0), 1, 1e-3);
  const Loss square([](double a) { return std::pow(std::log(a), 2); });
  const Solution driftless =
      solve(Model({0.125}, {0.5}), 1, Loss::from_numbers(square.to_numbers()), 1e-4);
  expect_near("the squared log", driftless.value(0, 1), 0.738483 / 4, 1e-4);
  expect_near("a found kink", Loss([](double a) { return std::min(a, 1.3); }).breaks().at(0), 1.3,
              0);
}

// Only every third date is kept, so reading the others resumes the march.
void resumed_marches_agree() {
  const Solution steps = solve_recursion(constant, 1, 250);
  for (double t : {0.004, 0.5, 0.992})
    for (double a : {1.0, 1.3, 1e3})
      expect_near("resumed march",
                  steps.stop_value(t, a, 0) / closed_form_stop_value(constant, 1 - t, a), 1, 1e-6);
  expect_near("the recursion's error", steps.error_estimate(), 0, 1e-6);
}

// A Solution clamps its values to 1 <= V <= G and a <= G, so only the solver's own levels can show
// that it keeps these bounds. They hold G / a and V / a, from a = 1 upward.
void unclamped_values_are_ordered() {
  constexpr double horizon = 1, tol = 1e-5;
  const int earlier_failures = failures;
  std::mt19937 random(3);
  for (int regimes : {1, 1, 1, 2, 2, 2, 3, 3, 5}) {
    const Model model = random_model(random, regimes);
    // V / a is at least the least E[price now / sale price], which falls no faster than this.
    double fall = 0;
    for (int j = 0; j < regimes; ++j) fall = std::max(fall, model.drift(j) - model.variance(j));
    const auto refined =
        continuous::refine(continuous::selling_problem(model, horizon, 1), tol, {}, {});
    for (const auto& level : refined.march.levels) {
      const std::size_t nodes = level.stop.size() / regimes;
      for (std::size_t k = 0; k < level.stop.size(); ++k) {
        const double stop = level.base + level.stop[k], value = level.base + level.best[k];
        expect_at_most("a / G", 1 / stop, 1 + tol);
        expect_at_most("V / G", value / stop, 1 + tol);
        expect_at_most("the floor of V / a", std::exp(-fall * horizon), value * (1 + tol));
        if (k % nodes == 0) {
          expect_at_most("1 / V at the peak", 1 / value, 1 + tol);
        } else {
          expect_at_most("the rise of G / a", stop / (level.base + level.stop[k - 1]), 1 + tol);
          expect_at_most("the rise of V / a", value / (level.base + level.best[k - 1]), 1 + tol);
        }
      }
      // One fault would be repeated at every later level.
      if (failures > earlier_failures) return;
    }
  }
}

void eliminations_solve_their_equations() {
  using namespace continuous;
  std::mt19937 random(5);
  std::uniform_real_distribution<double> unit;
  for (int m = 1; m <= 6; ++m)
    for (const int n : {9, 16, 17, 33, 100}) {
      std::vector<double> nodes(n), past(m * n), u(m * n), scratch(n), residual(n);
      for (int i = 1; i < n; ++i) nodes[i] = nodes[i - 1] + (0.5 + unit(random)) / n;
      for (double& value : past) value = unit(random);
      Equations equations(m, n);
      const Problem problem = selling_problem(random_model(random, m), 1, 1);
      Scheme(problem, nodes).assemble(Field::best, {0.5, 1, 9}, past.data(), equations);
      std::vector<std::uint8_t> pinned(m * n);
      for (auto& pin : pinned) pin = unit(random) < 0.2;
      // Whole regimes and the far nodes are left out when they are pinned.
      if (n % 2 == 0) std::fill_n(pinned.begin(), m > 1 ? n : 0, 1);
      for (int k = 0; k < m * n && n > 20; ++k) pinned[k] |= k % n > 2 * n / 3;
      Elimination elimination(m, n);
      Changed changed = Changed::all();
      for (int round = 0; round < 12; ++round) {
        elimination.solve(equations, pinned.data(), equations.right.data(), u.data(), changed);
        for (int k = 0; k < m * n; ++k) {
          if (k % n == 0) equations.residual(k / n, u.data(), scratch.data(), residual.data());
          expect_near("residual", pinned[k] ? u[k] - equations.right[k] : residual[k % n], 0,
                      1e-10);
        }
        const int flipped = static_cast<int>(random() % pinned.size());
        pinned[flipped] ^= 1;
        changed = {flipped % n, flipped % n};
      }
    }
}

void simulation_returns_the_value() {
  const Solution solution = solve_recursion(constant, 1, 20);
  const RuleTable rule(solution.times(), solution);
  const Estimate estimate = simulate(constant, rule, {.paths = 40'000});
  expect_near("simulation", estimate.mean, solution.value(0, 1), 4 * estimate.standard_error);

  for (const Model& model : {constant, mixed, band}) {
    const HiddenSolution hidden = solve_hidden(model, 0.25, 4, 0.5);
    const std::vector<double> even(model.regimes(), 1.0 / model.regimes());
    const double t = 0, a = 1;
    double value = 0;
    hidden.evaluate(Quantity::value, {&t, 1}, {&a, 1}, even, {&value, 1});
    const Estimate seen = hidden.simulate({}, {.probabilities = even, .paths = 20'000});
    expect_near("hidden simulation", seen.mean, value, 4 * seen.standard_error);
  }
}

void fit_recovers_volatilities() {
  std::mt19937 random(2);
  std::normal_distribution<double> normal;
  std::vector<double> returns;
  for (int bar = 0; bar < 2000; ++bar)
    returns.push_back((bar / 100 % 2 ? 0.03 : 0.01) * normal(random));
  const BarModel model = fit_bars(returns, 2).model;
  expect_near("calm deviation", model.deviation[0], 0.01, 0.001);
  expect_near("wild deviation", model.deviation[1], 0.03, 0.003);
  expect_near("score at the fit", curvature_at(model, returns).score[2], 0, 0.1);
}

void errors_reach_the_caller() {
  struct Cancelled {};
  const Execution cancelling{2, [](double) { throw Cancelled{}; }};
  expect_throw<std::invalid_argument>("a bad model", [] { Model({0.1}, {-1}); });
  expect_throw<std::invalid_argument>("a bad time", [] { solve(constant, 1).value(2, 1); });
  expect_throw<Cancelled>("recursion", [&] { solve_recursion(band, 1, 5000, {}, cancelling); });
  expect_throw<Cancelled>("Volterra", [&] { solve_volterra(constant, 1, 5000, cancelling); });
  expect_throw<Cancelled>("hidden", [&] { solve_hidden(mixed, 1, 500, 1, cancelling); });
  expect_throw<Cancelled>(
      "many", [&] { solve_many(std::vector(8, mixed), std::vector(8, 0.5), 1e-6, cancelling); });
  for (int failing = 0; failing < 8; ++failing)
    expect_throw<std::runtime_error>("a task in a parallel loop", [failing] {
      parallel_for({}, 2, 8, [failing](std::ptrdiff_t task) {
        if (task == failing) throw std::runtime_error("task");
      });
    });
}

void ladder_matches_its_reference() {
  const HiddenSolution ladder = solve_ladder(Model({0}, {0.3}), 0.25, 63, 4);
  const double t = 0, a = 1, p = 1;
  double value = 0;
  ladder.evaluate(Quantity::value, {&t, 1}, {&a, 1}, {&p, 1}, {&value, 1});
  expect_near("ladder", value, 0.01256788, 2e-7);
  std::vector<double> times(4 * 2000), shortfalls(2000);
  const Estimate seen =
      ladder.simulate({}, {.probabilities = {1}, .paths = 2000, .records = {times, shortfalls}});
  expect_near("ladder simulation", seen.mean, value, 4 * seen.standard_error);
}

void shut_closes_allow_no_sale() {
  const Model model({0.05}, {0.3});
  const auto at_start = [](const HiddenSolution& solution, Quantity quantity) {
    const double t = 0, a = 1.2, p = 1;
    double value = 0;
    solution.evaluate(quantity, {&t, 1}, {&a, 1}, {&p, 1}, {&value, 1});
    return value;
  };
  // With only the first close open, the one choice is to sell at once.
  const HiddenSolution open = solve_hidden_within(model, 1, 4, {});
  const HiddenSolution forced = solve_hidden_within(model, 1, 4, {}, {}, {1, 2, 3, 4});
  expect_near("only the first close open", at_start(forced, Quantity::value),
              at_start(open, Quantity::stop_value), 1e-6);

  const HiddenSolution ladder = solve_ladder(model, 1, 4, 2, {}, {}, {0, 2, 4});
  std::vector<double> times(2 * 20'000), shortfalls(20'000);
  const Estimate seen = ladder.simulate(
      {}, {.a = 1.2, .probabilities = {1}, .paths = 20'000, .records = {times, shortfalls}});
  expect_near("shut ladder", seen.mean, at_start(ladder, Quantity::value), 4 * seen.standard_error);
  const auto when_open = std::ranges::count(times, 0.25) + std::ranges::count(times, 0.75);
  expect_near("sales at open closes", static_cast<double>(when_open), 2 * 20'000, 0);
  expect_throw<std::invalid_argument>("no open close",
                                      [&] { solve_ladder(model, 1, 2, 2, {}, {}, {0, 1, 2}); });
}

void expect_container(const char* what, const std::map<std::string, std::string>& files,
                      double bytes, double processors) {
  namespace fs = std::filesystem;
  const fs::path root =
      fs::temp_directory_path() / ("ultimax-" + std::to_string(std::random_device()()));
  for (const auto& [name, text] : files) {
    fs::create_directories((root / name).parent_path());
    std::ofstream(root / name, std::ios::binary) << text;
  }
  expect_near(what, std::min(group_memory_left(root.string()), 1e15), bytes, 0);
  expect_near(what, std::min(group_processors(root.string()), 1e15), processors, 0);
  for (const auto& file : files) fs::remove(root / file.first);
  std::error_code ignored;
  fs::remove_all(root, ignored);
}

void drawdown_matches_its_reference() {
  const MaxDrawdown law(Model({0.2, -0.2}, {0.5, 0.3}, {-2.5, 2.5, 2, -2}), 0.5,
                        std::vector{1.0, 0.0});
  expect_near("drawdown's mean", law.mean(), 0.319331537, 1e-8);
  expect_near("drawdown's quantile", law.ppf(0.650002365), 0.35, 1e-8);
  const MaxDrawdown fallen(Model({0.18, -0.18}, {0.11, 0.29}, {-3.1, 3.1, 5.7, -5.7}), 1, 0.1,
                           std::vector{1.0, 0.0});
  expect_near("drawdown from a fall", fallen.cdf(0.2), 0.50306624, 1e-8);
  expect_near("its tail mean", fallen.tail_mean(0.95), 0.457381034, 1e-5);
  const MaxDrawdown steady(Model({-1}, {0.02}), 1, std::vector{1.0});
  expect_near("steady drawdown", steady.sf(steady.ppf(0.25)), 0.75, 1e-8);
}

void capped_drawdown_owns_its_error() {
  const Model sharp({-1}, {2e-7});
  const std::vector start{1.0};
  double error = 0;
  for (const drawdown::Piece& piece : drawdown::resolve({sharp, 1, 1 + 1.4e-6, start}, {}, 1e7))
    error = std::max(error, piece.error);
  expect_at_most("the promise, next to a capped drawdown's error", 1e-6, error);
}

void lookback_matches_its_reference() {
  const Lookback call(Model({0.01, -0.02}, {0.2, 0.4}, {-1, 1, 3, -3}), 1,
                      {.rates = {0.05, 0.02}, .is_put = false, .is_american = true});
  const std::vector<Lookback::State> fresh{{1, 1}};
  expect_near("American call", call.prices(fresh)[0], 0.175781262, 1e-6);
  // A new option's price is proportional to the spot.
  expect_near("its delta", call.greeks(fresh)[0].delta, 0.175781262, 1e-5);
  const std::vector<Lookback::State> nag{{87, 100}};
  const Lookback put(Model({0.02}, {0.3}), 0.5, {.rates = {0.06}});
  expect_near("NAG's vega", put.greeks(nag)[0].vega, 45.5353, 5e-5);
  // From QuantLib's AnalyticContinuousFixedLookbackEngine.
  const Lookback fixed(Model({0.1}, {0.3}), 0.5,
                       {.rates = {0.1}, .is_put = false, .fixed_strike = 105});
  const std::vector<Lookback::State> at_100{{100, 100}};
  expect_near("fixed-strike call", fixed.prices(at_100)[0], 15.8512, 1e-4);
  expect_throw<std::invalid_argument>("two strikes", [] {
    return Lookback(constant, 1, {.rates = {0.1}, .strike = 0.5, .fixed_strike = 105});
  });
}

void powers_agree() {
  // The square of `constant` has twice its volatility and log drift.
  expect_near("power 2", std::pow(solve(constant, 1, Power(2)).value(0, 1.1, 0), 2),
              solve(Model({0.65}, {1}), 1).value(0, 1.21, 0), 1e-5);
  const Solution inverse = solve(Model({0.06}, {0.4}), 1, Power(-1));
  expect_near("power -1 sells at the peak", inverse.value(0, 1, 0), inverse.stop_value(0, 1, 0),
              1e-9);
  expect_near("and waits beyond", inverse.stop_intervals(0, 0).at(0).high, 1.076, 1e-3);
  expect_throw<std::invalid_argument>("power 0", [] { return Power(0); });
}

void sensitivities_match_bumps() {
  const auto solved = [](double shift, double tol) {
    return solve(Model({0.4 + shift, -0.02}, {0.57, 0.21}, {-5.7, 5.7, 5.8, -5.8}), 1, tol);
  };
  const Sensitivities found =
      sensitivities(solved(0, 1e-5), std::vector{0.0}, std::vector{1.5}, std::vector{0});
  const double bumped = solved(2e-3, 1e-6).value(0, 1.5, 0) - solved(-2e-3, 1e-6).value(0, 1.5, 0);
  expect_near("sensitivity to a drift", found.at(found.drift(0), 0), bumped / 4e-3, 1e-3);
}

void containers_are_read() {
  const std::string top = "sys/fs/cgroup/", groups = "proc/self/cgroup";
  expect_container("no groups", {}, 1e15, 1e15);
  expect_container("version 2, limited above",
                   {{groups, "0::/pod/app\n"},
                    {top + "pod/app/memory.max", "max\n"},
                    {top + "pod/app/cpu.max", "max 100000\n"},
                    {top + "pod/memory.max", "1000\n"},
                    {top + "pod/memory.current", "900\n"},
                    {top + "pod/memory.stat", "file 500\ninactive_file 200\nactive_file 50\n"},
                    {top + "pod/cpu.max", "150000 100000\n"}},
                   350, 1.5);
  expect_container(
      "version 1, below the root",
      {{groups, "5:cpu,cpuacct:/job\n4:memory:/job/step\n3:cpuset:/other\n0::/\n"},
       {top + "memory/memory.limit_in_bytes", "9223372036854771712\n"},
       {top + "memory/job/step/memory.limit_in_bytes", "800\n"},
       {top + "memory/job/step/memory.usage_in_bytes", "300\n"},
       {top + "memory/job/step/memory.stat", "inactive_file 1\ntotal_inactive_file 100\n"},
       {top + "memory/other/memory.limit_in_bytes", "1\n"},
       {top + "cpu/cpu.cfs_quota_us", "-1\n"},
       {top + "cpu/cpu.cfs_period_us", "100000\n"},
       {top + "cpu/job/cpu.cfs_quota_us", "200000\n"},
       {top + "cpu/job/cpu.cfs_period_us", "50000\n"}},
      600, 4);
  expect_container("version 1, mounted from within the hierarchy",
                   {{groups, "4:memory:/docker/c1/worker\n"},
                    {"proc/self/mountinfo",
                     "30 25 0:26 /docker/c1 /mnt/m rw shared:1 - cgroup cgroup rw,memory\n"},
                    {"mnt/m/memory.limit_in_bytes", "900\n"},
                    {"mnt/m/worker/memory.limit_in_bytes", "400\n"}},
                   400, 1e15);
}

}  // namespace

int main() {
  reference_values();
  solvers_agree();
  the_plain_rule_integrates_phi();
  any_team_gives_the_same_digits();
  losses_match_their_references();
  resumed_marches_agree();
  unclamped_values_are_ordered();
  eliminations_solve_their_equations();
  simulation_returns_the_value();
  fit_recovers_volatilities();
  errors_reach_the_caller();
  ladder_matches_its_reference();
  shut_closes_allow_no_sale();
  drawdown_matches_its_reference();
  capped_drawdown_owns_its_error();
  lookback_matches_its_reference();
  powers_agree();
  sensitivities_match_bumps();
  containers_are_read();
  std::printf("%d failures\n", failures);
  return failures != 0;
}
