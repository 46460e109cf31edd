#include "channels/channels.hpp"

#include <algorithm>
#include <cmath>

namespace hmpolar::channels {
namespace {

// Beliefs are rescaled once they fall below this, which keeps divisions out of most steps.
constexpr double kSmall = 1e-30;

template <size_t fixed_states>
double surprisal(size_t given_states, const double* transition, const double* likelihoods,
                 const std::uint8_t* outcomes, size_t length, double* stored) {
  const size_t states = fixed_states ? fixed_states : given_states;
  double belief[fixed_states ? fixed_states : 256], joint[fixed_states ? fixed_states : 256];
  double bits = 0;
  std::copy_n(stored, states, belief);
  for (size_t time = 0; time < length; ++time) {
    const double* const likelihood = likelihoods + outcomes[time] * states;
    double total = 0;
    for (size_t i = 0; i < states; ++i) {
      total += joint[i] = belief[i] * likelihood[i];
      belief[i] = 0;
    }
    for (size_t i = 0; i < states; ++i) {
      if (!fixed_states && joint[i] == 0) continue;
      for (size_t j = 0; j < states; ++j) belief[j] += joint[i] * transition[i * states + j];
    }
    if (total < kSmall || time + 1 == length) {
      bits -= std::log2(total);
      for (size_t j = 0; j < states; ++j) belief[j] /= total;
    }
  }
  std::copy_n(belief, states, stored);
  return bits;
}

}  // namespace

void walk(In<double, 3> cumulative, In<std::uint8_t, 2> bits, In<double, 2> uniforms,
          Out<std::uint8_t, 2> states) {
  const size_t count = cumulative.shape(0);
  for (size_t row = 0; row < bits.shape(0); ++row) {
    size_t state = states(row, 0);
    require(state < count, "no such state");
    for (size_t time = 0; time < bits.shape(1); ++time) {
      const double* const sums = &cumulative(state, bits(row, time) & 1, 0);
      state = 0;
      for (size_t next = 0; next + 1 < count; ++next) state += sums[next] <= uniforms(row, time);
      states(row, time + 1) = static_cast<std::uint8_t>(state);
    }
  }
}

void surprisals(In<double, 2> transition, In<double, 2> likelihoods, In<std::uint8_t, 2> outcomes,
                Out<double, 2> beliefs, Out<double, 1> bits) {
  const size_t states = transition.shape(0), length = outcomes.shape(1);
  std::uint8_t highest = 0;
  for (size_t i = 0; i < outcomes.size(); ++i) highest = std::max(highest, outcomes.data()[i]);
  require(highest < likelihoods.shape(0), "no such outcome");
  const auto pass = states == 2 ? surprisal<2> : states == 4 ? surprisal<4> : surprisal<0>;
  for (size_t row = 0; row < outcomes.shape(0); ++row) {
    bits(row) = pass(states, transition.data(), likelihoods.data(), outcomes.data() + row * length,
                     length, &beliefs(row, 0));
  }
}

}  // namespace hmpolar::channels
