// The Taylor series of 2^x. Like every header here, it follows an instruction set's Pack.
#pragma once

namespace sdmc::kernels {
namespace {

// Smaller emissions are raised to this. The engine accepts a result only if that cannot show.
constexpr double lowest_log2 = -1000;

constexpr double exp2_coefficient(int power) {
  return power == 0 ? 1 : exp2_coefficient(power - 1) * 0.69314718055994530942 / power;
}

// Horner's rule for `Width` arguments in step, so that they overlap in the pipeline.
template <int Width, int Degree, int Power = 0>
SDMC_INLINE void exp2_series(const Pack* x, Pack* sum) {
  constexpr double coefficient = exp2_coefficient(Power);
  if constexpr (Power == Degree) {
    for (int w = 0; w < Width; ++w) sum[w] = all(coefficient);
  } else {
    exp2_series<Width, Degree, Power + 1>(x, sum);
    for (int w = 0; w < Width; ++w) sum[w] = mul_add(sum[w], x[w], all(coefficient));
  }
}

}  // namespace
}  // namespace sdmc::kernels
