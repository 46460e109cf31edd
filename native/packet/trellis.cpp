// The twin of c/src/packet_trellis.c: the same integers, with a path in each lane of a vector.
#include <algorithm>
#include <array>
#include <vector>

#include "common/simd.hpp"
#include "packet_model.h"

namespace hmpolar {
namespace {

using Lanes = uint32_t __attribute__((vector_size(kVectorBytes)));
using LaneBytes = int8_t __attribute__((vector_size(kFloatLanes)));
constexpr uint32_t kLanes = kFloatLanes, kMostStates = HMPOLAR_CODEC_MAX_STATES;
constexpr uint32_t kBit = HMPC_BIT, kLlrUnits = HMPC_LLR_UNITS;

// Exact below 2^24. A float's bits are the place of the highest one, then the bits that follow it.
inline Lanes float_bits(Lanes values) {
  return Lanes(__builtin_convertvector(Ints(values), Floats)) - (127 << 23);
}

inline Lanes log_of(Lanes values) {
  const Lanes dropped = Lanes(Ints(values >> 24) > 0) & 8;
  const Lanes linear = (float_bits(values >> dropped) >> 13) + dropped * kBit;
  const Lanes part = linear % kBit;
  return linear + (part * (kBit - part) * 355 >> 20);
}

inline Lanes weight_of(Lanes costs) {
  const Lanes cost = costs < 15 * kBit ? costs : 15 * kBit, part = cost % kBit;
  return (0x8000 - 16 * part - (part * (kBit - part) * 11 >> 11)) >> cost / kBit;
}

// What all paths share in one column, and the memory of their passes.
struct Column {
  std::vector<uint32_t> right_costs;  // [step, state]: if all its known bits are right
  std::vector<uint8_t> known;         // [step]: how many those are, of hard bits
  std::vector<uint8_t> has_errors;    // [step]: in any lane
  std::vector<uint32_t> llr_rows;     // [index in the column]
  std::vector<Lanes> weights, beliefs;
  std::vector<LaneBytes> llrs;
};

template <class T>
T* at_least(std::vector<T>& vector, size_t size) {
  if (vector.size() < size) vector.resize(size);
  return vector.data();
}

// kStates is 0 for any number, which is slower.
template <uint32_t kStates>
class Passes {
 public:
  Passes(hmpc_decoder& decoder, Column& memory, uint32_t column)
      : code_(decoder.code),
        view_(decoder.view),
        is_whole_(column == code_.columns),
        start_(is_whole_ ? code_.indices : column_start(&code_, column)),
        size_(is_whole_ ? 0 : column_size(&code_, column)),
        llr_count_(has_levels(&view_) ? size_ : view_.steps),
        right_costs_(at_least(memory.right_costs, view_.steps * states())),
        known_(at_least(memory.known, view_.steps)),
        has_errors_(at_least(memory.has_errors, view_.steps)),
        llr_rows_(at_least(memory.llr_rows, size_)),
        weights_(at_least(memory.weights, view_.steps * states())),
        beliefs_(at_least(memory.beliefs, view_.steps * states())),
        llrs_(at_least(memory.llrs, llr_count_ + 2)) {
    for (uint32_t at = 0; at < states() * states(); ++at)
      transition_[at] = Lanes{} + view_.transition[at];
    hmpc_reveal(&decoder, start_);
    weigh_right_bits(reinterpret_cast<const uint8_t*>(decoder.scratch));
    choose_llr_rows();
  }

  uint32_t weigh(const hmpc_paths& list) {
    uint32_t least = UINT32_MAX;
    for (uint32_t first = 0; first < list.count; first += kLanes) {
      const uint32_t lanes = std::min(kLanes, list.count - first);
      std::fill_n(has_errors_, view_.steps, 0);
      for (uint32_t lane = 0; lane < lanes; ++lane)
        add_errors(list.errors + (first + lane) * code_.words, lane);
      const Lanes costs = forward();
      if (!is_whole_) backward();
      for (uint32_t lane = 0; lane < lanes; ++lane) {
        least = std::min(least, +costs[lane]);
        list.paths[first + lane].metric =
            costs[lane] + write_llrs(lane, list.llrs + (first + lane) * size_);
      }
    }
    return least;
  }

 private:
  uint32_t states() const { return kStates ? kStates : view_.states; }

  void weigh_right_bits(const uint8_t* known) {
    const uint32_t step_log = view_.step_log, mask = 0xFF00 >> (1 << step_log) & 0xFF;
    if (!has_levels(&view_)) {
      for (uint32_t step = 0, steps = view_.steps; step < steps; ++step) {
        const uint32_t first = step << step_log;
        known_[step] = uint8_t(__builtin_popcount(known[first / 8] & mask >> first % 8));
      }
      return;
    }
    std::fill_n(right_costs_, view_.steps * states(), 0);
    for (uint32_t position = 0; position < code_.bits; ++position) {
      const uint16_t* row =
          rows_at(&view_, position) +
          (air_bit(known, position) ? HMPC_RIGHT_COST : HMPC_LEVEL_COST) * states();
      uint32_t* costs = right_costs_ + (position >> step_log) * states();
      for (uint32_t state = 0; state < states(); ++state) costs[state] += row[state];
    }
  }

  // Hard bits share their step's LLR. Two further rows serve the shortened and the erased ones.
  void choose_llr_rows() {
    llrs_[llr_count_] = LaneBytes{} + int8_t(HMPC_SHORTENED);
    llrs_[llr_count_ + 1] = LaneBytes{};
    const uint16_t* positions = code_.positions + start_;
    const uint32_t bits = code_.bits, step_log = view_.step_log, count = llr_count_, size = size_;
    const bool levels = has_levels(&view_);
    for (uint32_t at = 0; at < size; ++at) {
      llr_rows_[at] = positions[at] == bits ? count : levels ? at : positions[at] >> step_log;
    }
    for (uint32_t at = 0; view_.erased && at < size; ++at) {
      if (air_bit(view_.erased, positions[at])) llr_rows_[at] = count + 1;
    }
  }

  // Until the forward pass, `weights_` holds what a step's errors add to its costs.
  void add_errors(const uint32_t* errors, uint32_t lane) {
    for (uint32_t first = 0; first < start_; first += 32) {
      for (uint32_t ones = errors[first / 32] & low_bits(std::min(32u, start_ - first)); ones;
           ones &= ones - 1) {
        const uint32_t position = code_.positions[first + lowest_one(ones)];
        if (view_.erased && air_bit(view_.erased, position)) continue;
        const uint32_t step = position >> view_.step_log;
        const uint16_t* rows = has_levels(&view_) ? rows_at(&view_, position) : view_.rows;
        Lanes* costs = weights_ + step * states();
        const bool is_first = !has_errors_[step];
        has_errors_[step] = 1;
        for (uint32_t state = 0; state < states(); ++state) {
          const Lanes extra =
              Lanes(lane_numbers_ == lane) & uint32_t(rows[HMPC_WRONG_COST * states() + state] -
                                                      rows[HMPC_RIGHT_COST * states() + state]);
          costs[state] = (is_first ? Lanes{} : costs[state]) + extra;
        }
      }
    }
  }

  // Sets a step's weights, and returns their cost.
  Lanes weigh_step(uint32_t step, bool levels, Lanes* weights) const {
    if (!levels && !has_errors_[step]) {
      const hmpc_weights& right = view_.memo.right[known_[step]];
      for (uint32_t state = 0; state < states(); ++state)
        weights[state] = Lanes{} + right.of[state];
      return Lanes{} + right.cost;
    }
    Lanes costs[kMostStates], least = ~Lanes{};
    for (uint32_t state = 0; state < states(); ++state) {
      const uint32_t right = levels ? right_costs_[step * states() + state]
                                    : known_[step] * view_.rows[HMPC_RIGHT_COST * states() + state];
      costs[state] = (has_errors_[step] ? weights[state] : Lanes{}) + right;
      least = costs[state] < least ? costs[state] : least;
    }
    for (uint32_t state = 0; state < states(); ++state)
      weights[state] = weight_of(costs[state] - least);
    return least;
  }

  Lanes multiply(const Lanes* a, const Lanes* b, Lanes* product) const {
    Lanes eighths = Lanes{} + states();
    for (uint32_t state = 0; state < states(); ++state)
      eighths += (product[state] = a[state] * b[state]) >> 3;
    const Lanes halvings = float_bits(eighths >> 12 | 1) >> 23;
    for (uint32_t state = 0; state < states(); ++state) product[state] >>= halvings;
    return halvings;
  }

  void propagate(const Lanes* from, uint32_t from_stride, uint32_t to_stride, Lanes* to) const {
    for (uint32_t next = 0; next < states(); ++next) {
      Lanes sum{};
      for (uint32_t state = 0; state < states(); ++state) {
        sum += from[state] * transition_[state * from_stride + next * to_stride];
      }
      to[next] = sum >> 16 | 1;
    }
  }

  [[gnu::flatten]] Lanes forward() {
    const bool levels = has_levels(&view_);
    Lanes before[kMostStates], belief[kMostStates] = {}, cost = Lanes{} + 16 * kBit, sum{};
    for (uint32_t state = 0; state < states(); ++state)
      before[state] = Lanes{} + (view_.start[state] | 1u);
    for (uint32_t step = 0, steps = view_.steps; step < steps; ++step) {
      Lanes* weights = weights_ + step * states();
      for (uint32_t state = 0; state < states(); ++state)
        beliefs_[step * states() + state] = before[state];
      cost += weigh_step(step, levels, weights);
      cost += (15 - multiply(before, weights, belief)) * kBit;
      propagate(belief, states(), 1, before);
    }
    for (uint32_t state = 0; state < states(); ++state) sum += belief[state];
    cost -= log_of(sum | 1);
    return Ints(cost) < 0 ? 0 : cost;
  }

  LaneBytes llr_of(const Lanes* posterior, const uint16_t* rows) const {
    Lanes sum{}, wrong{};
    for (uint32_t state = 0; state < states(); ++state) {
      sum += posterior[state];
      wrong += posterior[state] * rows[HMPC_ERROR_RATE * states() + state];
    }
    const Lanes odds = 32 * kBit + log_of(((sum << 16) - wrong) | 1) - log_of(wrong | 1);
    const Lanes llrs = (kLlrUnits * odds + kBit / 2) / kBit - 32 * kLlrUnits;
    return __builtin_convertvector(Ints(llrs), LaneBytes);
  }

  [[gnu::flatten]] void backward() {
    Lanes after[kMostStates], belief[kMostStates];
    for (uint32_t state = 0; state < states(); ++state) after[state] = Lanes{} + 0xFFFF;
    for (uint32_t step = view_.steps; step--;) {
      Lanes* own = beliefs_ + step * states();
      multiply(after, weights_ + step * states(), belief);
      propagate(belief, 1, states(), after);
      multiply(belief, own, belief);
      for (uint32_t state = 0; state < states(); ++state) own[state] = belief[state];
    }
    const bool levels = has_levels(&view_);
    for (uint32_t row = 0; row < llr_count_; ++row) {
      if (!levels) {
        llrs_[row] = llr_of(beliefs_ + row * states(), view_.rows);
      } else if (const uint32_t position = code_.positions[start_ + row]; position < code_.bits) {
        llrs_[row] =
            llr_of(beliefs_ + (position >> view_.step_log) * states(), rows_at(&view_, position));
      }
    }
  }

  uint32_t write_llrs(uint32_t lane, int8_t* llrs) const {
    const int8_t* own = reinterpret_cast<const int8_t*>(llrs_) + lane;
    const uint32_t* rows = llr_rows_;
    uint32_t cost = 0;
    for (uint32_t at = 0, size = size_; at < size; ++at) {
      cost += kCostOfLikeliest[uint8_t(llrs[at] = own[rows[at] * kLanes])];
    }
    return cost;
  }

  static inline const auto kCostOfLikeliest = [] {
    std::array<uint16_t, 256> costs;
    for (int llr = 0; llr < 256; ++llr) costs[llr] = uint16_t(cost_of_likeliest(int8_t(llr)));
    return costs;
  }();

  const hmpc_code& code_;
  const hmpc_view& view_;
  const bool is_whole_;
  const uint32_t start_, size_, llr_count_;
  uint32_t* const right_costs_;
  uint8_t *const known_, *const has_errors_;
  uint32_t* const llr_rows_;
  Lanes *const weights_, *const beliefs_;
  LaneBytes* const llrs_;
  Lanes transition_[kMostStates * kMostStates];
  const Lanes lane_numbers_ = [] {
    Lanes numbers;
    for (uint32_t lane = 0; lane < kLanes; ++lane) numbers[lane] = lane;
    return numbers;
  }();
};

}  // namespace
}  // namespace hmpolar

uint32_t hmpc_weigh_paths(hmpc_decoder* decoder, const hmpc_paths* list, uint32_t column) {
  thread_local hmpolar::Column memory;
  if (decoder->view.states == 4) return hmpolar::Passes<4>(*decoder, memory, column).weigh(*list);
  return hmpolar::Passes<0>(*decoder, memory, column).weigh(*list);
}
