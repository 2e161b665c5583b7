// What the bindings of every kind of solution share.
#pragma once

#include "bindings.hpp"
#include "ultimax/solution.hpp"

namespace ultimax::bindings {

// Binds `times` and `evaluate`. A State is what tells the regime: its index, or probabilities.
template <class Class, class State>
py::class_<Class> solution_class(py::module_& module, const char* name) {
  py::class_<Class> bound(module, name);
  bound.def("times", [](const Class& solution) { return to_array(solution.times()); });
  bound.def("evaluate", [](const Class& solution, Quantity quantity, const Array<double>& t,
                           const Array<double>& a, const Array<State>& state, int threads) {
    py::ssize_t size = t.size();
    if constexpr (requires { solution.parts(); })
      if (quantity == Quantity::boundary) size *= solution.parts();
    Array<double> result(size);
    const auto target = mutable_view(result);
    run_released(threads, [&](const Execution& execution) {
      solution.evaluate(quantity, view(t), view(a), view(state), target, execution);
    });
    return result;
  });
  return bound;
}

// A method that takes only an Execution, as a function of the number of threads.
template <class Class, auto method>
auto released(const Class& solution, int threads) {
  return run_released(threads,
                      [&](const Execution& execution) { return (solution.*method)(execution); });
}

}  // namespace ultimax::bindings
