#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <utility>

#include "continuous/solver.hpp"
#include "continuous/tuned.hpp"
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
  ContinuousSurface(const Model& model, double horizon, double power, double tol,
                    const Execution& execution, const Tuning& tuning = {})
      : power_(power), solved_(selling_problem(model, horizon, power), tol, execution, tuning) {}

  std::vector<double> times() const override { return solved_.times(); }
  double date(double t) const override { return t; }

  void load(double date, Slice& slice, const Execution& execution) const override {
    solved_.load(date, slice, execution);
    slice.power = power_;
  }

  std::vector<StoppingSet> stopping_sets(double date) const override {
    return solved_.stopping_sets(date);
  }

  double error_estimate(const Execution&) const override { return solved_.extrapolated().error; }
  bool on_target(const Execution&) const override { return solved_.on_target(); }

  const SolvedProblem* solved() const override { return &solved_; }

 private:
  double power_;
  SolvedProblem solved_;
};

}  // namespace
}  // namespace continuous

Solution solve(const Model& model, double horizon, double tol, const Execution& execution) {
  return solve(model, horizon, Power(), tol, execution);
}

Solution solve(const Model& model, double horizon, Power power, double tol,
               const Execution& execution) {
  check_horizon(model, horizon, power);
  continuous::check_tolerance(tol);
  check_count("threads", execution.threads, 0, limits::threads);
  return {model, horizon,
          std::make_shared<continuous::ContinuousSurface>(model, horizon, power.value(), tol,
                                                          execution),
          power};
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
  const auto surface =
      std::make_shared<continuous::ContinuousSurface>(model, horizon, 1, tol, Execution{}, tuning);
  return {{model, horizon, surface}, surface->solved()->extrapolated().work};
}

std::vector<Solution> solve_many(std::span<const Model> models, std::span<const double> horizons,
                                 double tol, const Execution& execution) {
  return solve_many(models, horizons, Power(), tol, execution);
}

std::vector<Solution> solve_many(std::span<const Model> models, std::span<const double> horizons,
                                 Power power, double tol, const Execution& execution) {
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
    for_model(k, [&] { check_horizon(models[k], horizons[k], power); });

  // A typical solution keeps about this much once it is read; each checks again for itself.
  double bytes = 0;
  for (const Model& model : models)
    bytes += 100 * model.regimes() / std::sqrt(std::max(tol, 1e-10));
  check_memory("models", bytes, "solve them in batches, and keep only what you need of each");

  std::vector<std::optional<Solution>> solved(models.size());
  parallel_for(execution, team_size(execution, models.size() / 2.0 + 1), std::ssize(models),
               [&](std::ptrdiff_t k, const Execution& within) {
                 for_model(k,
                           [&] { solved[k] = solve(models[k], horizons[k], power, tol, within); });
               });
  std::vector<Solution> solutions;
  solutions.reserve(solved.size());
  for (auto& solution : solved) solutions.push_back(std::move(*solution));
  return solutions;
}

}  // namespace ultimax
