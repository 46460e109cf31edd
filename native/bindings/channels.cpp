#include "channels/channels.hpp"

#include "bindings/binding.hpp"

namespace hmpolar::channels {
namespace {

void check_walk(In<double, 3> cumulative, In<std::uint8_t, 2> bits, In<double, 2> uniforms,
                Out<std::uint8_t, 2> states) {
  require(cumulative.shape(0) <= 256, "there must be at most 256 states");
  require_size(cumulative.shape(1), 2, "the values of a bit");
  require_size(cumulative.shape(2), cumulative.shape(0), "the next states");
  require_size(uniforms.shape(0), bits.shape(0), "rows of uniforms");
  require_size(uniforms.shape(1), bits.shape(1), "columns of uniforms");
  require_size(states.shape(0), bits.shape(0), "rows of states");
  require_size(states.shape(1), bits.shape(1) + 1, "columns of states");
}

void check_surprisals(In<double, 2> transition, In<double, 2> likelihoods,
                      In<std::uint8_t, 2> outcomes, Out<double, 2> beliefs, Out<double, 1> bits) {
  const size_t states = transition.shape(0);
  require(states >= 1 && states <= 256, "there must be 1 to 256 states");
  require_size(transition.shape(1), states, "columns of transition");
  require_size(likelihoods.shape(1), states, "columns of likelihoods");
  require_size(beliefs.shape(0), outcomes.shape(0), "rows of beliefs");
  require_size(beliefs.shape(1), states, "columns of beliefs");
  require_size(bits.size(), outcomes.shape(0), "length of bits");
}

void bind(nb::module_& module) {
  define(module, "channel_walk", walk, check_walk);
  define(module, "channel_surprisals", surprisals, check_surprisals);
}

const Binder binder(bind);

}  // namespace
}  // namespace hmpolar::channels
