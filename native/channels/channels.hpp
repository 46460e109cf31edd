// Many short runs of a chain at once: for finite-state channels, and for sampling the bounds.
#pragma once

#include "common/span.hpp"

namespace hmpolar::channels {

// The states that sent bits drive a channel through. `cumulative` is [state, bit, next], and
// `uniforms` are below 1. `states` is one longer than a row of `bits`, and holds its first state.
void walk(In<double, 3> cumulative, In<std::uint8_t, 2> bits, In<double, 2> uniforms,
          Out<std::uint8_t, 2> states);

// The forward algorithm on each row of `outcomes`, from its own row of `beliefs`, which advances.
// `likelihoods` is [outcome, state]. Writes -log2 of each row's probability.
void surprisals(In<double, 2> transition, In<double, 2> likelihoods, In<std::uint8_t, 2> outcomes,
                Out<double, 2> beliefs, Out<double, 1> bits);

}  // namespace hmpolar::channels
