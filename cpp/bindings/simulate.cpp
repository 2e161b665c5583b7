#include "ultimax/simulate.hpp"

#include <limits>

#include "bindings.hpp"

namespace ultimax::bindings {
namespace {

std::vector<double> to_vector(const Array<double>& array) {
  return {array.data(), array.data() + array.size()};
}

RuleTable table_of_solution(const Array<double>& dates, const Solution& solution) {
  return run_released(1, [&](const Execution& execution) {
    return RuleTable(to_vector(dates), solution, execution);
  });
}

// `thresholds` is indexed [date][regime], and may be a broadcast view.
RuleTable table_of_thresholds(const Array<double>& dates, const py::array_t<double>& thresholds) {
  const auto low = thresholds.unchecked<2>();
  if (low.shape(0) != dates.size()) throw py::value_error("thresholds must have a row a date");
  const int regimes = static_cast<int>(low.shape(1));
  const auto sets_at = [&](int date) {
    std::vector<StoppingSet> sets(regimes);
    for (int j = 0; j < regimes; ++j)
      sets[j] = {{low(date, j), std::numeric_limits<double>::infinity()}};
    return sets;
  };
  return run_released(1, [&](const Execution& execution) {
    return RuleTable(to_vector(dates), regimes, sets_at, execution);
  });
}

// `intervals(t, regime)` is Python code, so this one keeps the GIL.
RuleTable table_of_function(const Array<double>& dates, int regimes,
                            const py::function& intervals) {
  return RuleTable(to_vector(dates), regimes, [&](int date) {
    std::vector<StoppingSet> sets(regimes);
    run_or_park([&] {
      for (int j = 0; j < regimes; ++j)
        for (auto [low, high] :
             intervals(dates.at(date), j).cast<std::vector<std::pair<double, double>>>())
          sets[j].push_back({low, high});
    });
    return sets;
  });
}

std::pair<double, double> mean_and_error(const Model& model, const RuleTable& rule,
                                         const RuleTable* versus, double power, const Loss* loss,
                                         double a, int regime, std::int64_t paths,
                                         std::uint64_t seed, bool decide_at_switches,
                                         Array<double> sale_times, Array<double> shortfalls,
                                         int threads) {
  const PathRecords records{mutable_view(sale_times), mutable_view(shortfalls)};
  Simulation simulation{a, regime, paths, seed, decide_at_switches, records, Power(power)};
  if (loss) simulation.loss = *loss;
  const Estimate estimate = run_released(threads, [&](const Execution& execution) {
    return versus ? simulate_difference(model, rule, *versus, simulation, execution)
                  : simulate(model, rule, simulation, execution);
  });
  return {estimate.mean, estimate.standard_error};
}

}  // namespace

void bind_simulate(py::module_& module) {
  py::class_<RuleTable>(module, "RuleTable")
      .def_static("of_solution", &table_of_solution)
      .def_static("of_thresholds", &table_of_thresholds)
      .def_static("of_function", &table_of_function)
      .def_property_readonly("has_point", &RuleTable::has_point);
  module.def("dates_from", [](double t, double horizon, int steps) {
    return to_array(dates_from(t, horizon, steps));
  });
  module.def("dates_between", [](double t, double horizon, int steps) {
    return to_array(dates_between(t, horizon, steps));
  });
  module.def("simulate", &mean_and_error);
}

}  // namespace ultimax::bindings
