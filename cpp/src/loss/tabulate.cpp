// Halves each panel until a Chebyshev series fits it. Panels shrink without end toward a kink or a
// jump, which is how those that are not named are found, as in Chebfun's splitting.
#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "loss/table.hpp"
#include "support/checks.hpp"
#include "ultimax/limits.hpp"

namespace ultimax {
namespace {

using Table = Loss::Table;
using Panel = Table::Panel;
constexpr int terms = Table::terms;

// Of the last terms of a series, over the scale: a hundredth of the tightest tol that can be kept.
constexpr double precision = 1e-11;
// The table ends at the first of these z at which the loss is finite. The first is nearly the log
// of the largest double, and the last is that over limits::power.
constexpr std::array table_ends{700.0, 350.0, 175.0, 140.0};
// The first panel's end. The others double it. It is no round number, lest a kink hide on an end.
constexpr double first_end = 0.2137;
// No smooth loss needs panels narrower than this, in z.
constexpr double suspect_width = 1e-6;
// Some 80 panels close in on each break, on either side.
constexpr std::size_t most_panels = 100 * limits::breaks;
// Powers of log a have a smaller exponent than this at the table's end.
constexpr double least_exponent = 0.01;

struct Range {
  double low, high;
};

std::vector<double> sample(const Loss::Function& function, const std::vector<double>& z) {
  std::vector<double> a(z.size()), loss(z.size());
  std::ranges::transform(z, a.begin(), [](double at) { return std::exp(at); });
  function(a, loss);
  return loss;
}

void check_finite(double z, double loss) {
  if (!std::isfinite(loss))
    reject("loss must be finite for every a >= 1, but is ", loss, " at a = ", std::exp(z));
}

void check_rises(double z, double before, double after) {
  if (after < before - 100 * precision * std::max(1.0, std::abs(before)))
    reject("loss must never fall as a = peak / sale price rises, but it falls from ", before,
           " to ", after, " near a = ", std::exp(z), ": to maximise a reward, give its negative");
}

[[noreturn]] void reject_as_rough() {
  reject("loss has too many kinks or jumps, or is noisy: it may have up to ", limits::breaks,
         ", which it helps to name in breaks, and must be smooth to double precision between them");
}

// The table's end, and the power of a with which the loss grows there.
std::pair<double, double> find_growth(const Loss::Function& function) {
  std::vector<double> z{0, 0.1, 1};
  for (double end : table_ends) z.insert(z.end(), {end / 4, end / 2, end});
  const std::vector<double> loss = sample(function, z);
  for (int k = 0; k < 3; ++k) check_finite(z[k], loss[k]);
  for (std::size_t k = 3; k < z.size(); k += 3) {
    if (!std::isfinite(loss[k] + loss[k + 1] + loss[k + 2])) continue;
    const auto exponent = [&](std::size_t from) {
      return loss[from] > 0 ? std::log(loss[from + 1] / loss[from]) / (z[from + 1] - z[from]) : 0;
    };
    const double late = exponent(k + 1);
    if (!(late > least_exponent)) return {z[k + 2], 0};
    if (late <= limits::power * (1 + precision) && late <= 1.02 * exponent(k) + least_exponent)
      return {z[k + 2], late};
    break;
  }
  reject("loss grows too fast, or is not finite for large a: it must grow no faster than a fixed ",
         "power of a, up to a^", limits::power, ". Cap it at a ratio that is out of reach");
}

// cos(pi n k / (terms - 1)). Its row 1 holds Lobatto's points, which include the ends.
const auto cosines = [] {
  std::array<std::array<double, terms>, terms> table;
  for (int n = 0; n < terms; ++n)
    for (int k = 0; k < terms; ++k) table[n][k] = std::cos(std::numbers::pi * n * k / (terms - 1));
  return table;
}();

// Fits the loss at a panel's points, which fall. Returns whether the series has converged.
bool fit(Panel& panel, const Table& table, const double* z, const double* loss) {
  std::array<double, terms> u;
  double scale = table.floor(z[0]);
  for (int k = terms - 1; k >= 0; --k) {
    check_finite(z[k], loss[k]);
    if (k > 0) check_rises(z[k], loss[k], loss[k - 1]);
    u[k] = loss[k] * table.floor(z[k]);
    scale = std::max(scale, std::abs(u[k]));
  }
  // Taken from one of the values, the sums keep a constant exact.
  const auto half_at_ends = [](int k) { return k == 0 || k == terms - 1 ? 0.5 : 1; };
  for (int n = 0; n < terms; ++n) {
    double sum = 0;
    for (int k = 0; k < terms; ++k) sum += half_at_ends(k) * (u[k] - u[0]) * cosines[n][k];
    panel.series[n] = half_at_ends(n) * sum * 2 / (terms - 1);
  }
  panel.series[0] += u[0];
  // A steep loss shows the rounding of a.
  const double noise = 1e-3 * Table::rounding(z[0]) * std::abs(u[0] - u.back()) / panel.radius;
  return std::all_of(panel.series.end() - 3, panel.series.end(),
                     [&](double term) { return std::abs(term) <= precision * scale + noise; });
}

void fit_panels(const Loss::Function& function, double end, Table& table) {
  std::vector<double> singular{0};
  for (double a : table.breaks) singular.push_back(std::log(a));
  std::vector<double> ends = singular;
  const auto is_near = [&](double z, double distance) {
    return std::ranges::any_of(singular, [&](double at) { return std::abs(z - at) <= distance; });
  };
  for (double z = first_end; z < 0.75 * end; z *= 2)
    if (!is_near(z, 0.01)) ends.push_back(z);
  ends.push_back(end);
  std::ranges::sort(ends);
  std::vector<Range> open;
  for (std::size_t k = 1; k < ends.size(); ++k) open.push_back({ends[k - 1], ends[k]});

  for (table.panels.clear(); !open.empty();) {
    if (table.panels.size() + open.size() > most_panels) reject_as_rough();
    std::vector<Panel> panels;
    std::vector<double> z;
    for (const auto [low, high] : open) {
      // A panel takes its own side's limit at a break.
      const auto margin = [&](double at) { return is_near(at, 0) ? Table::rounding(at) : 0; };
      const double from = low + margin(low), to = high - margin(high);
      const Panel& panel = panels.emplace_back(Panel{high, (from + to) / 2, (to - from) / 2, {}});
      for (double x : cosines[1]) z.push_back(panel.centre + panel.radius * x);
    }
    const std::vector<double> loss = sample(function, z);
    std::vector<Range> halves;
    for (std::size_t p = 0; p < panels.size(); ++p) {
      const auto [low, high] = open[p];
      const double middle = panels[p].centre;
      if (fit(panels[p], table, &z[p * terms], &loss[p * terms]) ||
          panels[p].radius < Table::rounding(high) / 8)
        table.panels.push_back(panels[p]);
      else
        halves.insert(halves.end(), {{low, middle}, {middle, high}});
    }
    open = std::move(halves);
  }
  std::ranges::sort(table.panels, {}, &Panel::end);
}

// The number with the fewest decimals within this share of a, which is the one that was typed.
double simplest_near(double a, double share) {
  for (double unit = 1; unit < 1e15; unit *= 10)
    if (const double simple = std::round(a * unit) / unit; std::abs(simple - a) <= share * a)
      return simple;
  return a;
}

// The narrowest panel of each run of suspect ones, unless that is at the peak or at a known break.
std::vector<double> find_breaks(const Table& table) {
  const auto is_suspect = [](const Panel& panel) {
    return panel.radius < suspect_width * std::max(1.0, panel.end);
  };
  std::vector<double> found;
  const auto last = table.panels.end();
  for (auto first = table.panels.begin();
       (first = std::find_if(first, last, is_suspect)) != last;) {
    const auto end = std::find_if_not(first, last, is_suspect);
    // Of two equal halves, the one that holds the break has the larger last term.
    const Panel& panel = *std::ranges::min_element(first, end, {}, [](const Panel& each) {
      return each.radius * (1 - 0.1 * (std::abs(each.series.back()) > precision));
    });
    const auto is_known = [&](double a) {
      return std::abs(std::log(a) - panel.centre) <=
             4 * (panel.radius + Table::rounding(panel.end));
    };
    if (!is_known(1) && std::ranges::none_of(table.breaks, is_known))
      found.push_back(simplest_near(std::exp(panel.centre), 3 * panel.radius));
    first = end;
  }
  return found;
}

}  // namespace

Loss::Table tabulate(const Loss::Function& function, std::vector<double> breaks) {
  for (double a : breaks)
    if (!(a >= 1 && a <= limits::largest_break))
      reject("breaks are values of a = peak / sale price, from 1 to ", limits::largest_break,
             ", not ", a, ": a shortfall of 10% is 1.1");
  std::erase(breaks, 1.0);
  Table table;
  const auto [end, exponent] = find_growth(function);
  table.exponent = exponent;
  do {
    table.breaks.insert(table.breaks.end(), breaks.begin(), breaks.end());
    std::ranges::sort(table.breaks);
    table.breaks.erase(std::unique(table.breaks.begin(), table.breaks.end()), table.breaks.end());
    if (std::ssize(table.breaks) > limits::breaks) reject_as_rough();
    double last = 1;
    for (double a : table.breaks) {
      if (a < last * (1 + suspect_width))
        reject("loss has kinks or jumps at both a = ", last, " and a = ", a, ", which are too ",
               "close to tell apart: name each in breaks exactly, and only once");
      last = a;
    }
    fit_panels(function, end, table);
    breaks = find_breaks(table);
  } while (!breaks.empty());

  for (double a : table.breaks) {
    const double z = std::log(a), step = 10 * Table::rounding(z);
    check_rises(z, table(z - step) / table.floor(z), table(z + step) / table.floor(z));
  }
  if (table.exponent == 0 && table.level_from() == 0)
    reject("loss is the same for every a = peak / sale price above 1, so all rules are as good: ",
           "a shortfall of 10% is a = 1.1");
  return table;
}

}  // namespace ultimax
