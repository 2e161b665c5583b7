// A loss: any rising function of a = peak / sale price, whose mean the best rule makes least.
//
// The function is tabulated once, as Chebyshev series in z = log a, and is not called again. A loss
// is immutable, cheap to copy, and safe to share between threads.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

namespace ultimax {

class Loss {
 public:
  // Sets each loss[k] to the loss at a[k] >= 1.
  using Function = std::function<void(std::span<const double> a, std::span<double> loss)>;

  // `breaks` are the values of a at which it has a kink or a jump. It looks for those that are not
  // named. Throws std::invalid_argument if it falls, is not finite, grows faster than
  // a^limits::power, or has more than limits::breaks of them.
  explicit Loss(const Function& function, std::vector<double> breaks = {});
  explicit Loss(const std::function<double(double)>& function, std::vector<double> breaks = {});

  // 1 where a > 1 + share, and 0 elsewhere. Its mean is the chance of missing the peak by more.
  static Loss miss(double share);

  // At a jump, and within rounding above it, both give the lower value.
  double operator()(double a) const;
  double of_log(double z) const;

  const std::vector<double>& breaks() const;
  bool has_jump() const;
  // Values near a jump are dearer to find, so it is looser for a loss that has one.
  double default_tol() const { return has_jump() ? 1e-5 : 1e-6; }

  // The table as plain numbers, and back. Later versions read what this one writes.
  std::vector<double> to_numbers() const;
  static Loss from_numbers(std::span<const double> numbers);

  // For the library's own use.
  struct Table;
  const Table& table() const { return *table_; }

 private:
  explicit Loss(std::shared_ptr<const Table> table) : table_(std::move(table)) {}

  std::shared_ptr<const Table> table_;
};

}  // namespace ultimax
