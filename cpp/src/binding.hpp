// What the files of the Python module share.
#pragma once

#include <pybind11/numpy.h>

#include <stdexcept>

namespace sdmc {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

inline void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

template <class Work>
auto without_gil(const Work& work) {
  const py::gil_scoped_release released;
  return work();
}

void bind_scans(py::module_& module);

}  // namespace sdmc
