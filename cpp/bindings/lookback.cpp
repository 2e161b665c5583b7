#include "ultimax/lookback.hpp"

#include <optional>
#include <utility>

#include "bindings.hpp"

namespace ultimax::bindings {
namespace {

// The four arrays have one shape.
template <auto method>
auto read_states(const Lookback& option, const Array<double>& spot, const Array<double>& extreme,
                 const Array<int>& regime, const Array<double>& t, int threads) {
  return run_released(threads, [&](const Execution& execution) {
    std::vector<Lookback::State> states;
    states.reserve(spot.size());
    for (py::ssize_t k = 0; k < spot.size(); ++k) {
      execution.report_sometimes(k);
      states.push_back({spot.data()[k], extreme.data()[k], regime.data()[k], t.data()[k]});
    }
    return (option.*method)(states, execution);
  });
}

Array<double> prices(const Lookback& option, const Array<double>& spot,
                     const Array<double>& extreme, const Array<int>& regime, const Array<double>& t,
                     int threads) {
  return into_array(read_states<&Lookback::prices>(option, spot, extreme, regime, t, threads));
}

// Indexed [Greek][state].
Array<double> greeks(const Lookback& option, const Array<double>& spot,
                     const Array<double>& extreme, const Array<int>& regime, const Array<double>& t,
                     int threads) {
  using Greeks = Lookback::Greeks;
  const auto all = read_states<&Lookback::greeks>(option, spot, extreme, regime, t, threads);
  Array<double> result(5 * spot.size());
  double* next = result.mutable_data();
  run_released(1, [&](const Execution& execution) {
    for (const auto greek :
         {&Greeks::delta, &Greeks::gamma, &Greeks::theta, &Greeks::vega, &Greeks::rho})
      for (std::size_t k = 0; k < all.size(); ++k) {
        execution.report_sometimes(k);
        *next++ = all[k].*greek;
      }
  });
  return result;
}

}  // namespace

void bind_lookback(py::module_& module) {
  py::class_<Lookback>(module, "Lookback")
      .def("error_estimate", &Lookback::error_estimate)
      .def("on_target", &Lookback::on_target)
      .def("prices", prices)
      .def("greeks", greeks)
      .def("boundaries",
           [](const Lookback& option, const Array<double>& t, const Array<int>& regime) {
             return into_array(run_released(1, [&](const Execution& execution) {
               return option.boundaries(view(t), view(regime), execution);
             }));
           })
      .def("stop_intervals", [](const Lookback& option, double t, int regime) {
        std::vector<std::pair<double, double>> pairs;
        for (const auto [low, high] : option.stop_intervals(t, regime))
          pairs.emplace_back(low, high);
        return pairs;
      });
  module.def("lookback", [](const Model& model, double horizon, std::vector<double> rates,
                            bool is_put, double strike, bool is_american,
                            std::optional<double> fixed_strike, double tol, int threads) {
    return run_released(threads, [&](const Execution& execution) {
      return Lookback(model, horizon, {std::move(rates), is_put, strike, is_american, fixed_strike},
                      tol, execution);
    });
  });
}

}  // namespace ultimax::bindings
