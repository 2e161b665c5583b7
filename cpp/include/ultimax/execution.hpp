// How a long call runs. Results never depend on these settings.
#pragma once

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
};

// False if the library was built without OpenMP, and so always uses one thread.
bool has_openmp();

}  // namespace ultimax
