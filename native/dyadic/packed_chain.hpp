// Forward-backward for a dyadic column of bits, given the packed bits between its positions.
#pragma once

#include "dyadic/forward_backward.hpp"

namespace hmpolar::dyadic {

// The bits of `low` and `high` choose each row's matrix.
struct PackedSteps {
  // Carries a belief across a step, in the direction that the matrix is laid out for.
  void (*carry)(size_t states, const Quad* matrix, Word low, Word high, const Weights* from,
                Weights* to);
  // Weighs the bit at which two beliefs meet. `emission` is [state][bit].
  void (*weigh)(size_t states, const float* emission, const Weights* forward,
                const Weights* backward, BitWeights* bit);
  // Carries a backward belief by two matrices, one for each value of a bit, and weighs that bit.
  void (*split)(size_t states, const Quad* matrices, Word low, Word high, const Weights* forward,
                const Weights* from, Weights* to, BitWeights* bit);
};

PackedSteps packed_steps(size_t states);

// A step crosses a known bit, an inner position of the column, and another known bit, and ends at
// an outer position. The forward pass takes one matrix product a step. The backward pass takes
// one for each value of the inner bit: the two give that bit's odds, and their sum is the next
// belief. So two positions cost three products in place of four.
//
// With erasures a step crosses one known bit, and its flag takes the place of the second.
//
// `Form::convert` turns `BitWeights` into a `Form::Output` for each row.
template <class Form>
class PackedChain {
 public:
  PackedChain(In<float, 5> matrices, In<float, 2> emission, In<float, 1> stationary, size_t warm_up,
              In<std::int32_t, 1> slots, Extras extras = {})
      : matrices_(reinterpret_cast<const Quad*>(matrices.data())),
        emission_(emission.data()),
        slots_(slots.data()),
        states_(stationary.size()),
        positions_(slots.size()),
        kinds_(matrices.shape(1)),
        stride_(kinds_ == kPairedKinds ? 2 : 1),
        steps_((positions_ + stride_ - 1) / stride_),
        arithmetic_(packed_steps(states_)),
        passes_(stationary, steps_, (warm_up + stride_ - 1) / stride_, least_share(), extras) {}

  // The known bits are every `spacing`-th word. `erased` is laid out like them.
  void run(const Word* words, size_t spacing, typename Form::Output* outputs,
           const Word* erased = nullptr) {
    words_ = words, erased_ = erased, spacing_ = spacing, outputs_ = outputs;
    passes_.run(*this);
    writer_.flush();
  }

  void forward(Step step, const Weights* from, Weights* to) const {
    arithmetic_.carry(states_, matrix(step, kForward), low(step), high(step), from, to);
  }

  void backward(Step step, const Weights* from, Weights* to) const {
    arithmetic_.carry(states_, matrix(step, kBackward), low(step), high(step), from, to);
  }

  void emit_backward(Step step, const Weights* before, const Weights* from, Weights* to) {
    BitWeights bit;
    arithmetic_.weigh(states_, emission_, before + states_, from, &bit);
    emit(stride_ * (step.index + 1) - 1, bit);
    if (stride_ == 1) return backward(step, from, to);
    arithmetic_.split(states_, matrix(step, kGivenZero), low(step), high(step), before, from, to,
                      &bit);
    emit(2 * step.index, bit);
  }

 private:
  enum Kind { kForward, kBackward, kGivenZero, kGivenOne, kPairedKinds };

  const Quad* matrix(Step step, Kind kind) const {
    const size_t place = step.index == 0 ? 0 : step.index + 1 < steps_ ? 1 : 2;
    return matrices_ + (kinds_ * place + kind) * states_ * states_;
  }

  Word low(Step step) const {
    return bits_further(words_[stride_ * step.index * spacing_], step.rows_on);
  }

  // A row's last step may have no second known bit. Its matrices then ignore that bit.
  Word high(Step step) const {
    if (stride_ == 1) return bits_further(erased_[step.index * spacing_], step.rows_on);
    const size_t at = 2 * step.index + 1;
    return at < positions_ ? bits_further(words_[at * spacing_], step.rows_on) : 0;
  }

  void emit(size_t position, const BitWeights& bit) {
    prefetch_slot(slots_, position, outputs_);
    if (position == positions_ || slots_[position] < 0) return;
    Form::convert(bit, writer_.next());
    writer_.send(slots_[position], outputs_);
  }

  // A step leaves of a belief at least the least sum of a line of its matrix.
  float least_share() const {
    float least = 1;
    for (size_t place = 0; place < 3; ++place) {
      const Quad* rows = matrices_ + kinds_ * place * states_ * states_;
      for (size_t row = 0; row < 2 * states_; ++row) {  // forward, and then backward
        Quad sums{};
        for (size_t i = 0; i < 4 * states_; ++i) sums[i % 4] += rows[row * states_ + i / 4][i % 4];
        least = std::min(least, std::ranges::min(sums));
      }
    }
    return least;
  }

  const Quad* matrices_;  // [first, middle or last step of a row][Kind][new state][old state]
  const float* emission_;
  const std::int32_t* slots_;
  size_t states_, positions_, kinds_, stride_, steps_, spacing_ = 0;
  PackedSteps arithmetic_;
  ForwardBackward passes_;
  const Word *words_ = nullptr, *erased_ = nullptr;
  typename Form::Output* outputs_ = nullptr;
  SlotWriter<typename Form::Output> writer_;
};

}  // namespace hmpolar::dyadic
