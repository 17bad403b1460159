// A long product of matrices and its derivatives, on the vector kernels.
//
//   Z = e_1 A(s_1) … A(s_n) 1,  α_t = α_{t−1} A(s_t),  β_{t−1} = A(s_t) β_t,
//   ∂ log Z / ∂A(s) = Σ_{t: s_t = s} α_{t−1} ⊗ β_t / Z.                             (K × K)
//
// States that share a level are forgotten slowly, so nothing here starts from a guess. The two
// recursions start at the two ends, each on a thread, and leave a trail of vectors until they meet.
// Each then goes on along the other's trail, and sums the derivatives there.
#pragma once

#include <optional>

#include "pairs.hpp"
#include "rows.hpp"
#include "sdmc/filtered.hpp"

namespace sdmc {

class Product {
 public:
  using OnBlock = std::function<void(Index block, const Rows& sums)>;

  explicit Product(const std::vector<Symbol>& symbols) : symbols_(symbols) {}

  // `table` is (symbols · K) × K, and block b runs from edges[b] to before edges[b + 1]. Returns
  // each block's share of log Z. `on_block` may be empty, or gets its share of the derivatives,
  // once for each block that has steps, on either thread, as the first rows of `sums`.
  // `options.block_length` is here the most steps whose vectors are held at once.
  // `is_unfiltered` promises what `Factored` needs.
  Vector run(const Rows& table, bool is_unfiltered, const std::vector<Index>& edges,
             const OnBlock& on_block, const kernels::Set& set, const Options& options);

 private:
  const std::vector<Symbol>& symbols_after(std::size_t rounds) const {
    return rounds ? pairs_[rounds - 1]->symbols() : symbols_;
  }

  // Their `table` is that of the symbols after `rounds` of pairing.
  Vector run_paired(std::size_t rounds, const Rows& table, const OnBlock& on_block,
                    const kernels::Set& set, const Options& options);
  Vector run_on(std::size_t rounds, const Rows& table, bool is_factored,
                const std::vector<Index>& edges, const OnBlock& on_block, const kernels::Set& set,
                const Options& options);

  const std::vector<Symbol>& symbols_;
  std::optional<Pairs> pairs_[2];  // of the symbols, and of those pairs
  Rows trail_, queues_[2];
  std::vector<int> exponents_;
};

}  // namespace sdmc
