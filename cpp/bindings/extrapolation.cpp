#include "ultimax/extrapolation.hpp"

#include <utility>

#include "bindings.hpp"

namespace ultimax::bindings {
namespace {

template <Extrapolation::Reading reading>
Array<double> read_extrapolation(const Extrapolation& limit, const Array<double>& a,
                                 const Array<int>& regime, int threads) {
  Array<double> result(a.size());
  const auto target = mutable_view(result);
  run_released(threads, [&](const Execution& execution) {
    limit.evaluate(reading, view(a), view(regime), target, execution);
  });
  return result;
}

}  // namespace

void bind_extrapolation(py::module_& module) {
  using Reading = Extrapolation::Reading;
  py::class_<Extrapolation>(module, "Extrapolation")
      .def("steps", &Extrapolation::steps)
      .def("stop_value", read_extrapolation<Reading::stop_value>)
      .def("value", read_extrapolation<Reading::value>)
      .def("error_estimate", read_extrapolation<Reading::error_estimate>)
      .def("boundary",
           [](const Extrapolation& limit, const Array<int>& regimes) {
             return tabulate(regimes.size(),
                             [&](std::size_t k) { return limit.boundary(regimes.data()[k]); });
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
