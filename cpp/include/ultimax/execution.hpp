// How a long call runs. Results never depend on these settings.
#pragma once

#include <cstddef>
#include <functional>

namespace ultimax {

struct Execution {
  // The most threads to use; 0 takes OpenMP's current default. Small problems use fewer.
  int threads = 0;

  // Called often, on the caller's thread, with the share of the work done. It may throw to cancel.
  std::function<void(double)> on_progress;

  void report(double share) const {
    if (on_progress) on_progress(share);
  }

  // For turn `k` of a loop whose turns take at most microseconds, too few to report on each.
  void report_sometimes(std::size_t k) const {
    if (k % 1024 == 1023) report(0);
  }
};

// False if the library was built without OpenMP, and so always uses one thread.
bool has_openmp();

}  // namespace ultimax
