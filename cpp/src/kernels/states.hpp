// Vectors over the states, with a tile in each lane. `Fixed` is K, or 0 if K is known only at run
// time.
#pragma once

#include <cstring>

namespace sdmc::kernels {
namespace {

inline Pack* packs(double* array) { return reinterpret_cast<Pack*>(array); }
inline const Pack* packs(const double* array) { return reinterpret_cast<const Pack*>(array); }

inline double sum_of_lanes(Pack x) {
  double parts[lanes];
  std::memcpy(parts, &x, sizeof parts);
  for (Size half = lanes / 2; half > 0; half /= 2) {
    for (Size i = 0; i < half; ++i) parts[i] += parts[half + i];
  }
  return parts[0];
}

// Lives in registers when K is fixed, and otherwise in the given slot of the batch's scratch.
template <int Fixed>
struct PerState {
  PerState(const Batch&, Size, Size) {}
  Pack at[Fixed];
};

template <>
struct PerState<0> {
  PerState(const Batch& batch, Size K, Size slot) : at(packs(batch.scratch) + slot * K) {}
  Pack* at;
};

SDMC_INLINE void copy(Size K, const Pack* from, Pack* to) {
  for (Size k = 0; k < K; ++k) to[k] = from[k];
}

// Before this step every lane has a successor, and needs no mask.
inline Size fewest_transitions(const Batch& batch) {
  double fewest = batch.transitions[0];
  for (Size lane = 1; lane < lanes; ++lane) {
    if (batch.transitions[lane] < fewest) fewest = batch.transitions[lane];
  }
  return static_cast<Size>(fewest);
}

inline bool has_gaps(const Batch& batch) {
  const Pack* y = packs(batch.samples);
  Pack whole = all(1);
  for (Size t = 0; t < batch.steps; ++t) whole = keep(y[t] == y[t], whole);
  return sum_of_lanes(whole) < lanes;
}

// d = (y − mean) · sharpness, which is z √(log₂(e) / 2).
SDMC_INLINE Pack distance(const Model& model, Size k, Pack y) {
  return (y - all(model.means[k])) * all(model.sharpness[k]);
}

// out[k] = log₂ g(y | k) − max_k log₂ g(y | k), and returns that maximum. A gap gives zeros.
SDMC_INLINE Pack emit(const Model& model, Size K, Pack y, Pack* out) {
  Pack largest = out[0] = minus_square(all(model.log_peak[0]), distance(model, 0, y));
  for (Size k = 1; k < K; ++k) {
    out[k] = minus_square(all(model.log_peak[k]), distance(model, k, y));
    largest = max(largest, out[k]);
  }
  const Mask observed = y == y;
  for (Size k = 0; k < K; ++k) out[k] = keep(observed, out[k] - largest);
  return keep(observed, largest);
}

}  // namespace
}  // namespace sdmc::kernels
