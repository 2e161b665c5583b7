// Checks of the arguments that every solver shares. All throw std::invalid_argument, with a message
// that names the argument and the remedy.
#pragma once

#include <sstream>
#include <stdexcept>
#include <string_view>

#include "ultimax/model.hpp"

namespace ultimax {

template <class... Parts>
[[noreturn]] void reject(const Parts&... parts) {
  std::ostringstream message;
  message.imbue(std::locale::classic());
  message.precision(10);
  (message << ... << parts);
  throw std::invalid_argument(message.str());
}

void check_horizon(const Model& model, double horizon);
void check_count(std::string_view name, long long count, long long least, long long most);
void check_memory(std::string_view name, double bytes, std::string_view remedy);
void check_ratio(double a);
void check_regime(const Model& model, int regime);

// Returns t within [0, horizon], forgiving rounding: 0.1 + 0.2 is not past a horizon of 0.3.
double checked_time(double t, double horizon);

// The first of the dates k * horizon / steps that is not before t, forgiving rounding likewise.
int next_date(double t, double horizon, int steps);

}  // namespace ultimax
