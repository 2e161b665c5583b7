// What the binding files share. They take array views, release the GIL, call, and return arrays.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <chrono>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "gil.hpp"
#include "ultimax/execution.hpp"

namespace ultimax::bindings {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class T>
std::span<const T> view(const Array<T>& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

template <class T>
std::span<T> mutable_view(Array<T>& array) {
  return {array.mutable_data(), static_cast<std::size_t>(array.size())};
}

template <class T>
Array<T> to_array(const std::vector<T>& values) {
  return Array<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

// The array takes the values over, since to copy very many would keep Ctrl-C waiting.
template <class T>
Array<T> into_array(std::vector<T> values) {
  auto owned = std::make_unique<std::vector<T>>(std::move(values));
  const py::capsule owner(owned.get(), [](void* p) { delete static_cast<std::vector<T>*>(p); });
  const std::vector<T>& kept = *owned.release();
  return Array<T>(static_cast<py::ssize_t>(kept.size()), kept.data(), owner);
}

// Returns call(execution), run without the GIL. Ten times a second it lets Python see Ctrl-C, and
// tells `on_progress`, unless that is None, the share of the work that is done.
template <class Call>
auto run_released(int threads, Call call, py::handle on_progress = Py_None) {
  using Clock = std::chrono::steady_clock;
  ReleasedGil gil;
  const Execution execution{threads,
                            [&gil, on_progress, last = Clock::now()](double share) mutable {
                              if (Clock::now() - last < std::chrono::milliseconds(100)) return;
                              gil.lend([&] {
                                if (PyErr_CheckSignals() != 0) throw py::error_already_set();
                                if (!on_progress.is_none()) on_progress(share);
                              });
                              last = Clock::now();
                            }};
  return call(execution);
}

// A flat array of at(0), at(1) and so on, which are computed without the GIL.
template <class At>
Array<double> tabulate(py::ssize_t size, At at) {
  Array<double> result(size);
  const auto target = mutable_view(result);
  run_released(1, [&](const Execution& execution) {
    for (std::size_t k = 0; k < target.size(); ++k) {
      execution.report_sometimes(k);
      target[k] = at(k);
    }
  });
  return result;
}

void bind_density(py::module_& module);
void bind_drawdown(py::module_& module);
void bind_extrapolation(py::module_& module);
void bind_tuning(py::module_& module);
void bind_fit(py::module_& module);
void bind_solution(py::module_& module);
void bind_sensitivities(py::module_& module);
void bind_hidden(py::module_& module);
void bind_loss(py::module_& module);
void bind_lookback(py::module_& module);
void bind_simulate(py::module_& module);

}  // namespace ultimax::bindings
