// Chooses the instruction set at run time.
#pragma once

#include <string>

#include "kernels/interface.hpp"

namespace sdmc {

// The set of that name, or the fastest for "auto". Throws if this processor cannot run it.
const kernels::Set& find_kernels(const std::string& name);

// The same for kernels whose lanes hold the states: "auto" takes no wider vectors than a row needs.
const kernels::Set& find_kernels(const std::string& name, kernels::Size states);

}  // namespace sdmc
