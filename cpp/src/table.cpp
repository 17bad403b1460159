#include "table.hpp"

#include <complex>

#include "subnormals.hpp"

namespace sdmc {
namespace {

// A Gaussian, and so its transform, has fallen to 1e-12 at this many standard deviations.
constexpr double negligible = 7.4;
constexpr double most_frequencies = 8192;

// Long enough that no state's density wraps round into a bin.
double period_of(const FilteredChain& chain, const Bins& bins) {
  const double last = bins.first + bins.width * static_cast<double>(bins.count - 1);
  return std::max(last - chain.means.minCoeff(), chain.means.maxCoeff() - bins.first) +
         negligible * std::sqrt(chain.variances.maxCoeff());
}

Index frequencies_of(const FilteredChain& chain, double period) {
  const double count = negligible / std::sqrt(chain.variances.minCoeff()) * period / two_pi;
  if (!(count < most_frequencies)) {
    throw std::invalid_argument("the noise is too small for the range of the current");
  }
  return static_cast<Index>(count) + 2;
}

}  // namespace

Table::Leg::Leg(const Matrix& generator, double share, const kernels::Set& set)
    : length(share),
      exponential(share * generator, true),
      transition(exponential.value(), set),
      transposed(exponential.value().transpose(), set) {}

// The adjoint of the Fréchet derivative at Q is the derivative at Qᵀ.
Matrix Table::Leg::pull_back(const Matrix& by_transition) const {
  if (length == 0) return Matrix::Zero(by_transition.rows(), by_transition.cols());
  return length * exponential.derivative(by_transition.transpose()).transpose();
}

Table::Table(const FilteredChain& chain, const Bins& bins, const kernels::Set& set,
             const Options& options)
    : chain_(chain),
      bins_(bins),
      set_(set),
      poll_(options.poll),
      K_(chain.states()),
      M_(chain.weights.size()),
      period_(period_of(chain, bins)),
      F_(frequencies_of(chain, period_)),
      threads_(threads_for(2 * F_ * M_ * K_ * K_ * K_, options.threads)),
      between_(chain.generator, M_ > 1 ? chain.spread / static_cast<double>(M_ - 1) : 0, set),
      rest_(chain.generator, M_ > 1 ? 1 - chain.spread : 1, set),
      factors_(2 * F_ * M_, K_, set),
      inversion_(inversion()),
      matrices_(bins.symbols() * K_, K_, set) {
  const Rows transforms(2 * F_ * K_, K_, set);
  std::vector<Rows> partials(static_cast<std::size_t>(threads_));
  parallel_for(F_, threads_, poll_, [&](Index f, int worker) {
    const WithoutSubnormals fast;
    if (!partials[worker].rows()) partials[worker] = Rows(2 * M_ * K_, K_, set);
    fill_factors(f);
    multiply_out(f, partials[worker], transforms.row(2 * f * K_));
  });

  const Index stride = matrices_.stride(), size = K_ * stride;
  parallel_for(K_, threads_, poll_, [&](Index i, int) {
    const WithoutSubnormals fast;
    set.multiply({inversion_.rows(), 2 * F_, stride, inversion_.data(), 2 * F_, 1,
                  transforms.row(i), size, matrices_.row(i), size, false});
  });
  matrices_.view() = matrices_.view().cwiseMax(0.0);
  matrices_.view(bins.restart() * K_, K_).rowwise() = chain.initial.transpose();
}

void Table::fill_factors(Index f) {
  const double omega = frequency(f);
  for (Index m = 0; m < M_; ++m) {
    const double share = omega * chain_.weights[m];
    double* row = factor(f, m);
    for (Index k = 0; k < K_; ++k) {
      const auto entry =
          std::polar(std::exp(-share * omega * chain_.variances[k] / 2), -share * chain_.means[k]);
      row[k] = entry.real();
      row[factors_.stride() + k] = entry.imag();
    }
  }
}

// Part m of `partials` gets D_1 H … D_m, and `result`, unless it is null, gets Φ.
void Table::multiply_out(Index f, const Rows& partials, double* result) const {
  const Index stride = partials.stride();
  std::fill_n(partials.row(0), 2 * K_ * stride, 0.0);
  partials.view(0, K_).diagonal().setOnes();
  for (Index m = 0; m < M_; ++m) {
    double* partial = partials.row(2 * m * K_);
    set_.scale_columns(K_, stride, partial, factor(f, m), false);
    double* next = m + 1 < M_ ? partials.row(2 * (m + 1) * K_) : result;
    if (!next) break;
    set_.multiply({2 * K_, K_, stride, partial, stride, 1, leg_after(m).transition.row(0), stride,
                   next, stride, false});
  }
}

Matrix Table::inversion() const {
  Matrix result = Matrix::Zero(bins_.symbols() - 1, 2 * F_);
  const double height = (1 - chain_.outliers) * bins_.width / period_;
  for (Index b = 0; b < bins_.count; ++b) {
    const double y = bins_.first + bins_.width * static_cast<double>(b);
    const std::complex<double> turn = std::polar(1.0, -frequency(1) * y);
    std::complex<double> wave = 2 * height;  // a frequency and its negative
    result(b, 0) = height;
    for (Index f = 1; f < F_; ++f) {
      wave *= turn;
      result(b, 2 * f) = wave.real();
      result(b, 2 * f + 1) = wave.imag();
    }
  }
  const Index places = bins_.count + 1;
  result.col(0).head(places).array() += chain_.outliers / static_cast<double>(places);
  result(bins_.gap(), 0) = 1;
  return result;
}

// Each step of the constructor, last first. G is the derivative by the partial product X = X′ D,
// so that Σ_i G(i, k) conj X(i, k) is the one by log D(k, k).
void Table::pull_back(const Rows& sums, Index row, Scores& scores) const {
  const Index stride = sums.stride(), size = K_ * stride;
  const Rows by_transform(2 * F_ * K_, K_, set_);
  parallel_for(K_, threads_, poll_, [&](Index i, int) {
    const WithoutSubnormals fast;
    set_.multiply({2 * F_, inversion_.rows(), stride, inversion_.data(), 1, 2 * F_, sums.row(i),
                   size, by_transform.row(i), size, false});
  });

  const Rows by_log_factor(2 * F_ * M_, K_, set_);
  std::vector<Rows> spaces(static_cast<std::size_t>(threads_));
  parallel_for(F_, threads_, poll_, [&](Index f, int worker) {
    const WithoutSubnormals fast;
    Rows& space = spaces[worker];
    if (!space.rows()) space = Rows(2 * (M_ + 2) * K_, K_, set_);
    multiply_out(f, space, nullptr);
    // Once it is read, this frequency's part of `by_transform` collects the derivatives by H and E.
    double* by_legs = by_transform.row(2 * f * K_);
    double *G = space.row(2 * M_ * K_), *earlier = G + 2 * size;
    std::copy_n(by_legs, 2 * size, G);
    std::fill_n(by_legs, 2 * size, 0.0);
    for (Index m = M_ - 1; m >= 0; --m) {
      const double* X = space.row(2 * m * K_);
      const Leg& leg = leg_after(m);
      if (leg.length > 0) {
        double* by_leg = by_legs + (&leg == &rest_ ? size : 0);
        set_.multiply({K_, 2 * K_, stride, X, 1, stride, G, stride, by_leg, stride, true});
        set_.multiply({2 * K_, K_, stride, G, stride, 1, leg.transposed.row(0), stride, earlier,
                       stride, false});
        std::swap(G, earlier);
      }
      set_.column_products(K_, stride, G, X, by_log_factor.row(2 * (f * M_ + m)));
      set_.scale_columns(K_, stride, G, factor(f, m), true);
    }
  });

  // Summed in order, so that the threads change no digit.
  Matrix by_legs = Matrix::Zero(2 * K_, K_);
  Matrix by_mean = Matrix::Zero(M_, K_), by_variance = Matrix::Zero(M_, K_);
  for (Index f = 0; f < F_; ++f) {
    const double omega = frequency(f);
    by_legs += by_transform.view(2 * f * K_, 2 * K_);
    for (Index m = 0; m < M_; ++m) {
      const auto parts = by_log_factor.view(2 * (f * M_ + m), 2);
      by_variance.row(m) -= omega * omega / 2 * parts.row(0);
      by_mean.row(m) -= omega * parts.row(1);
    }
  }
  Eigen::Map<Matrix>(scores.generator.row(row).data(), K_, K_) =
      between_.pull_back(by_legs.topRows(K_)) + rest_.pull_back(by_legs.bottomRows(K_));
  scores.initial.row(row) = sums.view(bins_.restart() * K_, K_).colwise().sum();
  scores.means.row(row) = chain_.weights.transpose().lazyProduct(by_mean);
  scores.variances.row(row) = chain_.weights.transpose().lazyProduct(by_variance);
  scores.weights.row(row) =
      by_mean.lazyProduct(chain_.means) + by_variance.lazyProduct(chain_.variances);
}

}  // namespace sdmc
