// Matrices in the form that the vector kernels take.
#pragma once

#include <memory>

#include "kernels/interface.hpp"
#include "sdmc/types.hpp"

namespace sdmc {

// Rows that are aligned, and padded with zeros to a whole number of vectors. They start as zeros.
class Rows {
 public:
  Rows() = default;

  Rows(Index rows, Index columns, const kernels::Set& set) {
    reuse(rows, columns, set);
    std::fill_n(first_, rows_ * stride_, 0.0);
  }

  Rows(const Matrix& values, const kernels::Set& set) : Rows(values.rows(), values.cols(), set) {
    view() = values;
  }

  // Takes this shape, with any contents. Fresh pages cost more than the arithmetic done on them.
  void reuse(Index rows, Index columns, const kernels::Set& set) {
    const Index stride = (columns + set.lanes - 1) / set.lanes * set.lanes;
    if (rows * stride > capacity_) {
      storage_.reset(new double[static_cast<std::size_t>(rows * stride + 8)]);
      capacity_ = rows * stride;
      const auto address = reinterpret_cast<std::uintptr_t>(storage_.get());
      first_ = storage_.get() + (64 - address % 64) % 64 / sizeof(double);
    }
    rows_ = rows, columns_ = columns, stride_ = stride;
  }

  Index rows() const { return rows_; }
  Index columns() const { return columns_; }
  Index stride() const { return stride_; }
  double* row(Index i) const { return first_ + i * stride_; }

  using View = Eigen::Map<Matrix, 0, Eigen::OuterStride<>>;
  View view(Index first, Index count) const {
    return {row(first), count, columns_, Eigen::OuterStride<>(stride_)};
  }
  View view() const { return view(0, rows_); }

 private:
  Index rows_ = 0, columns_ = 0, stride_ = 0, capacity_ = 0;
  std::unique_ptr<double[]> storage_;
  double* first_ = nullptr;
};

// `table` is square matrices, one below the other.
inline Rows each_transposed(const Rows& table, const kernels::Set& set) {
  const Index K = table.columns();
  Rows result(table.rows(), K, set);
  for (Index first = 0; first < table.rows(); first += K) {
    result.view(first, K) = table.view(first, K).transpose();
  }
  return result;
}

// Starting a thread costs about as much as a million multiplications.
inline int threads_for(Index multiplications, int most) {
  return static_cast<int>(std::clamp<Index>(multiplications / 1000000, 1, most));
}

}  // namespace sdmc
