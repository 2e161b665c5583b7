#include "ultimax/loss.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "loss/table.hpp"
#include "support/checks.hpp"

namespace ultimax {
namespace {

// A table is stored as this number, its exponent, the count of its breaks, those, and its panels.
constexpr double format_version = 1;
constexpr std::size_t heading = 3, numbers_a_panel = 3 + Loss::Table::terms;

}  // namespace

Loss::Loss(const Function& function, std::vector<double> breaks)
    : table_(std::make_shared<Table>(tabulate(function, std::move(breaks)))) {}

Loss::Loss(const std::function<double(double)>& function, std::vector<double> breaks)
    : Loss(Function([&](std::span<const double> a, std::span<double> loss) {
             std::ranges::transform(a, loss.begin(), std::cref(function));
           }),
           std::move(breaks)) {}

Loss Loss::miss(double share) {
  if (!(share >= 1e-5 && share < 5))
    reject("a miss is measured by a share of the sale price, from 1e-5 to below 5, not ", share,
           ": 10% is 0.1");
  // Rounded, so that the break of 0.14 is the 1.14 that a user would type.
  const double limit = std::round((1 + share) * 1e14) / 1e14;
  return Loss([limit](double a) { return a > limit ? 1.0 : 0.0; }, {limit});
}

double Loss::operator()(double a) const {
  check_ratio(a);
  const double z = std::log(a);
  if (z > table_->end() && std::isinf(table_->level_from()))
    reject("a is ", a, ", but this loss is known only up to ", std::exp(table_->end()));
  return of_log(z);
}

double Loss::of_log(double z) const { return (*table_)(z) / table_->floor(z); }

const std::vector<double>& Loss::breaks() const { return table_->breaks; }

bool Loss::has_jump() const {
  return std::ranges::any_of(breaks(), [&](double a) { return table_->jumps_at(a); });
}

std::vector<double> Loss::to_numbers() const {
  std::vector<double> numbers{format_version, table_->exponent,
                              static_cast<double>(breaks().size())};
  for (double a : breaks()) numbers.push_back(a);
  for (const Table::Panel& panel : table_->panels) {
    for (double number : {panel.end, panel.centre, panel.radius}) numbers.push_back(number);
    for (double term : panel.series) numbers.push_back(term);
  }
  return numbers;
}

Loss Loss::from_numbers(std::span<const double> numbers) {
  const bool has_heading = numbers.size() > heading && numbers[0] == format_version &&
                           numbers[2] >= 0 && numbers[2] < numbers.size() - heading;
  const std::size_t first = has_heading ? heading + static_cast<std::size_t>(numbers[2]) : 0;
  if (!has_heading || (numbers.size() - first) % numbers_a_panel != 0)
    reject("this loss is damaged, or was stored by a later version: make it again");
  Table table;
  table.exponent = numbers[1];
  table.breaks.assign(numbers.begin() + heading, numbers.begin() + first);
  for (auto at = numbers.begin() + first; at != numbers.end(); at += numbers_a_panel) {
    Table::Panel& panel = table.panels.emplace_back(Table::Panel{at[0], at[1], at[2], {}});
    std::copy_n(at + 3, Table::terms, panel.series.begin());
  }
  return Loss(std::make_shared<const Table>(std::move(table)));
}

}  // namespace ultimax
