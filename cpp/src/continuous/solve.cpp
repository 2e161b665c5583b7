#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>

#include "continuous/loss_problem.hpp"
#include "continuous/solver.hpp"
#include "continuous/tuned.hpp"
#include "loss/table.hpp"
#include "solution/surface.hpp"
#include "support/checks.hpp"
#include "support/parallel.hpp"
#include "support/powers.hpp"
#include "ultimax/continuous.hpp"
#include "ultimax/limits.hpp"

namespace ultimax {
namespace continuous {
namespace {

class ContinuousSurface final : public Surface {
 public:
  ContinuousSurface(Problem problem, double power, double tol, const Execution& execution,
                    const Tuning& tuning = {})
      : power_(power), solved_(std::move(problem), tol, execution, tuning) {
    if (const std::optional<Loss>& loss = solved_.problem().loss) {
      const Loss::Table& table = loss->table();
      const bool is_bounded = table.exponent == 0 && std::isfinite(table.level_from());
      loss_scale_ = {table.exponent, table(0), is_bounded ? table(table.end()) : infinity};
    }
  }

  std::vector<double> times() const override { return solved_.times(); }
  double date(double t) const override { return t; }

  void load(double date, Slice& slice, const Execution& execution) const override {
    solved_.load(date, slice, execution);
    slice.power = power_;
    slice.loss = loss_scale_;
  }

  double at_deadline(double a) const override {
    return loss_scale_ ? (*solved_.problem().loss)(a) : a;
  }
  double largest_ratio() const override { return largest_ratio_; }

  std::vector<StoppingSet> stopping_sets(double date) const override {
    return solved_.stopping_sets(date);
  }

  double error_estimate(const Execution&) const override { return solved_.extrapolated().error; }
  bool on_target(const Execution&) const override { return solved_.on_target(); }

  const SolvedProblem* solved() const override { return &solved_; }

 private:
  double power_;
  SolvedProblem solved_;
  double largest_ratio_ = std::exp(solved_.problem().largest_z);
  std::optional<Slice::LossScale> loss_scale_;
};

}  // namespace
}  // namespace continuous

namespace {

void check(const Model& model, double horizon, Power power) {
  check_horizon(model, horizon, power);
}
void check(const Model& model, double horizon, const Loss&) { check_horizon(model, horizon); }

template <class Objective>
std::vector<Solution> solve_each(std::span<const Model> models, std::span<const double> horizons,
                                 const Objective& objective, double tol,
                                 const Execution& execution) {
  continuous::check_tolerance(tol);
  if (horizons.size() != models.size())
    reject("horizon must be one number, or one for each of the ", models.size(), " models, not ",
           horizons.size());
  const auto for_model = [](std::size_t index, auto work) {
    try {
      work();
    } catch (const std::invalid_argument& error) {
      reject("models[", index, "]: ", error.what());
    }
  };
  for (std::size_t k = 0; k < models.size(); ++k)
    for_model(k, [&] { check(models[k], horizons[k], objective); });

  // A typical solution keeps about this much once it is read; each checks again for itself.
  double bytes = 0;
  for (const Model& model : models)
    bytes += (std::is_same_v<Objective, Loss> ? 1000 : 100) * model.regimes() /
             std::sqrt(std::max(tol, 1e-10));
  check_memory("models", bytes, "solve them in batches, and keep only what you need of each");

  std::vector<std::optional<Solution>> solved(models.size());
  parallel_for(execution, team_size(execution, models.size() / 2.0 + 1), std::ssize(models),
               [&](std::ptrdiff_t k, const Execution& within) {
                 for_model(
                     k, [&] { solved[k] = solve(models[k], horizons[k], objective, tol, within); });
               });
  std::vector<Solution> solutions;
  solutions.reserve(solved.size());
  for (auto& solution : solved) solutions.push_back(std::move(*solution));
  return solutions;
}

}  // namespace

Solution solve(const Model& model, double horizon, double tol, const Execution& execution) {
  return solve(model, horizon, Power(), tol, execution);
}

Solution solve(const Model& model, double horizon, Power power, double tol,
               const Execution& execution) {
  check_horizon(model, horizon, power);
  continuous::check_tolerance(tol);
  check_count("threads", execution.threads, 0, limits::threads);
  return {model, horizon,
          std::make_shared<continuous::ContinuousSurface>(
              continuous::selling_problem(model, horizon, power.value()), power.value(), tol,
              execution),
          power};
}

Solution solve(const Model& model, double horizon, const Loss& loss, double tol,
               const Execution& execution) {
  check(model, horizon, loss);
  continuous::check_tolerance(tol);
  check_count("threads", execution.threads, 0, limits::threads);
  return {model, horizon,
          std::make_shared<continuous::ContinuousSurface>(
              continuous::loss_problem(model, horizon, loss, tol), 1, tol, execution)};
}

std::vector<continuous::TuningConstant> continuous::tuning_constants() {
#define ULTIMAX_DESCRIBE(name, value, least, most) {#name, value, least, most},
  return {ULTIMAX_TUNING(ULTIMAX_DESCRIBE)};
}

std::pair<Solution, double> continuous::solve_tuned(const Model& model, double horizon, double tol,
                                                    std::span<const double> constants) {
  if (constants.size() != tuning_constants().size()) reject("give one value for each constant");
  auto next = constants.begin();
#define ULTIMAX_TAKE(...) *next++,
  const continuous::Tuning tuning{ULTIMAX_TUNING(ULTIMAX_TAKE)};
  const auto surface = std::make_shared<continuous::ContinuousSurface>(
      continuous::selling_problem(model, horizon, 1), 1, tol, Execution{}, tuning);
  return {{model, horizon, surface}, surface->solved()->extrapolated().work};
}

std::vector<Solution> solve_many(std::span<const Model> models, std::span<const double> horizons,
                                 double tol, const Execution& execution) {
  return solve_many(models, horizons, Power(), tol, execution);
}

std::vector<Solution> solve_many(std::span<const Model> models, std::span<const double> horizons,
                                 Power power, double tol, const Execution& execution) {
  return solve_each(models, horizons, power, tol, execution);
}

std::vector<Solution> solve_many(std::span<const Model> models, std::span<const double> horizons,
                                 const Loss& loss, double tol, const Execution& execution) {
  return solve_each(models, horizons, loss, tol, execution);
}

}  // namespace ultimax
