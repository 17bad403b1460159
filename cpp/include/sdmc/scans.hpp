// Single passes for conditioning and level finding, where NumPy would need many.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <vector>

namespace sdmc::scans {

using Size = std::ptrdiff_t;

template <class T>
struct Span {
  T* data;
  Size size;

  T& operator[](Size i) const { return data[i]; }
};
using Values = Span<const double>;
using Positions = Span<const std::int64_t>;

// Each array has room for every window.
struct Windows {
  double *middles, *means, *variances;
  std::int64_t* sweeps;
};

// The windows of `width` samples that start every `stride`, but for those with a NaN or a sweep's
// end. `starts` has each sweep's first position. Returns their number.
Size window_moments(Values samples, Positions starts, Size width, Size stride, const Windows& out);

// A histogram that shares each value between the two nearest of the points first + i · bin. A value
// beyond them counts at the end. There are at least two.
void shared_counts(Values values, double first, double bin, Span<double> counts);

// `steps` of mean shift from `start`, with a Gaussian kernel of this SD.
double mean_shift(Values values, double start, double kernel, int steps);

// Of the values within its reach of the nearest level, the runs with one level and one sweep: three
// numbers for each, which are its level, its first value and its last. The levels ascend.
std::vector<std::int64_t> visits(Values values, Positions sweeps, Values levels, Values reaches);

// The places of the inner maxima, to a fraction of a bin.
std::vector<double> tops(Values values);

// Follows a histogram as it drifts. `places` are bins, and block b runs from edges[b] to before
// edges[b + 1]. Each block gets the shift nearest to the last at which its log-likelihood under
// `seen` has a top, and is then added to `seen`, each count in the shape of `bump`.
struct Tracking {
  Values bump;    // of odd length
  Size reach;     // the most bins from one block to the next
  double unseen;  // the density, relative to the top, that is added to every bin
  // What to add to the shift where less than half of the block from `first` on is on known levels.
  std::function<double(Size first, double shift)> jump;
};
std::vector<double> follow(Positions places, Positions edges, Span<double> seen,
                           const Tracking& how);

}  // namespace sdmc::scans
