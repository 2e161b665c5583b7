// The values of the two simplest rules when there is one regime (du Toit & Peskir, Ann. Appl.
// Probab. 19(3), 2009). `a` is the running maximum over the price, and `remaining` the time to the
// deadline. Both throw std::invalid_argument.
#pragma once

#include "ultimax/model.hpp"

namespace ultimax {

// G: the expected ratio of the peak to the price now.
double closed_form_stop_value(const Model& model, double remaining, double a);

// J: the expected ratio of the peak to the price at the deadline.
double closed_form_hold_value(const Model& model, double remaining, double a);

}  // namespace ultimax
