#include "ultimax/loss.hpp"

#include "bindings.hpp"
#include "ultimax/continuous.hpp"

namespace ultimax::bindings {
namespace {

// `function` is Python code, so this keeps the GIL.
Loss tabulate_function(const py::function& function, std::vector<double> breaks) {
  const Loss::Function sample = [&](std::span<const double> a, std::span<double> loss) {
    run_or_park([&] {
      const Array<double> found = function(Array<double>(std::ssize(a), a.data()));
      if (found.size() != std::ssize(a))
        throw py::value_error("loss must give a number for each a");
      std::ranges::copy(view(found), loss.begin());
    });
  };
  return Loss(sample, std::move(breaks));
}

Array<double> evaluate_loss(const Loss& loss, const Array<double>& ratios) {
  Array<double> result(ratios.size());
  const auto a = view(ratios);
  const auto target = mutable_view(result);
  run_released(1, [&](const Execution& execution) {
    for (std::size_t k = 0; k < a.size(); ++k) {
      execution.report_sometimes(k);
      target[k] = loss(a[k]);
    }
  });
  return result;
}

}  // namespace

void bind_loss(py::module_& module) {
  py::class_<Loss>(module, "Loss")
      .def(py::init(&tabulate_function))
      .def_static("miss", &Loss::miss)
      .def_static("from_numbers",
                  [](const std::vector<double>& numbers) { return Loss::from_numbers(numbers); })
      .def("to_numbers", &Loss::to_numbers)
      .def("breaks", &Loss::breaks)
      .def("default_tol", &Loss::default_tol)
      .def("evaluate", evaluate_loss);

  module.def("solve_for_loss", [](const Model& model, double horizon, const Loss& loss, double tol,
                                  int threads, py::handle on_progress) {
    const auto call = [&](const Execution& how) { return solve(model, horizon, loss, tol, how); };
    return run_released(threads, call, on_progress);
  });
  module.def("solve_many_for_loss",
             [](const std::vector<Model>& models, const Array<double>& horizons, const Loss& loss,
                double tol, int threads) {
               return run_released(threads, [&](const Execution& execution) {
                 return solve_many(models, view(horizons), loss, tol, execution);
               });
             });
}

}  // namespace ultimax::bindings
