// Shortens a product of matrices: neighbours that often occur together become one new symbol.
//
//   A(pair) = A(left) A(right),
//   ∂/∂A(left) += ∂/∂A(pair) · A(right)ᵀ,  ∂/∂A(right) += A(left)ᵀ · ∂/∂A(pair).
//
// With few states a step of the product mostly waits for the one before, so half as many steps
// take half the time, as long as the larger table stays in the second-level cache.
#pragma once

#include "rows.hpp"
#include "sdmc/filtered.hpp"

namespace sdmc {

class Pairs {
 public:
  // `symbols` are below `count`, and the pairs are numbered from there on.
  Pairs(const std::vector<Symbol>& symbols, Index count);

  // False if too few neighbours make a pair to pay for the table. Nothing else may then be used.
  bool pays() const { return !symbols_.empty(); }

  const std::vector<Symbol>& symbols() const { return symbols_; }

  // `table`, which is (count · K) × K, and below it the matrices of the pairs.
  Rows extended(const Rows& table, const kernels::Set& set) const;

  // Adds the derivatives by the pairs' matrices to those by `table`, which come first in `sums`.
  void pull_back(const Rows& table, const Rows& sums, const kernels::Set& set) const;

 private:
  struct Pair {
    Index left, right;
  };

  std::vector<Pair> pairs_;
  std::vector<Symbol> symbols_;
};

}  // namespace sdmc
