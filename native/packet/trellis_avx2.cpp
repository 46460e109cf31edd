// The twin of c/src/packet_trellis.c: the same integers, with a path in each lane of a vector.
#include <utility>

#include "packet/beliefs.hpp"

namespace hmpolar::packet {
namespace {

constexpr uint32_t kMostStates = HMPOLAR_CODEC_MAX_STATES;

// What all paths share in one column. For plain hard bits it follows from the code alone, so it is
// kept from packet to packet.
struct Column {
  uint32_t seed = 0;               // of that code, which no code has as 0
  std::vector<uint8_t> known;      // [step]: how many of its bits are
  std::vector<uint32_t> llr_rows;  // [index in the column]
};

struct Memory {
  Column columns[HMPC_MAX_COLUMNS + 1];
  std::vector<uint32_t> right_costs;  // [step, state]: if all its known bits are right
  std::vector<uint8_t> has_errors;    // [step]: in any lane
  std::vector<Lanes> weights, beliefs;
  std::vector<uint64_t> llrs;  // [row]: a byte for each lane
};

// kStates is 0 for any number, which is slower.
template <uint32_t kStates>
class Passes {
 public:
  Passes(hmpc_decoder& decoder, Memory& memory, uint32_t column)
      : code_(decoder.code),
        view_(decoder.view),
        is_whole_(column == code_.columns),
        start_(is_whole_ ? code_.indices : column_start(&code_, column)),
        size_(is_whole_ ? 0 : column_size(&code_, column)),
        llr_count_(has_levels(&view_) ? size_ : view_.steps),
        right_costs_(at_least(memory.right_costs, view_.steps * states())),
        known_(at_least(memory.columns[column].known, view_.steps)),
        has_errors_(at_least(memory.has_errors, view_.steps)),
        llr_rows_(at_least(memory.columns[column].llr_rows, size_)),
        weights_(at_least(memory.weights, view_.steps * states())),
        beliefs_(at_least(memory.beliefs, view_.steps * states())),
        llrs_(at_least(memory.llrs, llr_count_ + 4)) {
    for (uint32_t at = 0; at < states() * states(); ++at)
      transition_[at] = Lanes{} + view_.transition[at];
    const uint32_t seed = has_levels(&view_) || view_.erased ? 0 : code_.seed;
    if (std::exchange(memory.columns[column].seed, seed) == seed && seed) return;
    hmpc_reveal(&decoder, start_);
    weigh_right_bits(reinterpret_cast<const uint8_t*>(decoder.scratch));
    choose_llr_rows();
  }

  uint32_t weigh(const hmpc_paths& list) {
    uint32_t least = UINT32_MAX;
    const bool is_pair = kStates == 4 && list.count <= 2 && !has_levels(&view_);
    for (uint32_t first = 0; first < list.count; first += kLanes) {
      const uint32_t lanes = std::min(kLanes, list.count - first);
      const uint32_t* errors = list.errors + first * code_.words;
      const Lanes costs = is_pair ? weigh_pair(errors, lanes) : weigh_lanes(errors, lanes);
      llrs_[llr_count_] = narrow(Lanes{} + uint32_t(HMPC_SHORTENED));
      llrs_[llr_count_ + 1] = 0;
      const Lanes ahead = write_rows(list.llrs + first, row_bytes(list));
      for (uint32_t lane = 0; lane < lanes; ++lane) {
        least = std::min(least, +costs[lane]);
        list.paths[first + lane].metric = costs[lane] + ahead[lane];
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

  // Calls `visit` with the step and the model's rows of each known error.
  template <class Visit>
  void for_each_error(const uint32_t* errors, Visit visit) const {
    for (uint32_t first = 0; first < start_; first += 32) {
      uint32_t ones = errors[first / 32] & low_bits(std::min(32u, start_ - first));
      for (; ones; ones &= ones - 1) {
        const uint32_t position = code_.positions[first + std::countr_zero(ones)];
        if (view_.erased && air_bit(view_.erased, position)) continue;
        visit(position >> view_.step_log,
              has_levels(&view_) ? rows_at(&view_, position) : view_.rows);
      }
    }
  }

  // Until the forward pass, `weights_` holds what a step's errors add to its costs.
  Lanes weigh_lanes(const uint32_t* errors, uint32_t lanes) {
    std::fill_n(has_errors_, view_.steps, 0);
    for (uint32_t lane = 0; lane < lanes; ++lane) {
      for_each_error(errors + lane * code_.words, [&](uint32_t step, const uint16_t* rows) {
        const Lanes own = Lanes(kLaneNumbers == lane), kept = Lanes{} - has_errors_[step];
        Lanes* costs = weights_ + step * states();
        has_errors_[step] = 1;
        for (uint32_t state = 0; state < states(); ++state) {
          const uint32_t extra =
              rows[HMPC_WRONG_COST * states() + state] - rows[HMPC_RIGHT_COST * states() + state];
          costs[state] = (costs[state] & kept) + (own & extra);
        }
      });
    }
    const Lanes costs = forward();
    if (!is_whole_) backward();
    return costs;
  }

  // Two paths would leave most lanes idle, so each takes half a vector, with a state in each lane.
  // The two passes share a loop, since each mostly waits for its own last step.
  [[gnu::flatten]] Lanes weigh_pair(const uint32_t* errors, uint32_t lanes) {
    const uint32_t steps = view_.steps;
    Lanes *weights = weights_, *befores = beliefs_, *afters = beliefs_ + steps + 4;
    Lanes cost = weigh_pair_steps(errors, lanes) + 16 * kBit, forwards[4], backwards[4];
    for (uint32_t state = 0; state < 4; ++state) {
      forwards[state] = both_halves(view_.transition + 4 * state);
      for (uint32_t lane = 0; lane < kLanes; ++lane)
        backwards[state][lane] = view_.transition[4 * (lane % 4) + state];
    }
    Lanes before = both_halves(view_.start) | 1, after = Lanes{} + 0xFFFF, belief{}, halvings;
    for (uint32_t step = 0, back = steps - 1; step < steps; ++step, --back) {
      befores[step] = before;
      before = propagate_pair(belief = scale_pair(before * weights[step], halvings), forwards);
      cost += (15 - halvings) * kBit;
      after = propagate_pair(afters[back] = scale_pair(after * weights[back], halvings), backwards);
    }
    for (uint32_t step = 0; !is_whole_ && step < steps; step += 4) {
      Lanes left[4], right[4];
      transpose_halves(befores + step, left), transpose_halves(afters + step, right);
      multiply(right, left, left);
      const uint64_t llrs = llr_of(left, view_.rows);
      for (uint32_t at = 0; at < 4; ++at)
        llrs_[step + at] = (llrs >> 8 * at & 0xFF) | (llrs >> (24 + 8 * at) & 0xFF00);
    }
    cost = not_negative(cost - log_of(half_sums(belief) | 1));
    return Lanes{cost[0], cost[4]};
  }

  // Sets each step's weights, and returns their cost.
  Lanes weigh_pair_steps(const uint32_t* errors, uint32_t lanes) {
    std::fill_n(has_errors_, view_.steps, 0);
    for (uint32_t lane = 0; lane < lanes; ++lane) {
      for_each_error(errors + lane * code_.words,
                     [&](uint32_t step, auto) { has_errors_[step] += 1 << 4 * lane; });
    }
    const Lanes right = both_halves(view_.rows + HMPC_RIGHT_COST * 4);
    const Lanes extra = both_halves(view_.rows + HMPC_WRONG_COST * 4) - right;
    Lanes cost{};
    for (uint32_t step = 0, steps = view_.steps; step < steps; ++step) {
      if (!has_errors_[step]) {
        weights_[step] = both_halves(view_.memo.right[known_[step]].of);
        cost += view_.memo.right[known_[step]].cost;
        continue;
      }
      const Lanes wrong = (Lanes{} + has_errors_[step]) >> (kLaneNumbers & 4) & 15;
      const Lanes costs = right * known_[step] + extra * wrong;
      Lanes least = costs < swapped<0x4E>(costs) ? costs : swapped<0x4E>(costs);
      least = least < swapped<0xB1>(least) ? least : swapped<0xB1>(least);
      weights_[step] = weight_of(costs - least);
      cost += least;
    }
    return cost;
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
    return not_negative(cost - log_of(sum | 1));
  }

  uint64_t llr_of(const Lanes* posterior, const uint16_t* rows) const {
    Lanes sum{}, wrong{};
    for (uint32_t state = 0; state < states(); ++state) {
      sum += posterior[state];
      wrong += posterior[state] * rows[HMPC_ERROR_RATE * states() + state];
    }
    const Lanes odds = 32 * kBit + log_of(((sum << 16) - wrong) | 1) - log_of(wrong | 1);
    const Lanes llrs = (kLlrUnits * odds + kBit / 2) / kBit - 32 * kLlrUnits;
    return narrow(llrs);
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

  // Writes these lanes of the column's rows, and returns what their likeliest bits cost.
  template <class Part>
  Lanes write_rows(int8_t* llrs, uint32_t row) const {
    const uint64_t* from = llrs_;
    const uint32_t* rows = llr_rows_;
    Lanes cost{};
    // A column's size is a multiple of four.
    for (uint32_t at = 0, size = size_; at < size; at += 4) {
      const __m256i four = _mm256_setr_epi64x(from[rows[at]], from[rows[at + 1]],
                                              from[rows[at + 2]], from[rows[at + 3]]);
      for (uint32_t i = 0; i < 4; ++i, llrs += row) store(llrs, Part(from[rows[at + i]]));
      cost += costs_of_likeliest(four);
    }
    return cost;
  }

  Lanes write_rows(int8_t* llrs, uint32_t row) const {
    if (row == 2) return write_rows<uint16_t>(llrs, row);
    return row == 4 ? write_rows<uint32_t>(llrs, row) : write_rows<uint64_t>(llrs, row);
  }

  const hmpc_code& code_;
  const hmpc_view& view_;
  const bool is_whole_;
  const uint32_t start_, size_, llr_count_;
  uint32_t* const right_costs_;
  uint8_t *const known_, *const has_errors_;
  uint32_t* const llr_rows_;
  Lanes *const weights_, *const beliefs_;
  uint64_t* const llrs_;
  Lanes transition_[kMostStates * kMostStates];
};

}  // namespace
}  // namespace hmpolar::packet

uint32_t hmpc_weigh_paths(hmpc_decoder* decoder, const hmpc_paths* list, uint32_t column) {
  thread_local hmpolar::packet::Memory memory;
  if (decoder->view.states == 4)
    return hmpolar::packet::Passes<4>(*decoder, memory, column).weigh(*list);
  return hmpolar::packet::Passes<0>(*decoder, memory, column).weigh(*list);
}
