#include <algorithm>
#include <cmath>
#include <memory>
#include <mutex>
#include <optional>
#include <utility>

#include "continuous/reader.hpp"
#include "continuous/refine.hpp"
#include "solution/surface.hpp"
#include "support/checks.hpp"
#include "support/parallel.hpp"
#include "ultimax/continuous.hpp"
#include "ultimax/limits.hpp"

namespace ultimax {
namespace continuous {
namespace {

class ContinuousSurface final : public Surface {
 public:
  ContinuousSurface(const Model& model, double horizon, double tol, const Tuning& tuning,
                    const Execution& execution)
      : model_(model),
        horizon_(horizon),
        tol_(tol),
        refined_(refine(model, horizon, tol, tuning, execution)) {
    if (!(refined_.error < 1))
      reject(
          "model: its drifts are so large next to its volatilities that no digit can be found "
          "within the limit on work: check their units, or use a shorter horizon");
  }

  std::vector<double> times() const override {
    const std::vector<Level>& levels = refined_.march.levels;
    std::vector<double> dates{0};
    for (std::size_t k = levels.size() - 2; k > 1; --k)
      dates.push_back(horizon_ - levels[k].s * levels[k].s);
    dates.push_back(horizon_);
    return dates;
  }

  double date(double t) const override { return t; }

  void load(double date, Slice& slice, const Execution& execution) const override {
    with_level(date, execution, [&](const Level& at) {
      at.fill(slice, refined_.march.nodes);
      refined_.richardson.correct(at, slice);
    });
    slice.date = date;
  }

  std::vector<StoppingSet> stopping_sets(double date) const override {
    return with_level(date, {},
                      [&](const Level& at) { return at.stopping_sets(model_.regimes()); });
  }

  double error_estimate(const Execution&) const override { return refined_.error; }
  bool on_target(const Execution&) const override { return refined_.error <= tol_; }

  double work() const { return refined_.work; }

 private:
  // No thread waits for the lock, so none can be left waiting by a fork.
  template <class Use>
  std::invoke_result_t<Use, const Level&> with_level(double date, const Execution& execution,
                                                     Use use) const {
    const double s = std::sqrt(horizon_ - date);
    if (const std::unique_lock lock(mutex_, std::try_to_lock); lock)
      return use(reader_.at(s, execution));
    return use(Reader(model_, refined_.march).at(s, execution));
  }

  Model model_;
  double horizon_, tol_;
  Refined refined_;
  mutable std::mutex mutex_;
  mutable Reader reader_{model_, refined_.march};
};

void check_tolerance(double tol) {
  if (!(tol > 0 && tol < 1))
    reject("tol is a relative error, and must be between 0 and 1, such as 1e-6, not ", tol);
}

}  // namespace
}  // namespace continuous

Solution solve(const Model& model, double horizon, double tol, const Execution& execution) {
  check_horizon(model, horizon);
  continuous::check_tolerance(tol);
  check_count("threads", execution.threads, 0, limits::threads);
  return {model, horizon,
          std::make_shared<continuous::ContinuousSurface>(model, horizon, tol, continuous::Tuning{},
                                                          execution)};
}

std::vector<detail::TuningConstant> detail::tuning_constants() {
#define ULTIMAX_DESCRIBE(name, value, least, most) {#name, value, least, most},
  return {ULTIMAX_TUNING(ULTIMAX_DESCRIBE)};
}

std::pair<Solution, double> detail::solve_tuned(const Model& model, double horizon, double tol,
                                                std::span<const double> constants) {
  if (constants.size() != tuning_constants().size()) reject("give one value for each constant");
  auto next = constants.begin();
#define ULTIMAX_TAKE(...) *next++,
  const continuous::Tuning tuning{ULTIMAX_TUNING(ULTIMAX_TAKE)};
  const auto surface =
      std::make_shared<continuous::ContinuousSurface>(model, horizon, tol, tuning, Execution{});
  return {{model, horizon, surface}, surface->work()};
}

std::vector<Solution> solve_many(std::span<const Model> models, std::span<const double> horizons,
                                 double tol, const Execution& execution) {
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
    for_model(k, [&] { check_horizon(models[k], horizons[k]); });

  // A typical solution keeps about this much once it is read; each checks again for itself.
  double bytes = 0;
  for (const Model& model : models)
    bytes += 100 * model.regimes() / std::sqrt(std::max(tol, 1e-10));
  check_memory("models", bytes, "solve them in batches, and keep only what you need of each");

  std::vector<std::optional<Solution>> solved(models.size());
  parallel_for(execution, team_size(execution, models.size() / 2.0 + 1), std::ssize(models),
               [&](std::ptrdiff_t k, const Execution& within) {
                 for_model(k, [&] { solved[k] = solve(models[k], horizons[k], tol, within); });
               });
  std::vector<Solution> solutions;
  solutions.reserve(solved.size());
  for (auto& solution : solved) solutions.push_back(std::move(*solution));
  return solutions;
}

}  // namespace ultimax
