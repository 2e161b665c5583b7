#include "ultimax/drawdown.hpp"

#include "bindings.hpp"

namespace ultimax::bindings {
namespace {

template <double (MaxDrawdown::*reading)(double) const>
Array<double> read_drawdown(const MaxDrawdown& law, const Array<double>& points) {
  return tabulate(points.size(), [&](std::size_t k) { return (law.*reading)(points.data()[k]); });
}

}  // namespace

void bind_drawdown(py::module_& module) {
  py::class_<MaxDrawdown>(module, "MaxDrawdown")
      .def("cdf", read_drawdown<&MaxDrawdown::cdf>)
      .def("sf", read_drawdown<&MaxDrawdown::sf>)
      .def("ppf", read_drawdown<&MaxDrawdown::ppf>)
      .def("pdf", read_drawdown<&MaxDrawdown::pdf>)
      .def("tail_mean", read_drawdown<&MaxDrawdown::tail_mean>)
      .def("std", &MaxDrawdown::standard_deviation)
      .def("mean", &MaxDrawdown::mean)
      .def("mean_log", &MaxDrawdown::mean_log)
      .def("error_estimate", &MaxDrawdown::error_estimate);
  module.def("max_drawdown", [](const Model& model, double horizon, double fall,
                                const std::vector<double>& probabilities, int threads) {
    return run_released(threads, [&](const Execution& execution) {
      return MaxDrawdown(model, horizon, fall, probabilities, execution);
    });
  });
}

}  // namespace ultimax::bindings
