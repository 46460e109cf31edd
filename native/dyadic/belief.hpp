// Beliefs about the state in all 64 rows, and what the chains' arithmetic on them shares.
#pragma once

#include <bit>

#include "common/bit_lanes.hpp"
#include "dyadic/dyadic.hpp"
#include "dyadic/row_lanes.hpp"

namespace hmpolar::dyadic {

inline constexpr size_t kGroups = kRows / kFloatLanes;

// One state's weight in every row. A belief, BCJR's alpha or beta, is one of these for each state.
struct alignas(64) Weights {
  Floats groups[kGroups];

  float at(size_t lane) const {
    return load<float>(reinterpret_cast<const char*>(groups) + lane * sizeof(float));
  }

  void put(size_t lane, float weight) {
    store(reinterpret_cast<char*>(groups) + lane * sizeof(float), weight);
  }

  void set(size_t row, float weight) { put(kLaneOfRow[row], weight); }
};

// The weights of a zero and of a one at a position, in every row.
struct BitWeights {
  Weights zero, one;
};

// Beliefs sum to about this, which leaves them room to shrink and their products room to grow.
inline constexpr float kBeliefScale = 0x1p52f;

// Brings a belief's sum near `kBeliefScale` by a power of two: exact, and cheaper than a division.
inline void rescale(Weights* belief, size_t states) {
  using Bits = std::uint32_t __attribute__((vector_size(kVectorBytes)));
  constexpr auto kExponents = std::bit_cast<std::uint32_t>(kBeliefScale) + 0x3f800000;
  Floats scales[kGroups];
  unrolled<kGroups>([&](auto g) { scales[g] = belief[0].groups[g]; });
  for (size_t s = 1; s < states; ++s)
    unrolled<kGroups>([&](auto g) { scales[g] += belief[s].groups[g]; });
  unrolled<kGroups>(
      [&](auto g) { scales[g] = Floats(kExponents - (Bits(scales[g]) & 0x7f800000)); });
  for (size_t s = 0; s < states; ++s)
    unrolled<kGroups>([&](auto g) { belief[s].groups[g] *= scales[g]; });
}

// How many steps in a row can skip `rescale`, if each leaves at least this share of a belief.
inline size_t unscaled_steps(float least) {
  return least > 3e-3f ? 7 : least > 1e-5f ? 3 : least > 1e-10f ? 1 : 0;
}

// Adds to a sum, or starts it. A compiler may not drop an addition to zero by itself.
template <class Vector>
inline void add_term(bool started, Vector& sum, Vector term) {
  sum = started ? sum + term : term;
}

// Calls `choose` with the number of states as a constant, or with 0 if that is over `kUnrolled`.
template <size_t kUnrolled>
auto with_states(size_t states, auto choose) {
  if constexpr (kUnrolled > 0) {
    if (states != kUnrolled) return with_states<kUnrolled - 1>(states, choose);
  }
  return choose(std::integral_constant<size_t, kUnrolled>{});
}

}  // namespace hmpolar::dyadic
