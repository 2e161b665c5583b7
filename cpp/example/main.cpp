#include <cstdio>
#include <ultimax/continuous.hpp>

int main() {
  const ultimax::Model model({0.2, -0.2}, {0.5, 0.3}, {-2.5, 2.5, 2, -2});
  const ultimax::Solution solution = ultimax::solve(model, 0.5, 1e-6);
  std::printf("V = %.5f, boundary = %.4f\n", solution.value(0, 1, 0), solution.boundary(0, 0));
}
