// The reduced kernel of density.hpp, as piecewise polynomials that are quick to evaluate.
#pragma once

#include <array>
#include <vector>

#include "recursion/density.hpp"
#include "support/simd.hpp"
#include "ultimax/model.hpp"

namespace ultimax::recursion {

class Kernel {
 public:
  // The parts of the density, as functions of a distance s >= 0: k(s), k(-s), and the terms in s,
  // which are to be multiplied by start_factor(z) end_factor(z').
  enum Part { rise, fall, stop_reflection, hold_reflection };
  // As many numbers as the default rule has points in a panel.
  using Lanes = Register<4>;

  Kernel(const Model& model, int regime, double step, Ending ending, const KernelRules& rules);

  const KernelScales& scales() const { return scales_; }

  // Distances from 0 between which the kernel is as smooth as a polynomial. It is 0 past the last.
  const std::vector<double>& breaks() const { return breaks_; }

  // Consecutive parts from `first` on, at distances that lie in [low, high]. `panel` is the
  // caller's hint, which makes a run of nearby distances quick.
  template <int count>
  void evaluate(Part first, const Lanes::Type& s, double low, double high, int& panel,
                Lanes::Type (&parts)[count]) const;

  double start_factor(double z) const;
  double end_factor(double z) const;

  // What a step makes of the constant 1, far from z = 0.
  double stop_mass() const { return stop_mass_; }
  double hold_mass() const { return hold_mass_; }

 private:
  struct Panel {
    double inverse_width;
    std::array<Series, 4> series;  // of the four parts
  };

  KernelScales scales_;
  double tilt_;  // c
  double stop_mass_, hold_mass_;
  std::vector<double> breaks_;
  std::vector<Panel> panels_;
};

template <int count>
ULTIMAX_INLINE void Kernel::evaluate(Part first, const Lanes::Type& s, double low, double high,
                                     int& panel, Lanes::Type (&parts)[count]) const {
  using Vector = Lanes::Type;
  for (int k = 0; k < count; ++k) parts[k] = Vector{};
  if (low >= breaks_.back()) return;
  while (low >= breaks_[panel + 1]) ++panel;
  while (low < breaks_[panel]) --panel;
  Lanes::Aligned x = (s - breaks_[panel]) * panels_[panel].inverse_width - 0.5, sum;
  for (int k = 0; k < count; ++k) {
    evaluate_series(panels_[panel].series[first + k], x, sum);
    parts[k] = sum;
  }
  for (std::size_t p = panel + 1; breaks_[p] <= high; ++p) {
    if (p == panels_.size()) {
      for (int k = 0; k < count; ++k) parts[k] = s >= breaks_[p] ? Vector{} : parts[k];
      return;
    }
    x = (s - breaks_[p]) * panels_[p].inverse_width - 0.5;
    for (int k = 0; k < count; ++k) {
      evaluate_series(panels_[p].series[first + k], x, sum);
      parts[k] = s >= breaks_[p] ? sum : parts[k];
    }
  }
}

}  // namespace ultimax::recursion
