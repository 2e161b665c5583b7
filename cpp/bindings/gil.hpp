// Releases the GIL safely in a daemon thread.
//
// Once Python is exiting, a thread that asks for the GIL is ended by pthread_exit. That unwinds its
// stack, which aborts the process at any noexcept function, such as pybind11's guards. So the
// thread is parked instead, as Python itself does from 3.14.
#pragma once

#include <Python.h>

#include <chrono>
#include <exception>
#include <thread>

namespace ultimax::bindings {

template <class Work>
void run_or_park(Work work) {
  struct Guard {
    ~Guard() {
      // Unlike an exception, pthread_exit is not counted.
      while (!returned && std::uncaught_exceptions() == exceptions)
        std::this_thread::sleep_for(std::chrono::hours(1));
    }
    bool returned = false;
    int exceptions = std::uncaught_exceptions();
  } guard;
  work();
  guard.returned = true;
}

class ReleasedGil {
 public:
  ReleasedGil() : state_(PyEval_SaveThread()) {}
  ReleasedGil(const ReleasedGil&) = delete;
  ~ReleasedGil() noexcept(false) { take(); }

  // Runs some Python on the thread that released the GIL.
  template <class Work>
  void lend(Work work) {
    take();
    struct Return {
      ~Return() { PyEval_SaveThread(); }
    } back;
    run_or_park(work);
  }

 private:
  void take() {
    run_or_park([this] { PyEval_RestoreThread(state_); });
  }

  PyThreadState* state_;
};

}  // namespace ultimax::bindings
