// One step towards the nearest mode of a smoothed histogram.
#pragma once

#include "states.hpp"

namespace sdmc::kernels {
namespace {

// Σ w x / (Σ w + 1e-9), with x = value − centre and w = 2^−(x · sharpness)².
double mean_shift(const double* values, Size count, double centre, double sharpness) {
  constexpr int width = 4;
  static_assert(mean_shift_group % (width * lanes) == 0);
  Pack total = all(0), moment = all(0);
  for (Size i = 0; i < count; i += width * lanes) {
    Pack x[width], w[width];
    for (int j = 0; j < width; ++j) {
      const Pack value = packs(values + i)[j];
      const Mask observed = value == value;
      x[j] = keep(observed, value - all(centre));
      w[j] = select(observed, minus_square(all(0), x[j] * all(sharpness)), all(lowest_log2));
    }
    exp2<width>(w);
    for (int j = 0; j < width; ++j) total = total + w[j], moment = mul_add(w[j], x[j], moment);
  }
  return sum_of_lanes(moment) / (sum_of_lanes(total) + 1e-9);
}

}  // namespace
}  // namespace sdmc::kernels
