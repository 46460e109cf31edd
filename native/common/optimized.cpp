#include "common/optimized.hpp"

namespace hmpolar {

int optimizer_probe;
volatile bool unknown_to_optimizer;

// No macro tells -Og from -O3. But GCC and Clang follow a store through a loop only from -O2 on.
bool is_optimized() {
  optimizer_probe = 1;
  for (int step = 0; step < 2; ++step) {
    if (unknown_to_optimizer) optimizer_probe = 1;
  }
  return __builtin_constant_p(optimizer_probe);
}

}  // namespace hmpolar
