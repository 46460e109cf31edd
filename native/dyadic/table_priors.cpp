// Priors of a dyadic column over any alphabet, from the evidence at each position.
// Evidence is the number of a row in two tables: how likely each state makes what is known of the
// symbol, and the chances of the symbol's next digit in each state.
#include <algorithm>

#include "common/transpose.hpp"
#include "dyadic/dyadic.hpp"
#include "dyadic/forward_backward.hpp"

namespace hmpolar::dyadic {
namespace {

// `found[i]` gets `table[seen[lane] * stride + i]` in each lane, for i below `count`. Neighbouring
// entries are loaded together and transposed, which is quicker than a processor's gather.
[[gnu::always_inline]] inline void look_up(const Evidence* seen, const float* table, size_t stride,
                                           size_t count, Weights* found) {
  // In words not yet decoded, all lanes usually agree.
  if (load<Word>(seen) == load<Word>(seen + kRows - 4)) {
    Evidence differences = 0;
    for (size_t lane = 0; lane < kRows; ++lane) differences |= seen[lane] ^ seen[0];
    if (!differences) {
      for (size_t i = 0; i < count; ++i) {
        std::fill_n(found[i].groups, kGroups, Floats{} + table[seen[0] * stride + i]);
      }
      return;
    }
  }
#pragma GCC unroll 2
  for (size_t lane = 0; lane < kRows; lane += 4) {
    const float* rows[4];
    for (size_t k = 0; k < 4; ++k) rows[k] = table + seen[lane + k] * stride;
    const auto put = [&](size_t i, Four values) {
      store(reinterpret_cast<float*>(found + i) + lane, values);
    };
    size_t i = 0;
    for (; i + 4 <= count; i += 4) {
      Four square[4];
      for (size_t k = 0; k < 4; ++k) square[k] = load<Four>(rows[k] + i);
      transpose(square);
      for (size_t k = 0; k < 4; ++k) put(i + k, square[k]);
    }
    if (i + 2 <= count) {
      using Pairs = double __attribute__((vector_size(16)));
      const auto a = Four(Pairs{load<double>(rows[0] + i), load<double>(rows[1] + i)});
      const auto b = Four(Pairs{load<double>(rows[2] + i), load<double>(rows[3] + i)});
      put(i++, shuffled<0, 2, 4, 6>(a, b));
      put(i++, shuffled<1, 3, 5, 7>(a, b));
    }
    if (i < count) put(i, Four{rows[0][i], rows[1][i], rows[2][i], rows[3][i]});
  }
}

// A step leads from one position to the next, and takes in its evidence. With `kStates` at 0 the
// number of states is known only at run time.
template <size_t kStates>
struct TableChain {
  size_t given_states, base, spacing, length;
  const float* matrices;    // [first or other step of a row][from][to]
  const float* likelihood;  // [evidence][state]
  const float* chances;     // [evidence][digit][state]
  const std::int32_t* slots;
  const Evidence* evidence;  // [word][row]
  float* priors;             // [digit][length]
  Weights* looked_up;        // room for two beliefs
  SlotWriter<float> writer{};

  size_t states() const { return kStates ? kStates : given_states; }

  void look_up_likelihoods(Step step) const {
    Evidence rotated[kRows];
    const Evidence* seen =
        values_further(evidence + step.index * spacing * kRows, step.rows_on, rotated);
    look_up(seen, likelihood, states(), states(), looked_up);
  }

  // `to[j]` is the sum over i of `from[i] * matrix[i * i_stride + j * j_stride]`.
  void multiply(Step step, const Weights* __restrict from, size_t i_stride, size_t j_stride,
                Weights* __restrict to) const {
    const float* matrix = matrices + (step.index ? states() * states() : 0);
    for (size_t j = 0; j < states(); ++j) {
      Weights sum;
      for (size_t g = 0; g < kGroups; ++g) sum.groups[g] = from[0].groups[g] * matrix[j * j_stride];
      for (size_t i = 1; i < states(); ++i) {
        const float entry = matrix[i * i_stride + j * j_stride];
        for (size_t g = 0; g < kGroups; ++g) sum.groups[g] += from[i].groups[g] * entry;
      }
      to[j] = sum;
    }
  }

  void weigh(Weights* __restrict belief, const Weights* __restrict factors) const {
    for (size_t s = 0; s < states(); ++s) {
      for (size_t g = 0; g < kGroups; ++g) belief[s].groups[g] *= factors[s].groups[g];
    }
  }

  void forward(Step step, const Weights* from, Weights* to) const {
    look_up_likelihoods(step);
    multiply(step, from, states(), 1, to);
    weigh(to, looked_up);
  }

  void backward(Step step, const Weights* from, Weights* to) const {
    look_up_likelihoods(step);
    weigh(looked_up, from);
    multiply(step, looked_up, 1, states(), to);
  }

  void emit_backward(Step step, const Weights* before, const Weights* from, Weights* to) {
    if (slots[step.index] >= 0) emit(step.index, before + states(), from);
    backward(step, from, to);
  }

  void emit(size_t index, const Weights* forward, const Weights* backward) {
    Weights* posterior = looked_up + states();
    for (size_t g = 0; g < kGroups; ++g) {
      Floats total{};
      for (size_t s = 0; s < states(); ++s) {
        total += posterior[s].groups[g] = forward[s].groups[g] * backward[s].groups[g];
      }
      const Floats scale = 1 / total;
      for (size_t s = 0; s < states(); ++s) posterior[s].groups[g] *= scale;
    }
    for (size_t digit = 0; digit < base; ++digit) {
      look_up(evidence + index * spacing * kRows, chances + digit * states(), base * states(),
              states(), looked_up);
      float* values = writer.next();
      for (size_t g = 0; g < kGroups; ++g) {
        Floats sum{};
        for (size_t s = 0; s < states(); ++s)
          sum += posterior[s].groups[g] * looked_up[s].groups[g];
        store(values + g * kFloatLanes, sum);
      }
      prefetch_slot(slots, index, priors + digit * length);
      writer.send(slots[index], priors + digit * length);
    }
  }
};

}  // namespace

void table_priors(In<Evidence, 3> evidence, size_t spacing, In<float, 3> matrices,
                  In<float, 2> likelihood, In<float, 3> chances, In<float, 1> stationary,
                  size_t warm_up, In<std::int32_t, 1> slots, In<Word, 1> extra_lanes,
                  In<float, 3> extra_matrices, Out<float, 3> priors) {
  const size_t states = stationary.size(), steps = slots.size(), words = evidence.shape(1);
  const size_t base = chances.shape(1), length = priors.shape(2);
  require_slots(slots, length);

  ForwardBackward passes(stationary, steps, warm_up, 0, {extra_lanes, extra_matrices});
  Scratch<Weights> looked_up(2 * states);
  for (size_t block = 0; block < evidence.shape(0); ++block) {
    const Evidence* own = evidence.data() + block * words * kRows;
    require_evidence(own, steps, spacing, likelihood.shape(0));
    const auto with = [&]<size_t kStates>() {
      TableChain<kStates> chain{states,
                                base,
                                spacing,
                                length,
                                matrices.data(),
                                likelihood.data(),
                                chances.data(),
                                slots.data(),
                                own,
                                priors.data() + block * base * length,

                                looked_up.data()};
      passes.run(chain);
    };
    states == 2 ? with.template operator()<2>() : with.template operator()<0>();
  }
}

}  // namespace hmpolar::dyadic
