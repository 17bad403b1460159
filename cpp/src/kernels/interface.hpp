// The boundary between the engine and the code that is compiled once per instruction set.
//
// Only plain data and function pointers cross it. The linker keeps a single copy of any inline
// function or template, and could hand an AVX-512 copy to a processor without it. So the kernels
// use neither Eigen nor the standard library's templates, and all they define is file-local.
#pragma once

#include <cstddef>
#include <cstdint>

#ifdef _MSC_VER
#define SDMC_INLINE __forceinline
#else
#define SDMC_INLINE inline __attribute__((always_inline))
#endif

namespace sdmc::kernels {

using Size = std::ptrdiff_t;

// log₂ g(y | k) = log_peak[k] − ((y − means[k]) · sharpness[k])²
struct Model {
  Size states;
  const double* matrix;      // K × K: the transition matrix, or its log₂ for the max-plus kernels
  const double* transposed;  // K × K
  const double* means;
  const double* sharpness;
  const double* log_peak;
};

// One tile of samples in each of the W lanes of a vector register. The lane is the last index of
// every array, and every array is aligned to 64 bytes.
struct Batch {
  Size steps;
  double* samples;      // steps × W, NaN in gaps and past a tile's end
  double* transitions;  // W: how many of a tile's samples have a successor
  double* ahead;        // K × W. In: p at the first sample. Out: p after the last.
  double* behind;       // K × W. In: b after the last sample. Out: b at the first.
  double* log2_scale;   // W, out: the log₂-likelihood is this plus log₂ Σ ahead
  double* smallest;     // W, out: the least entry of any p, which tells whether underflow mattered
  double* pair_sums;    // K² × W, out: Σ_t α_t(i) b_{t+1}(j)
  double* moments;      // 3K × W, out: Σ γ, Σ γ d, Σ γ d², with d = (y − mean) · sharpness
  double* posterior;    // steps × K × W, out, or null
  double* history;      // (2 · steps + 1) × K × W, work space
  double* scratch;      // scratch_vectors × K × W, work space
};

constexpr Size scratch_vectors = 8;

using Kernel = void (*)(const Model&, const Batch&);

// The kernels below put the states in the lanes, since each sample has a matrix of its own. A row
// holds K numbers and then zeros, up to a `stride` that is a whole number of vectors.

// out (rows × columns) = left (rows × depth) · right (depth × columns), or += with `adds`.
struct Multiplication {
  Size rows, depth, columns;  // `columns` is a whole number of vectors
  const double* left;         // entry (i, k) is at i · left_row + k · left_column
  Size left_row, left_column;
  const double* right;
  Size right_row;
  double* out;
  Size out_row;
  bool adds;
};

// v_{t+1} = v_t · matrices[symbols[t]], where the true v_t is 2^exponents[t] · vectors[t].
// With `direction` −1, the three arrays are walked downwards from the given places.
struct Recursion {
  Size states, stride, steps, direction;
  const double* matrices;  // symbols × K × stride
  const std::uint16_t* symbols;
  double* vectors;  // (steps + 1) × stride; the first is given
  int* exponents;   // steps + 1; the first is given
};

// sums += Σ_t factor · 2^(left_exponents[t] + right_exponents[t]) · left[t] ⊗ right[t]
struct OuterSum {
  Size states, stride;
  const double *left, *right;  // steps × stride
  const int *left_exponents, *right_exponents;
  int shift;  // added to the exponents
  double factor;
  double* scratch;  // 2 · outer_batch × stride
};

constexpr Size outer_batch = 32;  // the most terms that one call adds

struct Set {
  const char* name;
  Size lanes;
  Kernel filter;      // ahead → ahead, log2_scale, smallest; behind gets the last α
  Kernel smooth;      // the whole E-step
  Kernel max_filter;  // `filter` with (max, +) for (+, ×)
  Kernel decode;      // Viterbi: samples become states, and row `steps` gets the state after them

  void (*multiply)(const Multiplication&);
  void (*recur)(const Recursion&);
  void (*add_outer)(const OuterSum&, const int* times, Size count, double* sums);
  // Complex K × K matrices are 2K × stride, real part first. Complex rows are 2 × stride.
  void (*scale_columns)(Size K, Size stride, double* matrix, const double* row, bool conjugate);
  void (*column_products)(Size K, Size stride, const double* a, const double* b, double* row);
};

extern const Set avx512, avx2, portable;

}  // namespace sdmc::kernels
