// The library's only use of OpenMP threads.
#pragma once

#include <cstddef>
#include <functional>

#include "ultimax/execution.hpp"

namespace ultimax {

// How many threads to use, when the work could keep `useful` of them busy. At least 1.
int team_size(const Execution& execution, double useful);

// Calls body(0) ... body(count - 1), each on whichever thread is free. If one throws, the rest are
// skipped and the exception is rethrown here. A team of one never enters OpenMP.
void parallel_for(int team, std::ptrdiff_t count, const std::function<void(std::ptrdiff_t)>& body);

// The same for tasks of a millisecond or so, reporting progress between them.
void parallel_for(const Execution& execution, int team, std::ptrdiff_t count,
                  const std::function<void(std::ptrdiff_t)>& body);

// One of the threads of `run_team`.
struct Worker {
  int index, team;
  // Waits for the whole team.
  void barrier() const;
};

// Calls body on every thread of a team, for loops whose steps are too short to start a team each.
// The team may be smaller than asked. A body that throws must still reach every barrier.
void run_team(int team, const std::function<void(Worker)>& body);

}  // namespace ultimax
