// A product of matrices and its derivatives in log space: sequential, slow, and free of underflow.
#pragma once

#include "sdmc/filtered.hpp"
#include "sdmc/forward_backward.hpp"

namespace sdmc::log_space {

// Z = e_1 A(s_1) … A(s_n) 1,  α_t = α_{t−1} A(s_t),  β_{t−1} = A(s_t) β_t,
// ∂ log Z / ∂A(s) = Σ_{t: s_t = s} α_{t−1} ⊗ β_t / Z.
// `table` is (symbols · K) × K, and block b runs from edges[b] to before edges[b + 1]. Returns each
// block's share of log Z. `on_block` may be empty, or gets each block's share of the derivatives.
inline Vector product(const Matrix& table, const std::vector<Symbol>& symbols,
                      const std::vector<Index>& edges,
                      const std::function<void(Index, const Matrix&)>& on_block, const Poll& poll) {
  const Index K = table.cols(), n = edges.back(), blocks = static_cast<Index>(edges.size()) - 1;
  const Matrix logs = exact_log(table);
  Matrix alphas(n + 1, K);
  Vector gains(n), loglik(blocks);
  alphas.row(0) = exact_log(Vector::Unit(K, 0));
  for (Index t = 0; t < n; ++t) {
    if (poll) poll();
    const auto A = logs.middleRows(symbols[t] * K, K);
    for (Index j = 0; j < K; ++j) {
      alphas(t + 1, j) = log_sum_exp(alphas.row(t).transpose() + A.col(j));
    }
    gains[t] = log_sum_exp(alphas.row(t + 1));
    alphas.row(t + 1).array() -= gains[t];
  }
  for (Index b = 0; b < blocks; ++b) {
    loglik[b] = gains.segment(edges[b], edges[b + 1] - edges[b]).sum();
  }
  if (!on_block) return loglik;

  Eigen::RowVectorXd beta = Eigen::RowVectorXd::Zero(K), earlier(K);
  for (Index b = blocks - 1; b >= 0; --b) {
    Matrix sums = Matrix::Zero(table.rows(), K);
    for (Index t = edges[b + 1] - 1; t >= edges[b]; --t) {
      if (poll) poll();
      beta.array() -= gains[t];
      for (Index i = 0; i < K; ++i) {
        sums.row(symbols[t] * K + i) += exact_exp(beta.array() + alphas(t, i)).matrix();
        earlier[i] = log_sum_exp(logs.row(symbols[t] * K + i) + beta);
      }
      beta = earlier;
    }
    on_block(b, sums);
  }
  return loglik;
}

}  // namespace sdmc::log_space
