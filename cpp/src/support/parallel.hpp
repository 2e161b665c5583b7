// The library's only use of OpenMP threads.
#pragma once

#include <cstddef>
#include <functional>

#include "ultimax/execution.hpp"

namespace ultimax {

// How many threads to use, when the work could keep `useful` of them busy. At least 1.
int team_size(const Execution& execution, double useful);

// Calls body(0) ... body(count - 1), each on whichever thread is free. If one throws, the rest are
// skipped and the exception is rethrown here. A team of one never enters OpenMP. It reports
// progress between tasks, which should take about a millisecond.
void parallel_for(const Execution& execution, int team, std::ptrdiff_t count,
                  const std::function<void(std::ptrdiff_t)>& body);

// The same for long tasks. Each gets a one-thread Execution of its own to report to, which throws
// once the loop has been cancelled or another task has failed.
void parallel_for(const Execution& execution, int team, std::ptrdiff_t count,
                  const std::function<void(std::ptrdiff_t, const Execution&)>& body);

// Calls body(0) on the caller's thread, and body(1), body(2), ... on others, for work that shares
// itself out. The team may be smaller than asked. The first exception is rethrown when all return.
void run_team(int team, const std::function<void(int)>& body);

}  // namespace ultimax
