#include "ultimax/extrapolation.hpp"

#include <utility>

#include "bindings.hpp"

namespace ultimax::bindings {
namespace {

template <double Extrapolation::Point::* field>
Array<double> read_field(const Extrapolation& limit, const Array<double>& a,
                         const Array<int>& regime, int threads) {
  Array<double> result(a.size());
  double* next = result.mutable_data();
  run_released(threads, [&](const Execution& execution) {
    for (const auto& point : limit.at(view(a), view(regime), execution)) *next++ = point.*field;
  });
  return result;
}

}  // namespace

void bind_extrapolation(py::module_& module) {
  using Point = Extrapolation::Point;
  py::class_<Extrapolation>(module, "Extrapolation")
      .def("steps", &Extrapolation::steps)
      .def("stop_value", read_field<&Point::stop_value>)
      .def("value", read_field<&Point::value>)
      .def("error_estimate", read_field<&Point::error_estimate>)
      .def("boundary",
           [](const Extrapolation& limit, const Array<int>& regimes) {
             std::vector<double> boundaries;
             for (const int regime : view(regimes)) boundaries.push_back(limit.boundary(regime));
             return to_array(boundaries);
           })
      .def("stop_intervals", [](const Extrapolation& limit, int regime) {
        std::vector<std::pair<double, double>> pairs;
        for (const auto [low, high] : limit.stop_intervals(regime)) pairs.emplace_back(low, high);
        return pairs;
      });
  module.def("extrapolate", [](const Model& model, double horizon, int steps, int threads) {
    return run_released(threads, [&](const Execution& execution) {
      return Extrapolation(model, horizon, steps, execution);
    });
  });
}

}  // namespace ultimax::bindings
