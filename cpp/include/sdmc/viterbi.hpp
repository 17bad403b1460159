// The most likely path of states, by the sequential recursion.
#pragma once

#include "sdmc/log_model.hpp"
#include "sdmc/parallel.hpp"

namespace sdmc::log_space {

// δ_t = p_t + log g(y_t),  p_{t+1}(j) = max_i δ_t(i) + log A(i, j).
// `path` gets one state per sample, with all sweeps laid end to end.
inline void viterbi(const Hmm& hmm, const Sweeps& sweeps, State* path, const Poll& poll = {}) {
  const LogModel model(hmm);
  const Index K = hmm.states();
  Vector p(K), delta(K);
  std::vector<State> best_predecessor;
  for (const Sweep& sweep : sweeps) {
    if (sweep.size == 0) continue;
    best_predecessor.resize(static_cast<std::size_t>(sweep.size * K));
    p = model.initial;
    Index state = 0;
    for (Index t = 0; t < sweep.size; ++t) {
      if (poll && t % 4096 == 0) poll();
      model.emit(sweep[t], delta);
      delta += p;
      delta.array() -= delta.maxCoeff(&state);
      for (Index j = 0; j < K; ++j) {
        Index from = 0;
        p[j] = (delta + model.transition.col(j)).maxCoeff(&from);
        best_predecessor[t * K + j] = static_cast<State>(from);
      }
    }
    for (Index t = sweep.size - 1; t >= 0; --t) {
      path[t] = static_cast<State>(state);
      if (t > 0) state = best_predecessor[(t - 1) * K + state];
    }
    path += sweep.size;
  }
}

}  // namespace sdmc::log_space
