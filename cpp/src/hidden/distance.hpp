// How far two solutions of one problem are apart, which estimates the error of the finer.
#pragma once

#include "hidden/tables.hpp"

namespace ultimax::hidden {

// The largest relative difference in G or V, at the fine nodes of a few dates.
double distance(const Tables& coarse, const Tables& fine, const Execution& execution);

}  // namespace ultimax::hidden
