// A function of (a, regime) on one date, per unit of a, at the nodes of the grid.
#pragma once

#include <cstddef>
#include <memory>
#include <new>

namespace ultimax::recursion {

class Field {
 public:
  // The values start unset. `length` is a whole number of tiles.
  Field(int regimes, int length)
      : length_(length),
        values_(static_cast<double*>(::operator new(sizeof(double) * regimes * length, line))) {}

  double* operator[](int regime) { return values_.get() + regime * length_; }
  const double* operator[](int regime) const { return values_.get() + regime * length_; }

 private:
  // Each regime starts a cache line, so that no two threads write to one.
  static constexpr std::align_val_t line{64};
  struct Release {
    void operator()(double* values) const { ::operator delete(values, line); }
  };

  std::size_t length_;
  std::unique_ptr<double, Release> values_;
};

}  // namespace ultimax::recursion
