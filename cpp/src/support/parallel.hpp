// The library's only use of OpenMP threads.
#pragma once

#include <atomic>
#include <cstddef>
#include <exception>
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

// One of the threads of `run_team`.
struct Worker {
  int index, team;
  const std::function<void()>* meet = nullptr;  // the barrier, unless it is OpenMP's

  // Waits for the whole team.
  void barrier() const;
};

// Calls body on every thread of a team, for loops whose steps are too short to start a team each.
// The team may be smaller than asked. A body that throws must still reach every barrier.
void run_team(int team, const std::function<void(Worker)>& body);

// Lets a team that meets at barriers give up together when one thread throws.
class TeamFailure {
 public:
  template <class Work>
  void guard(Work work) noexcept {
    try {
      work();
    } catch (...) {
      if (!failed_.exchange(true)) exception_ = std::current_exception();
    }
  }

  // A barrier, after which all threads get the same answer. None may guard before the next barrier.
  bool agreed(Worker worker) const {
    worker.barrier();
    return failed_;
  }

  void rethrow() const {
    if (exception_) std::rethrow_exception(exception_);
  }

 private:
  std::atomic<bool> failed_ = false;
  std::exception_ptr exception_;
};

}  // namespace ultimax
