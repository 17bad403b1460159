// The Python side of corrected.hpp. The arrays are viewed, so they are kept alive here.
#include <pybind11/stl.h>

#include <algorithm>
#include <tuple>

#include "binding.hpp"
#include "sdmc/corrected.hpp"

namespace sdmc {
namespace {

using namespace py::literals;
using Floats = Array<double>;
using Knots = std::pair<Floats, Floats>;
using Tones = std::vector<std::tuple<double, Knots, Knots>>;

Curve curve_of(const Knots& given) {
  const Curve curve{span(given.first), span(given.second)};
  const double *knots = curve.knots.data, *end = knots + curve.knots.size;
  require(knots < end && curve.values.size == curve.knots.size, "every knot needs a value");
  require(std::all_of(knots, end, [](double knot) { return std::isfinite(knot); }),
          "the knots must be finite");
  return curve;
}

struct Given {
  std::vector<py::array> sweeps;
  Array<std::int64_t> gaps;
  Knots drift;
  Tones hum;
  Floats shape, gains;

  Corrected corrected() const {
    Sweeps views;
    for (const py::array& sweep : sweeps) views.push_back(view_of(sweep));
    Correction correction{span(gaps), curve_of(drift), {}, span(shape), span(gains)};
    for (const auto& [cycles, cosine, sine] : hum) {
      correction.hum.push_back({cycles, curve_of(cosine), curve_of(sine)});
    }
    require(gaps.size() % 2 == 0 && std::is_sorted(gaps.data(), gaps.data() + gaps.size()),
            "the gaps must be in order");
    Corrected result(std::move(views), std::move(correction));
    require(!shape.size() || shape.size() * gains.size() >= result.size(),
            "the response must cover every sweep");
    return result;
  }
};

struct Held {
  explicit Held(Given arrays) : given(std::move(arrays)), corrected(given.corrected()) {}

  Sweep view(Index first, Index every, Index count) const {
    require(first >= 0 && every >= 1 && count >= 0 &&
                (!count || first + (count - 1) * every < corrected.size()),
            "the positions must lie in the recording");
    return Sweep::from(corrected, first, every, count);
  }

  Floats read(Index first, Index every, Index count) const {
    Floats values(view(first, every, count).size);
    without_gil([&, out = values.mutable_data()] { corrected.read(first, every, count, out); });
    return values;
  }

  const Given given;
  const Corrected corrected;
};

}  // namespace

Sweep view_of(const py::handle& sweep) {
  if (py::isinstance<py::tuple>(sweep)) {
    const auto [held, first, every, count] = sweep.cast<std::tuple<Held*, Index, Index, Index>>();
    require(held != nullptr, "a sweep must have a recording");
    return held->view(first, every, count);
  }
  const bool is_double = py::isinstance<py::array_t<double>>(sweep);
  const bool is_float = py::isinstance<py::array_t<float>>(sweep);
  require(is_double || is_float || py::isinstance<py::array_t<std::int16_t>>(sweep),
          "a sweep must hold float64, float32 or int16");
  const auto array = py::reinterpret_borrow<py::array>(sweep);
  require(array.ndim() == 1, "a sweep must be one-dimensional");
  return {static_cast<const char*>(array.data()), array.shape(0), array.strides(0),
          is_double  ? SampleType::float64
          : is_float ? SampleType::float32
                     : SampleType::int16};
}

void bind_corrected(py::module_& module) {
  py::class_<Held>(module, "Corrected")
      .def(py::init([](std::vector<py::array> sweeps, Array<std::int64_t> gaps, Knots drift,
                       Tones hum, Floats shape, Floats gains) {
             return std::make_unique<Held>(Given{sweeps, gaps, drift, hum, shape, gains});
           }),
           "sweeps"_a, "gaps"_a, "drift"_a, "hum"_a, "shape"_a, "gains"_a)
      .def("read", &Held::read, "first"_a, "every"_a, "count"_a);
}

}  // namespace sdmc
