// The Python side of scans.hpp. Like bindings.cpp, it converts, checks and releases the GIL.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <algorithm>

#include "binding.hpp"
#include "sdmc/scans.hpp"

namespace sdmc {
namespace {

using namespace py::literals;
using scans::Size;
using Floats = Array<double>;
using Integers = Array<std::int64_t>;

template <class T>
Array<T> as_array(const std::vector<T>& values) {
  return Array<T>(static_cast<Size>(values.size()), values.data());
}

py::tuple window_moments(const Floats& samples, const Integers& starts, Size width, Size stride) {
  require(width >= 2 && stride >= 1, "a window must hold two samples, and move on");
  const Size most = samples.size() < width ? 0 : (samples.size() - width) / stride + 1;
  Floats middles(most), means(most), variances(most);
  Integers sweeps(most);
  const scans::Windows out{middles.mutable_data(), means.mutable_data(), variances.mutable_data(),
                           sweeps.mutable_data()};
  const Size count = without_gil([&, y = span(samples), s = span(starts)] {
    return scans::window_moments(y, s, width, stride, out);
  });
  const py::slice found(0, count, 1);
  return py::make_tuple(middles[found], sweeps[found], means[found], variances[found]);
}

Floats shared_counts(const Floats& values, double first, double bin, Size size) {
  require(size >= 2, "there must be two bins or more");
  Floats counts(size);
  double* out = counts.mutable_data();
  without_gil([&, v = span(values)] { scans::shared_counts(v, first, bin, {out, size}); });
  return counts;
}

double mean_shift(const Floats& values, double start, double kernel, int steps) {
  return without_gil([&, v = span(values)] { return scans::mean_shift(v, start, kernel, steps); });
}

py::array visits(const Floats& values, const Integers& sweeps, const Floats& levels,
                 const Floats& reaches) {
  require(sweeps.size() == values.size(), "every value must have a sweep");
  require(levels.size() >= 1 && reaches.size() == levels.size(), "every level must have a reach");
  const auto found = without_gil([v = span(values), s = span(sweeps), l = span(levels),
                                  r = span(reaches)] { return scans::visits(v, s, l, r); });
  return as_array(found).reshape({static_cast<Size>(found.size() / 3), Size{3}});
}

// `seen` is changed in place, so that `jump` can read it.
Floats follow(const Integers& places, const Integers& edges,
              py::array_t<double, py::array::c_style> seen, const Floats& bump, Size reach,
              double unseen, const py::function& jump) {
  const auto bins = span(places), blocks = span(edges);
  const auto* last = blocks.data + blocks.size;
  require(blocks.size >= 2 && blocks[0] == 0 && last[-1] == bins.size &&
              std::adjacent_find(blocks.data, last, std::greater_equal<>()) == last,
          "the edges must rise from 0 to the number of places");
  const auto ends = std::minmax_element(bins.data, bins.data + bins.size);
  require(*ends.first >= 0 && *ends.second <= seen.size() - bump.size() && bump.size() % 2 == 1 &&
              reach >= 1,
          "the histogram must hold every place and an odd bump, and the reach must be positive");
  const scans::Span<double> density{seen.mutable_data(), seen.size()};
  const scans::Tracking how{span(bump), reach, unseen, [&](Size first, double shift) {
                              const py::gil_scoped_acquire gil;
                              return jump(first, shift).cast<double>();
                            }};
  return as_array(without_gil([&] { return scans::follow(bins, blocks, density, how); }));
}

}  // namespace

void bind_scans(py::module_& module) {
  module.def("window_moments", &window_moments, "samples"_a, "starts"_a, "width"_a, "stride"_a);
  module.def("shared_counts", &shared_counts, "values"_a, "first"_a, "bin"_a, "size"_a);
  module.def("mean_shift", &mean_shift, "values"_a, "start"_a, "kernel"_a, "steps"_a);
  module.def("visits", &visits, "values"_a, "sweeps"_a, "levels"_a, "reaches"_a);
  module.def(
      "tops", [](const Floats& values) { return as_array(scans::tops(span(values))); }, "values"_a);
  module.def("follow", &follow, "places"_a, "edges"_a, "seen"_a.noconvert(), "bump"_a, "reach"_a,
             "unseen"_a, "jump"_a);
}

}  // namespace sdmc
