// Chooses the instruction set at run time.
#pragma once

#include <string>

#include "kernels/interface.hpp"

namespace sdmc {

// The set of that name, or the fastest for "auto". Throws if this processor cannot run it.
const kernels::Set& find_kernels(const std::string& name);

}  // namespace sdmc
