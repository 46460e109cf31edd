// The 8-bit LLRs of a dyadic column of bits: from packed known bits, or from soft values.
#include "binary/rules.hpp"
#include "common/transpose.hpp"
#include "dyadic/dyadic.hpp"
#include "dyadic/packed_chain.hpp"

namespace hmpolar::dyadic {
namespace {

struct LlrForm {
  using Output = binary::Llr;

  static void convert(const BitWeights& bit, Output* llrs) {
    for (size_t g = 0; g < kGroups; g += 4) {
      store(llrs + g * kFloatLanes, binary::llrs_of(bit.zero.groups + g, bit.one.groups + g));
    }
  }
};

// A step takes in the evidence at a position, and moves on to the next. So a forward belief does
// not yet hold the evidence at its own position, and a backward one does.
struct SoftSteps {
  using Carry = void(size_t states, const float* transition, const float* table,
                     const BitEvidence* seen, const Weights* forward, const Weights* from,
                     Weights* to, BitWeights* bit);
  Carry *forward, *backward;
};

template <size_t kStates>
struct Steps {
  static constexpr size_t kRoom = in_fours(2 * (kStates ? kStates : kMostStates));

  // `found[i]` gets entry i of each lane's row of the table.
  [[gnu::always_inline]] static void look_up(const BitEvidence* seen, const float* table,
                                             size_t count, Floats* found) {
    const size_t stride = in_fours(count);
    for (size_t i = 0; i < stride; i += 4) {
      gather_fours([=](size_t lane) { return table + seen[lane] * stride + i; }, found + i);
    }
  }

  static void forward(size_t states, const float* transition, const float* likelihood,
                      const BitEvidence* seen, const Weights*, const Weights* from,
                      Weights* __restrict to, BitWeights*) {
    const size_t n = kStates ? kStates : states;
    Floats found[kRoom];
    for (size_t g = 0; g < kGroups; ++g) {
      look_up(seen + g * kFloatLanes, likelihood, n, found);
      for (size_t s = 0; s < n; ++s) found[s] *= from[s].groups[g];
      for (size_t s = 0; s < n; ++s) {
        Floats sum{};
        for (size_t i = 0; i < n; ++i) add_term(i, sum, found[i] * transition[i * n + s]);
        to[s].groups[g] = sum;
      }
    }
  }

  static void backward(size_t states, const float* transition, const float* joint,
                       const BitEvidence* seen, const Weights* forward, const Weights* from,
                       Weights* __restrict to, BitWeights* __restrict bit) {
    const size_t n = kStates ? kStates : states;
    Floats found[kRoom];
    for (size_t g = 0; g < kGroups; ++g) {
      look_up(seen + g * kFloatLanes, joint, 2 * n, found);
      Floats zeros{}, ones{};
      for (size_t s = 0; s < n; ++s) {
        Floats sum{};
        for (size_t i = 0; i < n; ++i) add_term(i, sum, from[i].groups[g] * transition[s * n + i]);
        const Floats zero = sum * found[s], one = sum * found[n + s];
        add_term(s, zeros, forward[s].groups[g] * zero);
        add_term(s, ones, forward[s].groups[g] * one);
        to[s].groups[g] = zero + one;
      }
      bit->zero.groups[g] = zeros, bit->one.groups[g] = ones;
    }
  }

  static constexpr SoftSteps kSteps{forward, backward};
};

struct SoftChain {
  size_t states;
  SoftSteps arithmetic;
  const float *transition, *likelihood, *joint;
  const std::int32_t* slots;
  const BitEvidence* evidence;  // [word][row]
  binary::Llr* llrs;
  BitWeights bit{};
  alignas(64) BitEvidence rotated[kRows]{};
  SlotWriter<binary::Llr> writer{};

  const BitEvidence* seen(Step step) {
    return values_further(evidence + step.index * kRows, step.rows_on, rotated);
  }

  void forward(Step step, const Weights* from, Weights* to) {
    arithmetic.forward(states, transition, likelihood, seen(step), nullptr, from, to, nullptr);
  }

  // Warm-ups are short, so they weigh a bit that nobody reads.
  void backward(Step step, const Weights* from, Weights* to) {
    arithmetic.backward(states, transition, joint, seen(step), from, from, to, &bit);
  }

  void emit_backward(Step step, const Weights* before, const Weights* from, Weights* to) {
    arithmetic.backward(states, transition, joint, seen(step), before, from, to, &bit);
    prefetch_slot(slots, step.index, llrs);
    if (slots[step.index] < 0) return;
    LlrForm::convert(bit, writer.next());
    writer.send(slots[step.index], llrs);
  }
};

// The least that a step leaves of a belief, in either direction.
float least_share(In<float, 2> transition, In<float, 2> likelihood) {
  float into_state = 1, of_evidence = 1;
  for (size_t s = 0; s < transition.shape(1); ++s) {
    float sum = 0;
    for (size_t i = 0; i < transition.shape(0); ++i) sum += transition(i, s);
    into_state = std::min(into_state, sum);
    for (size_t i = 0; i < likelihood.shape(0); ++i)
      of_evidence = std::min(of_evidence, likelihood(i, s));
  }
  return into_state * of_evidence;
}

}  // namespace

void packed_llrs(In<Word, 2> rows, In<Word, 2> erased, size_t spacing, In<float, 5> matrices,
                 In<float, 2> emission, In<float, 1> stationary, size_t warm_up,
                 In<std::int32_t, 1> slots, In<Word, 1> extra_lanes, In<float, 3> extra_matrices,
                 Out<binary::Llr, 2> llrs) {
  const size_t words = rows.shape(1);
  require_slots(slots, llrs.shape(1));
  PackedChain<LlrForm> chain(matrices, emission, stationary, warm_up, slots,
                             {extra_lanes, extra_matrices});
  for (size_t block = 0; block < rows.shape(0); ++block) {
    chain.run(rows.data() + block * words, spacing, llrs.data() + block * llrs.shape(1),
              erased.size() ? erased.data() + block * words : nullptr);
  }
}

void soft_llrs(In<BitEvidence, 3> evidence, In<float, 2> transition, In<float, 2> likelihood,
               In<float, 2> joint, In<float, 1> stationary, size_t warm_up,
               In<std::int32_t, 1> slots, In<Word, 1> extra_lanes, In<float, 3> extra_matrices,
               Out<binary::Llr, 2> llrs) {
  const size_t states = stationary.size();
  const SoftSteps arithmetic = with_states<4>(states, [](auto n) { return Steps<n>::kSteps; });
  require_slots(slots, llrs.shape(1));
  ForwardBackward passes(stationary, slots.size(), warm_up, least_share(transition, likelihood),
                         {extra_lanes, extra_matrices});
  for (size_t block = 0; block < evidence.shape(0); ++block) {
    const BitEvidence* own = &evidence(block, 0, 0);
    require_evidence(own, slots.size(), 1, likelihood.shape(0));
    SoftChain chain{states,       arithmetic, transition.data(), likelihood.data(), joint.data(),
                    slots.data(), own,        &llrs(block, 0)};
    passes.run(chain);
  }
}

}  // namespace hmpolar::dyadic
