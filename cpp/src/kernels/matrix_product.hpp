// The passes over a product of matrices, one matrix for each sample.
#pragma once

#include <cstring>

#include "dense.hpp"

namespace sdmc::kernels {
namespace {

constexpr int widest_panel = 12;  // vectors of sums, which leaves registers for the factors

// The outliers' share keeps a step from shrinking a vector by more than 1e-12, so this many steps
// leave even the product of two vectors far from underflow.
constexpr Size steps_per_scaling = 8;

// out = v · A, for Width vectors of columns. v has K entries and A is K × stride.
template <int Width>
SDMC_INLINE void times_panel(Size K, Size stride, const double* v, const double* A, double* out) {
  // Narrow panels sum their even and odd rows apart, which halves the wait for each sum.
  constexpr int ways = 2 * Width <= widest_panel ? 2 : 1;
  Pack sums[ways][Width];
  for (int way = 0; way < ways; ++way) {
    for (int j = 0; j < Width; ++j) sums[way][j] = all(v[way]) * packs(A + way * stride)[j];
  }
  const auto add_row = [&](Size i, int way) {
    const Pack entry = all(v[i]), *row = packs(A + i * stride);
    for (int j = 0; j < Width; ++j) sums[way][j] = mul_add(entry, row[j], sums[way][j]);
  };
  Size i = ways;
  for (; i + ways <= K; i += ways) {
    for (int way = 0; way < ways; ++way) add_row(i + way, way);
  }
  if (i < K) add_row(i, 0);
  for (int j = 0; j < Width; ++j) {
    packs(out)[j] = ways == 2 ? sums[0][j] + sums[ways - 1][j] : sums[0][j];
  }
}

inline double power_of_two(int exponent) {
  const int limited = exponent < -1022 ? -1022 : exponent > 1023 ? 1023 : exponent;
  const std::uint64_t bits = static_cast<std::uint64_t>(limited + 1023) << 52;
  double result;
  std::memcpy(&result, &bits, sizeof result);
  return result;
}

// Divides v by a power of two near its sum, which is exact, and returns the exponent.
inline int rescale(Size stride, double* v) {
  Pack sums = packs(v)[0];
  for (Size j = 1; j < stride / lanes; ++j) sums = sums + packs(v)[j];
  double parts[lanes], total = 0;
  std::memcpy(parts, &sums, sizeof parts);
  for (const double part : parts) total += part;
  std::uint64_t bits;
  std::memcpy(&bits, &total, sizeof bits);
  const int exponent = static_cast<int>(bits >> 52 & 0x7ff) - 1023;
  const Pack factor = all(power_of_two(-exponent));
  for (Size j = 0; j < stride / lanes; ++j) packs(v)[j] = packs(v)[j] * factor;
  return exponent;
}

// v_{t+1} = v_t A(s_t). A row is some whole panels, and then one of Last vectors. K is at least 2.
template <int Last = widest_panel>
void recur_with_last(const Recursion& r) {
  const Size K = r.states, stride = r.stride, direction = r.direction,
             whole = stride - Last * lanes;
  if constexpr (Last > 1) {
    if (whole < 0 || whole % (widest_panel * lanes) != 0) return recur_with_last<Last - 1>(r);
  }
  int exponent = r.exponents[0];
  double* v = r.vectors;
  for (Size t = 0; t < r.steps; ++t) {
    const double* A = r.matrices + r.symbols[direction * t] * K * stride;
    double* next = v + direction * stride;
    for (Size column = 0; column < whole; column += widest_panel * lanes) {
      times_panel<widest_panel>(K, stride, v, A + column, next + column);
    }
    times_panel<Last>(K, stride, v, A + whole, next + whole);
    if ((t + 1) % steps_per_scaling == 0 || t + 1 == r.steps) exponent += rescale(stride, next);
    r.exponents[direction * (t + 1)] = exponent;
    v = next;
  }
}

void recur(const Recursion& r) { recur_with_last(r); }

// sums (K × stride) += Σ_t weight_t · left_t ⊗ right_t over the given times. Gathered, the terms
// are one matrix product, which reads and writes the sums only once.
void add_outer(const OuterSum& o, const int* times, Size count, double* sums) {
  const Size stride = o.stride, width = stride / lanes;
  double *lefts = o.scratch, *rights = o.scratch + outer_batch * stride;
  for (Size i = 0; i < count; ++i) {
    const Size t = times[i];
    const int exponent = o.left_exponents[t] + o.right_exponents[t] + o.shift;
    const Pack weight = all(o.factor * power_of_two(exponent));
    const Pack *left = packs(o.left + t * stride), *right = packs(o.right + t * stride);
    for (Size j = 0; j < width; ++j) {
      packs(lefts)[i * width + j] = left[j] * weight;
      packs(rights)[i * width + j] = right[j];
    }
  }
  multiply({o.states, count, stride, lefts, 1, stride, rights, stride, sums, stride, true});
}

}  // namespace
}  // namespace sdmc::kernels
