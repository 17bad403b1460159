// The rate matrix of the open count of L channels.
#pragma once

#include "sdmc/types.hpp"

namespace sdmc {

// R(s, s+1) = (L − s) λ_s,  R(s, s−1) = s μ_s,  rows sum to 0.
// opening: λ_0..λ_{L−1}.  closing: μ_1..μ_L.  Result: (L+1) × (L+1), tridiagonal.
inline Matrix generator(const Vector& opening, const Vector& closing) {
  const Index L = opening.size();
  Matrix R = Matrix::Zero(L + 1, L + 1);
  for (Index s = 0; s < L; ++s) {
    R(s, s + 1) = static_cast<double>(L - s) * opening[s];
    R(s + 1, s) = static_cast<double>(s + 1) * closing[s];
  }
  const Vector exit_rates = R.rowwise().sum();
  R.diagonal() -= exit_rates;
  return R;
}

}  // namespace sdmc
