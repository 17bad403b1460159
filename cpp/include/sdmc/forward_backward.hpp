// The forward–backward recursion in log space: sequential, slow, and free of underflow.
#pragma once

#include "sdmc/log_model.hpp"
#include "sdmc/parallel.hpp"
#include "sdmc/statistics.hpp"

namespace sdmc::log_space {

template <class Derived>
double log_sum_exp(const Eigen::MatrixBase<Derived>& x) {
  const double largest = x.maxCoeff();
  return std::isinf(largest) ? largest : largest + std::log(exact_exp(x.array() - largest).sum());
}

// α_t ∝ p_t ⊙ g(y_t),  p_{t+1} = α_t A, all as logarithms of vectors of length K.
// Advances p over the block, stores the α_t in the rows of `alphas`, and returns the block's
// share of the log-likelihood.
inline double filter(const LogModel& model, const Sweep& sweep, const Block& block, Vector& p,
                     Matrix& alphas) {
  const Index K = p.size();
  Vector alpha(K);
  alphas.resize(block.size, K);
  double loglik = 0;
  for (Index t = 0; t < block.size; ++t) {
    const double largest = model.emit(sweep[block.start + t], alpha);
    alpha += p;
    const double total = log_sum_exp(alpha);
    alpha.array() -= total;
    loglik += largest + total;
    alphas.row(t) = alpha;
    for (Index j = 0; j < K; ++j) p[j] = log_sum_exp(alpha + model.transition.col(j));
  }
  return loglik;
}

// Returns each block's share of the log-likelihood. Row b of `starts` gets log p at block b.
inline Vector forward(const LogModel& model, const Sweeps& sweeps, const std::vector<Block>& blocks,
                      Matrix& starts, const Poll& poll) {
  const auto count = static_cast<Index>(blocks.size());
  Vector loglik(count), p;
  Matrix alphas;
  starts.resize(count, model.hmm.states());
  for (Index b = 0; b < count; ++b) {
    if (poll) poll();
    if (blocks[b].start == 0) p = model.initial;
    starts.row(b) = p;
    loglik[b] = filter(model, sweeps[blocks[b].sweep], blocks[b], p, alphas);
  }
  return loglik;
}

inline Vector loglik(const Hmm& hmm, const Sweeps& sweeps, const std::vector<Block>& blocks,
                     const Poll& poll = {}) {
  Matrix starts;
  return forward(LogModel(hmm), sweeps, blocks, starts, poll);
}

// β_t = A b_{t+1},  b_t = g(y_t) ⊙ β_t,  γ_t ∝ α_t ⊙ β_t,  ξ_t(i, j) ∝ α_t(i) A(i, j) b_{t+1}(j).
// Each block's α is computed again on the way back, so memory does not grow with the sweep.
inline Statistics expected_statistics(const Hmm& hmm, const Sweeps& sweeps,
                                      const std::vector<Block>& blocks,
                                      const SampleOutputs& outputs = {}, const Poll& poll = {}) {
  const LogModel model(hmm);
  const Index K = hmm.states();
  Statistics result(K, static_cast<Index>(blocks.size()), static_cast<Index>(sweeps.size()));
  Matrix starts, alphas;
  result.loglik = forward(model, sweeps, blocks, starts, poll);

  Vector p(K), b(K), beta(K), gamma(K), z(K);
  for (Index index = result.loglik.size() - 1; index >= 0; --index) {
    if (poll) poll();
    const Block& block = blocks[index];
    const Sweep& sweep = sweeps[block.sweep];
    Eigen::Map<Matrix> xi(result.transitions.row(index).data(), K, K);
    Eigen::Map<Matrix> moments(result.moments.row(index).data(), 3, K);
    p = starts.row(index);
    filter(model, sweep, block, p, alphas);
    for (Index t = block.size - 1; t >= 0; --t) {
      const bool continues = t < block.transitions();
      for (Index i = 0; i < K; ++i) {
        beta[i] = continues ? log_sum_exp(model.transition.row(i) + b.transpose()) : 0;
      }
      const double total = log_sum_exp(alphas.row(t) + beta.transpose());
      beta.array() -= total;
      gamma = exact_exp(alphas.row(t).transpose() + beta);
      for (Index i = 0; continues && i < K; ++i) {
        xi.row(i) += exact_exp(model.transition.row(i).array() + b.transpose().array() +
                               (alphas(t, i) - total))
                         .matrix();
      }
      const double y = sweep[block.start + t];
      if (!std::isnan(y)) {
        z = (y - hmm.means.array()) / hmm.sds.array();
        moments.row(0) += gamma;
        moments.row(1) += gamma.cwiseProduct(z);
        moments.row(2) += gamma.cwiseProduct(z).cwiseProduct(z);
      }
      if (outputs.wanted()) outputs.record(block.offset + t, gamma.data(), 1, hmm.means);
      model.emit(y, b);
      b += beta;
    }
    if (block.start == 0) result.first.row(block.sweep) = gamma;
  }
  return result;
}

}  // namespace sdmc::log_space
