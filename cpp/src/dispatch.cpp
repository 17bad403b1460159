#include "dispatch.hpp"

#include <algorithm>
#include <stdexcept>

#include "sdmc/engine.hpp"

#if defined(SDMC_X86) && defined(_MSC_VER)
#include <intrin.h>
#endif

namespace sdmc {
namespace {

#if defined(SDMC_X86) && defined(_MSC_VER)
bool has_bit(int leaf, int word, int bit) {
  int words[4];
  __cpuid(words, 0);
  if (words[0] < leaf) return false;
  __cpuidex(words, leaf, 0);
  return (words[word] >> bit) & 1;
}
// The operating system must also save the wider registers.
bool saves(unsigned state) { return has_bit(1, 2, 27) && (_xgetbv(0) & state) == state; }
bool has_avx2() { return saves(0x06) && has_bit(1, 2, 12) && has_bit(7, 1, 5); }
// /arch:AVX512 may use the F, DQ, CD, BW and VL subsets.
bool has_avx512() {
  return saves(0xe6) && has_bit(7, 1, 16) && has_bit(7, 1, 17) && has_bit(7, 1, 28) &&
         has_bit(7, 1, 30) && has_bit(7, 1, 31);
}
#elif defined(SDMC_X86)
bool has_avx2() { return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"); }
bool has_avx512() { return __builtin_cpu_supports("avx512f"); }
#endif

std::vector<const kernels::Set*> detect() {
  std::vector<const kernels::Set*> sets;
#ifdef SDMC_X86
  if (has_avx2() && has_avx512()) sets.push_back(&kernels::avx512);
  if (has_avx2()) sets.push_back(&kernels::avx2);
#endif
  sets.push_back(&kernels::portable);
  return sets;
}

const std::vector<const kernels::Set*>& runnable() {
  static const auto sets = detect();
  return sets;
}

}  // namespace

std::vector<std::string> available_kernels() {
  std::vector<std::string> names;
  for (const kernels::Set* set : runnable()) names.emplace_back(set->name);
  return names;
}

const kernels::Set& find_kernels(const std::string& name) {
  for (const kernels::Set* set : runnable()) {
    if (name == "auto" || name == set->name) return *set;
  }
  throw std::invalid_argument("this processor has no kernel named '" + name + "'");
}

const kernels::Set& find_kernels(const std::string& name, kernels::Size states) {
  const auto& sets = runnable();
  const auto holds_a_row = [&](const kernels::Set* set) { return set->lanes >= states; };
  const auto narrowest = std::find_if(sets.rbegin(), sets.rend(), holds_a_row);
  return name == "auto" && narrowest != sets.rend() ? **narrowest : find_kernels(name);
}

}  // namespace sdmc
