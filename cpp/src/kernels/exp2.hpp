// 2^x for x ≤ 0, where there is no quick table look-up.
#pragma once

#include "series.hpp"

namespace sdmc::kernels {
namespace {

inline Pack exp2(Pack x) {
  const Pack rounder = all(0x1.8p52);  // adding it rounds to a whole number
  x = max(all(lowest_log2), x);
  const Pack n = (x + rounder) - rounder;
  return exp2_series<12>(x - n) * exp2_whole(n);
}

}  // namespace
}  // namespace sdmc::kernels
