#include "ultimax/fit.hpp"

#include "bindings.hpp"
#include "ultimax/limits.hpp"

namespace ultimax::bindings {
namespace {

std::pair<BarModel, bool> fit(const Array<double>& returns, int regimes, double prior_bars,
                              int threads) {
  const BarFit result = run_released(threads, [&](const Execution& execution) {
    return fit_bars(view(returns), regimes, prior_bars, execution);
  });
  return {result.model, result.collapsed};
}

std::pair<double, Array<double>> filter(const BarModel& model, const Array<double>& returns) {
  Array<double> probabilities({returns.size() + 1, py::ssize_t{model.regimes()}});
  const auto rows = mutable_view(probabilities);
  const double log_likelihood = run_released(1, [&](const Execution& execution) {
    return filter_bars(model, view(returns), rows, execution);
  });
  return {log_likelihood, probabilities};
}

py::tuple filter_next(const BarModel& model, const Array<double>& last,
                      const Array<double>& returns) {
  Array<double> posteriors({returns.size(), py::ssize_t{model.regimes()}});
  const auto prior = filter_next_bar(model, view(last), view(returns), mutable_view(posteriors));
  return py::make_tuple(to_array(prior), posteriors);
}

std::pair<Array<double>, Array<double>> curvature(const BarModel& model,
                                                  const Array<double>& returns, double prior_bars) {
  const Curvature result = run_released(1, [&](const Execution& execution) {
    return curvature_at(model, view(returns), prior_bars, execution);
  });
  return {to_array(result.score), to_array(result.information)};
}

}  // namespace

void bind_fit(py::module_& module) {
  using List = std::vector<double>;
  py::class_<BarModel>(module, "BarModel")
      .def(py::init<List, List, List>())
      .def_readonly("mean", &BarModel::mean)
      .def_readonly("deviation", &BarModel::deviation)
      .def_readonly("rates", &BarModel::rates);
  module.attr("most_fitted_regimes") = limits::fitted_regimes;
  module.attr("fastest_fitted_rate") = fastest_fitted_rate;
  module.def("fit_bars", &fit);
  module.def("filter_bars", &filter);
  module.def("filter_next_bar", &filter_next);
  module.def("curvature_at", &curvature);
}

}  // namespace ultimax::bindings
