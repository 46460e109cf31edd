// The forward-backward (BCJR) algorithm on the 64 rows of a block at once, a row to a lane.
//
// Bahl, Cocke, Jelinek and Raviv, "Optimal decoding of linear codes for minimizing symbol error
// rate", 1974. This is its sliding-window form: a chain forgets, so a pass may start a little
// before the steps that it is needed for.
#pragma once

#include <algorithm>
#include <utility>

#include "dyadic/belief.hpp"

namespace hmpolar::dyadic {

// A step along the rows. A pass that leaves a row continues in its neighbour, and `rows_on` says
// how many rows it has moved.
struct Step {
  size_t index;
  int rows_on;

  void advance(size_t steps) {
    if (++index == steps) index = 0, ++rows_on;
  }
  void retreat(size_t steps) {
    if (index-- == 0) index = steps - 1, --rows_on;
  }
};

// The extra positions between a row and the next, of which a pass knows only how many there are.
struct Extras {
  In<Word, 1> lanes{};
  In<float, 3> matrices{};
};

// Forward beliefs are held for a tile at a time, which keeps them in the cache. The backward pass
// starts afresh `warm_up` steps past each tile, and the forward pass as far before each row.
// For short rows the warm-up is cut to a few rows, since it would otherwise take most of the time.
// No step of the chain may leave less of a belief than `least_share`.
class ForwardBackward {
 public:
  ForwardBackward(In<float, 1> stationary, size_t steps, size_t warm_up, float least_share,
                  Extras extras)
      : extras_(extras),
        stationary_(stationary.data()),
        states_(stationary.size()),
        steps_(steps),
        unscaled_(unscaled_steps(least_share)),
        warm_up_(std::min({warm_up, steps * (kRows - 1), std::max<size_t>(2 * steps, 48)})),
        tile_(std::min(steps, std::max<size_t>(256, std::min(16 * warm_up, 32768 / states_)))),
        beliefs_((tile_ + 3) * states_) {}

  // `chain.forward(step, from, to)` and `chain.backward(step, from, to)` carry a belief across a
  // step. `chain.emit_backward(step, forward, from, to)` also writes the step's priors: `forward`
  // holds the forward belief before the step, and then that after it.
  template <class Chain>
  void run(Chain& chain) {
    Weights *const forward = beliefs_.data(), *belief = forward + (tile_ + 1) * states_;
    Weights* spare = belief + states_;

    Step step{0, 0};
    for (size_t i = 0; i < warm_up_; ++i) step.retreat(steps_);
    for (size_t state = 0; state < states_; ++state) {
      std::fill_n(belief[state].groups, kGroups, Floats{} + kBeliefScale * stationary_[state]);
    }
    for (size_t i = 0; i < warm_up_; ++i) {
      chain.forward(step, belief, spare);
      keep_in_range(step.index, spare);
      std::swap(belief, spare);
      step.advance(steps_);
      if (step.index == 0) {
        cross_extras(step.rows_on - 1, states_, 1, belief, spare);
        restart(belief, -step.rows_on);  // a lane enters the first row
      }
    }
    std::copy_n(belief, states_, forward);

    for (size_t start = 0; start < steps_; start += tile_) {
      const size_t count = std::min(tile_, steps_ - start);
      for (size_t i = 0; i < count; ++i) {
        chain.forward({start + i, 0}, forward + i * states_, forward + (i + 1) * states_);
        keep_in_range(start + i, forward + (i + 1) * states_);
      }
      const size_t last = start + count - 1 + warm_up_;
      step = {last % steps_, int(last / steps_)};
      std::fill_n(&belief->groups[0], kGroups, Floats{} + kBeliefScale);
      std::fill_n(belief + 1, states_ - 1, *belief);
      for (size_t i = count + warm_up_; i > 0; --i, step.retreat(steps_)) {
        if (i <= count) {
          chain.emit_backward(step, forward + (i - 1) * states_, belief, spare);
        } else {
          chain.backward(step, belief, spare);
        }
        keep_in_range(step.index, spare);
        std::swap(belief, spare);
        if (step.index == 0 && step.rows_on > 0) {
          cross_extras(step.rows_on - 1, 1, states_, belief, spare);
          for (size_t state = 0; state < states_; ++state) {  // a lane enters the last row's end
            belief[state].set(kRows - step.rows_on, kBeliefScale);
          }
        }
      }
      std::copy_n(forward + count * states_, states_, forward);
    }
  }

 private:
  void keep_in_range(size_t step, Weights* belief) const {
    if (!(step & unscaled_)) rescale(belief, states_);
  }

  // Carries each lane's belief across the extras of the row that lies `rows_on` further. The
  // strides are a matrix's for the old state and the new one, so they set the direction.
  void cross_extras(int rows_on, size_t old_stride, size_t new_stride, Weights*& belief,
                    Weights*& spare) const {
    for (size_t k = 0; k < extras_.lanes.size(); ++k) {
      const Word lanes = bits_further(extras_.lanes(k), rows_on);
      const float* matrix = &extras_.matrices(k, 0, 0);
      Ints crosses[kGroups];
      for (size_t g = 0; g < kGroups; ++g) {
        crosses[g] = lane_mask(lanes, g * kFloatLanes);
      }
      for (size_t j = 0; j < states_; ++j) {
        Weights sum{};
        for (size_t i = 0; i < states_; ++i) {
          const float entry = matrix[i * old_stride + j * new_stride];
          for (size_t g = 0; g < kGroups; ++g) sum.groups[g] += belief[i].groups[g] * entry;
        }
        for (size_t g = 0; g < kGroups; ++g) {
          spare[j].groups[g] = crosses[g] ? sum.groups[g] : belief[j].groups[g];
        }
      }
      std::swap(belief, spare);
    }
  }

  // Puts a row's belief back to the stationary distribution.
  void restart(Weights* belief, size_t row) const {
    for (size_t state = 0; state < states_; ++state)
      belief[state].set(row, kBeliefScale * stationary_[state]);
  }

  Extras extras_;
  const float* stationary_;
  size_t states_, steps_, unscaled_, warm_up_, tile_;
  Scratch<Weights> beliefs_;
};

// Where each step's priors go: word `slots[step] / 64`, starting with lane `slots[step] % 64`.
// A negative slot marks a step with no symbol of the column.
inline void require_slots(In<std::int32_t, 1> slots, size_t length) {
  std::int32_t last = -1;
  for (size_t i = 0, steps = slots.size(); i < steps; ++i) last = std::max(last, slots.data()[i]);
  require(last < 0 || size_t(last) / kRows < length / kRows, "a slot lies outside the column");
}

// Every `spacing`-th word of `evidence`, `steps` in all, must name rows of tables this long.
template <class Value>
void require_evidence(const Value* evidence, size_t steps, size_t spacing, size_t rows) {
  typedef Value Lanes __attribute__((vector_size(kVectorBytes)));
  constexpr size_t kLanes = kVectorBytes / sizeof(Value);
  Lanes most{};
  for (size_t step = 0; step < steps; ++step) {
    const Value* word = evidence + step * spacing * kRows;
    for (size_t row = 0; row < kRows; row += kLanes) {
      const auto own = load<Lanes>(word + row);
      most = most > own ? most : own;
    }
  }
  for (size_t i = 0; i < kLanes; ++i)
    require(most[i] < rows, "the evidence lies outside the tables");
}

// Slots lie all over a column, so a backward pass fetches that of a step some way before `step`.
template <class T>
inline void prefetch_slot(const std::int32_t* slots, size_t step, T* column) {
  constexpr size_t kLead = 8;
  if (step < kLead || slots[step - kLead] < 0) return;
  T* word = column + size_t(slots[step - kLead]) / kRows * kRows;
  __builtin_prefetch(word, 1);
  __builtin_prefetch(word + kRows - 1, 1);
}

// Rotates a step's 64 values and writes them to their slot in the column.
template <class T>
class SlotWriter {
 public:
  SlotWriter() = default;
  SlotWriter(const SlotWriter&) = delete;
  ~SlotWriter() { flush(); }

  // Room for the next values, which must be followed by `send`.
  T* next() {
    flush();
    return twice_;
  }

  // The values are held twice over, so that a rotation is one unaligned copy. That copy waits for
  // the next step, because a load that spans two recent stores stalls the processor.
  void send(std::int32_t slot, T* column) {
    copy(twice_, twice_ + kRows);
    from_ = twice_ + size_t(slot) % kRows;
    to_ = column + size_t(slot) / kRows * kRows;
  }

  void flush() {
    if (to_) copy(from_, std::exchange(to_, nullptr));
  }

 private:
  static void copy(const T* from, T* to) {
    for (size_t i = 0; i < kRows; i += kVectorBytes / sizeof(T))
      store(to + i, load<Bytes>(from + i));
  }

  alignas(64) T twice_[2 * kRows];
  const T* from_ = nullptr;
  T* to_ = nullptr;
};

}  // namespace hmpolar::dyadic
