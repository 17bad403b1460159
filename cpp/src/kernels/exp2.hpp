// 2^x for x ≤ 0, where there is no quick table look-up.
#pragma once

#include "series.hpp"

namespace sdmc::kernels {
namespace {

template <int Width>
SDMC_INLINE void exp2(Pack* x) {
  const Pack rounder = all(0x1.8p52);  // adding it rounds to a whole number
  Pack n[Width], rest[Width], series[Width];
  for (int w = 0; w < Width; ++w) {
    const Pack clamped = max(all(lowest_log2), x[w]);
    n[w] = (clamped + rounder) - rounder;
    rest[w] = clamped - n[w];
  }
  exp2_series<Width, 12>(rest, series);
  for (int w = 0; w < Width; ++w) x[w] = series[w] * exp2_whole(n[w]);
}

}  // namespace
}  // namespace sdmc::kernels
