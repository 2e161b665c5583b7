// Numbers straight from Python's objects, for reading a solution. NumPy's own conversions and
// broadcasting would take longer than most reads do.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <string_view>

#include "bindings.hpp"
#include "support/bulk.hpp"

namespace ultimax::bindings {

using Shape = std::vector<py::ssize_t>;

// One real number, or an array of them.
class Numbers {
 public:
  explicit Numbers(double number) : number_(number) {}

  // Nothing, unless NumPy would see floats or integers in it, and it can hold no mask.
  static std::optional<Numbers> from(py::handle object) {
    if (PyFloat_Check(object.ptr())) return Numbers(PyFloat_AS_DOUBLE(object.ptr()));
    if (PyLong_CheckExact(object.ptr())) {
      int overflow = 0;
      const long long whole = PyLong_AsLongLongAndOverflow(object.ptr(), &overflow);
      if (!overflow) return Numbers(static_cast<double>(whole));
    }
    if (!is_plain(object)) return {};
    const py::array array = py::array::ensure(object);
    if (!array || std::string_view("fiu").find(array.dtype().kind()) == std::string_view::npos)
      return {};
    Numbers numbers(0);
    numbers.array_.emplace(array);
    return numbers;
  }

  std::span<const double> values() const { return array_ ? view(*array_) : std::span(&number_, 1); }

  bool are_ints() const {
    return std::ranges::all_of(values(), [](double x) {
      return std::abs(x) <= std::numeric_limits<int>::max() && x == static_cast<int>(x);
    });
  }

  // Widens a shape to take these in, by NumPy's rules, and says whether it could.
  bool broadcast_into(Shape& shape) const {
    if (axes() > shape.size()) shape.insert(shape.begin(), axes() - shape.size(), 1);
    for (std::size_t back = 1; back <= axes(); ++back) {
      py::ssize_t& common = shape[shape.size() - back];
      if (common == 1) common = length(back);
      if (length(back) != 1 && length(back) != common) return false;
    }
    return true;
  }

  // These, repeated to fill such a shape, which has `size` elements.
  template <class T>
  std::vector<T> spread(const Shape& shape, std::size_t size, const Execution& execution) const {
    std::vector<T> result = ultimax::filled(size, T{}, execution);
    if (size == 0) return result;
    T* const data = result.data();
    std::size_t filled = 0, run = 1, written = 0;
    const auto write = [&](T& place, T x) {
      execution.report_sometimes(written++);
      place = x;
    };
    for (double x : values()) write(data[filled++], static_cast<T>(x));
    // From the last axis to the first, in place: a run is what one index of the axis holds.
    for (std::size_t back = 1; back <= shape.size(); ++back) {
      const auto count = static_cast<std::size_t>(shape[shape.size() - back]);
      if (length(back) == 1 && count > 1) {
        for (std::size_t from = filled; from > 0;) {
          from -= run;
          T* const to = data + from * count;
          for (std::size_t k = run; k-- > 0;) {
            const T x = data[from + k];
            for (std::size_t copy = 0; copy < count; ++copy) write(to[copy * run + k], x);
          }
        }
        filled *= count;
      }
      run *= count;
    }
    return result;
  }

 private:
  // Whether it is a number or an ndarray of no subclass, or lists of those. Any other object may be
  // a masked array or turn into one, and `ensure` would drop the mask. Deep lists are rare, and one
  // may hold itself.
  static bool is_plain(py::handle object, int depth = 4) {
    PyObject* const p = object.ptr();
    if (PyFloat_Check(p) || PyLong_Check(p) || PyRange_Check(p)) return true;
    if (PyList_CheckExact(p) || PyTuple_CheckExact(p))
      return depth > 0 && std::all_of(object.begin(), object.end(),
                                      [&](py::handle item) { return is_plain(item, depth - 1); });
    if (py::isinstance<py::array>(object))
      return std::string_view(Py_TYPE(p)->tp_name) == "numpy.ndarray";
    return PyIndex_Check(p) && !PySequence_Check(p);  // one of NumPy's integers
  }

  std::size_t axes() const { return array_ ? array_->ndim() : 0; }
  // Of an axis counted from the end, where the last is 1.
  py::ssize_t length(std::size_t back) const {
    return back <= axes() ? array_->shape()[axes() - back] : 1;
  }

  double number_;
  std::optional<Array<double>> array_;
};

}  // namespace ultimax::bindings
