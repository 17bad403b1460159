// Times each kernel for each instruction set, over the number of samples and of channels.
// Usage: bench_kernels [SAMPLES [CHANNELS]]
#include <chrono>
#include <cstdio>
#include <cstdlib>

#include "sdmc/engine.hpp"
#include "sdmc/exponential.hpp"
#include "sdmc/generator.hpp"
#include "sdmc/simulation.hpp"

using namespace sdmc;

namespace {

// The quickest of at least three runs that together last a fifth of a second.
template <class Work>
double seconds(const Work& work) {
  using Clock = std::chrono::steady_clock;
  double best = 1e300, total = 0;
  for (int run = 0; run < 3 || total < 0.2; ++run) {
    const auto start = Clock::now();
    work();
    const double elapsed = std::chrono::duration<double>(Clock::now() - start).count();
    best = std::min(best, elapsed);
    total += elapsed;
  }
  return best;
}

void time_kernels(Index n, Index L) {
  const Matrix R = generator(Vector::Constant(L, 0.006), Vector::Constant(L, 0.014));
  const Hmm hmm{Exponential(R, true).value(),
                Vector::Constant(L + 1, 1 / static_cast<double>(L + 1)),
                Vector::LinSpaced(L + 1, 0, static_cast<double>(L)), Vector::Constant(L + 1, 0.25)};
  Random random(1);
  std::vector<State> path(n);
  const double simulation =
      seconds([&] { sample_states(hmm.transition, hmm.initial, n, random, path.data()); });
  const double exponential = seconds([&] { Exponential(R, true).derivative(R); });
  std::mt19937_64 engine(1);
  std::normal_distribution<double> noise(0, 0.25);
  std::vector<double> y(n);
  for (Index t = 0; t < n; ++t) y[t] = path[t] + noise(engine);
  const Sweeps sweeps = {{reinterpret_cast<const char*>(y.data()), n}};

  const double to_ns = 1e9 / static_cast<double>(n);
  std::printf("\nn = %td, L = %td: exponential with one derivative %.1f µs, simulation %.1f ns\n",
              n, L, exponential * 1e6, simulation * to_ns);
  auto kernels = available_kernels();
  if (n * (L + 1) * (L + 1) <= 10000000) kernels.emplace_back("log");
  for (const std::string& kernel : kernels) {
    const Options one{kernel, 1, 0, {}}, two{kernel, 2, 0, {}};
    std::printf("%-9s %10.2f %10.2f %10.2f %10.2f\n", kernel.c_str(),
                to_ns * seconds([&] { loglik(hmm, sweeps, one); }),
                to_ns * seconds([&] { viterbi(hmm, sweeps, path.data(), one); }),
                to_ns * seconds([&] { expected_statistics(hmm, sweeps, one); }),
                to_ns * seconds([&] { expected_statistics(hmm, sweeps, two); }));
  }
}

}  // namespace

int main(int argc, char** argv) {
  std::vector<Index> sizes = {10000, 600000, 10000000}, channels = {1, 3, 5, 10, 20};
  if (argc > 1) sizes = {std::atol(argv[1])};
  if (argc > 2) channels = {std::atol(argv[2])};
  if (sizes[0] < 1 || channels[0] < 1) {
    std::fprintf(stderr, "usage: bench_kernels [SAMPLES [CHANNELS]]\n");
    return 2;
  }
  std::printf("ns/sample %10s %10s %10s %10s\n", "loglik", "Viterbi", "E-step", "2 threads");
  for (const Index n : sizes) {
    for (const Index L : channels) time_kernels(n, L);
  }
}
