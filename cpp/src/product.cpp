#include "product.hpp"

#include "subnormals.hpp"

namespace sdmc {
namespace {

// 32 MB for each recursion. A longer recording takes one more backward pass instead of more memory.
constexpr Index numbers_per_segment = 4 << 20;

Rows each_transposed(const Rows& table, const kernels::Set& set) {
  const Index K = table.columns();
  Rows result(table.rows(), K, set);
  for (Index first = 0; first < table.rows(); first += K) {
    result.view(first, K) = table.view(first, K).transpose();
  }
  return result;
}

// A queue gathers its rows in an order that the processor cannot foresee.
void fetch_early([[maybe_unused]] const double* row, [[maybe_unused]] Index size) {
#ifdef __GNUC__
  for (Index i = 0; i < size; i += 8) __builtin_prefetch(row + i, 0, 2);
#endif
}

}  // namespace

// The work on the symbols from `first` to before `first + steps`. Times count from `first`.
struct Product::Pass {
  const Symbol* symbols;
  Index steps;
  Trail &alphas, &betas;
  const kernels::Set& set;

  Index states() const { return alphas.vectors.columns(); }
  Index stride() const { return alphas.vectors.stride(); }

  void forward(const Rows& table, const Matrix& start) const {
    const WithoutSubnormals fast;
    alphas.vectors.view(0, 1) = start;
    alphas.exponents[0] = 0;
    set.recur({states(), stride(), steps, 1, table.row(0), symbols, alphas.vectors.row(0),
               alphas.exponents.data()});
  }

  void backward(const Rows& transposed, const Matrix& end) const {
    const WithoutSubnormals fast;
    betas.vectors.view(steps, 1) = end;
    betas.exponents[steps] = 0;
    set.recur({states(), stride(), steps, -1, transposed.row(0), symbols + steps - 1,
               betas.vectors.row(steps), &betas.exponents[steps]});
  }

  double log_sum(Index t) const {
    return std::log(2.0) * alphas.exponents[t] + std::log(alphas.vectors.view(t, 1).sum());
  }

  // One thread takes all the terms of a symbol, in order, so that the threads change no digit.
  void add_derivatives(Index from, Index to, const Rows& sums, const Options& options) const {
    const Index K = states(), count = sums.rows() / K;
    const double overlap = alphas.vectors.view(0, 1).cwiseProduct(betas.vectors.view(0, 1)).sum();
    const int threads = threads_for((to - from) * K * stride(), options.threads);
    parallel_for(threads, threads, options.poll, [&](Index share, int) {
      const WithoutSubnormals fast;
      const Rows scratch(2 * kernels::outer_batch, K, set);
      const kernels::OuterSum sum{K,
                                  stride(),
                                  alphas.vectors.row(0),
                                  betas.vectors.row(1),
                                  alphas.exponents.data(),
                                  betas.exponents.data() + 1,
                                  -betas.exponents[0],
                                  1 / overlap,
                                  scratch.row(0)};
      struct Queue {
        bool mine;
        int size;
        int times[kernels::outer_batch];
      };
      std::vector<Queue> queues(static_cast<std::size_t>(count));
      for (Index s = share; s < count; s += threads) queues[s].mine = true;
      const auto flush = [&](Index s) {
        set.add_outer(sum, queues[s].times, queues[s].size, sums.row(s * K));
        queues[s].size = 0;
      };
      for (Index t = from; t < to; ++t) {
        fetch_early(sum.left + t * sum.stride, sum.stride);
        fetch_early(sum.right + t * sum.stride, sum.stride);
        Queue& queue = queues[symbols[t]];
        queue.times[queue.size] = static_cast<int>(t);
        queue.size += queue.mine;  // a branch here could not be predicted
        if (queue.size == kernels::outer_batch) flush(symbols[t]);
      }
      for (Index s = share; s < count; s += threads) {
        if (queues[s].size) flush(s);
      }
    });
  }
};

Vector Product::run(const Rows& table, const std::vector<Index>& edges, const OnBlock& on_block,
                    const kernels::Set& set, const Options& options) {
  const Index K = table.columns(), n = edges.back(), blocks = static_cast<Index>(edges.size()) - 1;
  const Index length =
      std::min(n, options.block_length > 0 ? options.block_length
                                           : numbers_per_segment / std::max<Index>(K, 8));
  const Index segments = (n + length - 1) / length;
  for (Trail* trail : {&alphas_, &betas_}) {
    const Rows& held = trail->vectors;
    if (held.rows() != length + 1 || held.columns() != K || held.stride() != table.stride()) {
      *trail = {Rows(length + 1, K, set), std::vector<int>(static_cast<std::size_t>(length + 1))};
    }
  }
  const auto pass_over = [&](Index segment) {
    const Index first = segment * length;
    return Pass{symbols_.data() + first, std::min(length, n - first), alphas_, betas_, set};
  };

  Rows transposed, sums;
  Matrix ends = Matrix::Ones(segments, K);  // β at the end of each segment
  if (on_block) {
    transposed = each_transposed(table, set);
    sums = Rows(table.rows(), K, set);
    for (Index segment = segments - 1; segment > 0; --segment) {
      if (options.poll) options.poll();
      pass_over(segment).backward(transposed, ends.row(segment));
      ends.row(segment - 1) = betas_.vectors.view(0, 1);
    }
  }

  Vector loglik = Vector::Zero(blocks);
  Matrix start = Matrix::Identity(1, K);
  for (Index segment = 0, block = 0; segment < segments; ++segment) {
    const Pass pass = pass_over(segment);
    const int threads = threads_for(2 * pass.steps * K * std::max<Index>(K, 16), options.threads);
    parallel_for(on_block ? 2 : 1, threads, options.poll, [&](Index direction, int) {
      direction == 0 ? pass.forward(table, start) : pass.backward(transposed, ends.row(segment));
    });
    start = alphas_.vectors.view(pass.steps, 1);

    for (const Index first = segment * length; block < blocks; ++block) {
      const Index from = std::max<Index>(edges[block] - first, 0);
      const Index to = std::min(edges[block + 1] - first, pass.steps);
      loglik[block] += pass.log_sum(to) - pass.log_sum(from);
      if (on_block) pass.add_derivatives(from, to, sums, options);
      if (first + to < edges[block + 1]) break;  // it goes on in the next segment
      if (on_block) {
        on_block(block, sums);
        sums.clear();
      }
    }
  }
  return loglik;
}

}  // namespace sdmc
