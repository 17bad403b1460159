// The Taylor series of 2^x. Like every header here, it follows an instruction set's Pack.
#pragma once

namespace sdmc::kernels {
namespace {

// Smaller emissions are raised to this. The engine accepts a result only if that cannot show.
constexpr double lowest_log2 = -1000;

constexpr double exp2_coefficient(int power) {
  return power == 0 ? 1 : exp2_coefficient(power - 1) * 0.69314718055994530942 / power;
}

template <int Degree, int Power = 0>
inline Pack exp2_series(Pack x) {
  constexpr double coefficient = exp2_coefficient(Power);
  if constexpr (Power == Degree) {
    return all(coefficient);
  } else {
    return mul_add(exp2_series<Degree, Power + 1>(x), x, all(coefficient));
  }
}

}  // namespace
}  // namespace sdmc::kernels
