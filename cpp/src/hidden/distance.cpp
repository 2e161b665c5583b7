#include "hidden/distance.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

namespace ultimax::hidden {
namespace {

// A solution at one date and z, for the beliefs of another.
class Section {
 public:
  Section(const Tables& tables, const Beliefs& beliefs)
      : tables_(tables), gains_(tables.beliefs.size()), mean_gains_(beliefs.size()) {
    for (int node = 0; node < beliefs.size(); ++node)
      mixes_.push_back(tables.beliefs.mix(beliefs[node]));
  }

  void move_to(int date, double z) {
    const auto [first, weights] = tables_.ratios.stencil(z);
    stop_ = {};
    for (int k = 0; k < ratio_points; ++k)
      for (std::size_t j = 0; j < stop_.size(); ++j)
        stop_[j] += weights[k] * tables_.stop_values[tables_.row(date, first + k)][j];
    std::ranges::fill(mean_gains_, 0.0);
    const std::size_t columns = gains_.size();
    for (int part = 0; part < tables_.parts; ++part) {
      const float* rows = &tables_.gains[tables_.row(date * tables_.parts + part, first) * columns];
      std::ranges::fill(gains_, 0.0);
      for (int k = 0; k < ratio_points; ++k)
        for (std::size_t c = 0; c < columns; ++c) gains_[c] += weights[k] * rows[k * columns + c];
      for (std::size_t node = 0; node < mixes_.size(); ++node)
        mean_gains_[node] += std::max(mixed(mixes_[node]), 0.0) / tables_.parts;
    }
  }

  double stop_value(const PerRegime& p) const { return dot(p, stop_); }
  double gain(int node) const { return mean_gains_[node]; }

 private:
  double mixed(const Beliefs::Mix& mix) const {
    const Beliefs& own = tables_.beliefs;
    double sum = 0;
    for (int i = 0; i < own.u_points(); ++i)
      for (int j = 0; j < own.v_points(); ++j)
        sum += mix.u.weights[i] * mix.v.weights[j] *
               gains_[(mix.u.first + i) * own.stride() + mix.v.first + j];
    return sum;
  }

  const Tables& tables_;
  std::vector<Beliefs::Mix> mixes_;
  PerRegime stop_{};
  std::vector<double> gains_, mean_gains_;
};

}  // namespace

double distance(const Tables& coarse, const Tables& fine, const Execution& execution) {
  const bool is_ratio = fine.loss == Objective::ratio;
  std::vector<PerRegime> beliefs;
  for (int node = 0; node < fine.beliefs.size(); ++node) beliefs.push_back(fine.beliefs[node]);
  Section rough(coarse, fine.beliefs), exact(fine, fine.beliefs);
  double worst = 0;
  for (int left = fine.steps; left > 0; left = left * 2 / 3) {
    for (int row = 0; row < fine.ratios.size(); ++row) {
      execution.report(1);
      const double z = fine.ratios[row], base = is_ratio ? 0 : z * z;
      rough.move_to(fine.steps - left, z);
      exact.move_to(fine.steps - left, z);
      for (int node = 0; node < fine.beliefs.size(); ++node) {
        const PerRegime& p = beliefs[node];
        // A squared loss vanishes at the deadline, so its errors are taken relative to the start's.
        const double floor = is_ratio ? 0 : dot(p, fine.stop_values[0]);
        const double stop = exact.stop_value(p), apart = rough.stop_value(p) - stop;
        const double value = base + stop - exact.gain(node);
        worst = std::max(
            {worst, std::abs(apart) / std::max(base + stop, floor),
             std::abs(apart - rough.gain(node) + exact.gain(node)) / std::max(value, floor)});
      }
    }
  }
  return worst;
}

}  // namespace ultimax::hidden
