// The objective: the least power mean (E[(peak / sale price)^p])^(1 / p). The paper has p = 1. A
// larger p fears large shortfalls more, and p = -1 gives the largest E[sale price / peak].
#pragma once

#include "ultimax/model.hpp"

namespace ultimax {

class Power {
 public:
  Power() = default;
  // Throws std::invalid_argument unless limits::least_power <= |p| <= limits::power.
  explicit Power(double p);

  double value() const { return p_; }

 private:
  double p_ = 1;
};

namespace detail {
// The model of Y^p, for a positive p. The paper's problem for it is this objective's for Y.
Model model_of_power(const Model& model, double horizon, Power power);
}  // namespace detail

}  // namespace ultimax
