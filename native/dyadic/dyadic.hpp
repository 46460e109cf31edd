// The dyadic layout: a block as 64 rows, and the priors of its columns.
#pragma once

#include <array>

#include "binary/binary.hpp"

namespace hmpolar::dyadic {

inline constexpr std::size_t kRows = kWordBits, kMostStates = 256;

// A long burst covers neighbouring rows. Were they neighbouring lanes, two rotated words would
// often share the burst lane for lane, and short columns would fail several times as often as
// designed.
//
// The powers of 41 modulo 67 that do not exceed 64, less one. Stored formats rely on them.
inline constexpr auto kRowOfLane = [] {
  std::array<std::uint8_t, kRows> rows{};
  for (std::size_t power = 1, lane = 0; lane < kRows; power = power * 41 % 67) {
    if (power <= kRows) rows[lane++] = std::uint8_t(power - 1);
  }
  return rows;
}();

// What the decoder knows of one noise symbol, as the number of a row in the model's tables.
using Evidence = std::uint16_t;
using BitEvidence = std::uint8_t;  // which is enough for a bit and its soft value

// Packs blocks of one bit a byte as [block, word]. The row in lane i starts at `starts[i]`. After
// the rows' words come the bits at `extras`, the extra positions that lie between the rows.
void to_rows(In<std::uint8_t, 2> blocks, In<std::uint32_t, 1> starts, In<std::uint32_t, 1> extras,
             Out<Word, 2> rows);

// The inverse of `to_rows`.
void from_rows(In<Word, 2> rows, In<std::uint32_t, 1> starts, In<std::uint32_t, 1> extras,
               Out<std::uint8_t, 2> blocks);

// As `to_rows`, with evidence in place of each bit: `grid` is [block, word, row].
template <class Value>
void to_grid(In<std::uint8_t, 2> blocks, In<std::uint32_t, 1> starts, In<std::uint32_t, 1> extras,
             Out<Value, 3> grid);

// Word i of a column is word `sources[i] / 64` of the rows, rotated so that it starts with lane
// `sources[i] % 64`.
void gather_words(In<Word, 2> rows, In<std::uint32_t, 1> sources, Out<Word, 2> columns);

// The inverse of `gather_words`.
void scatter_words(In<Word, 2> columns, In<std::uint32_t, 1> sources, Out<Word, 2> rows);

// As `gather_words`, with a 16-bit value in place of each bit. The last word may be partial.
void gather_evidence(In<Evidence, 2> grid, In<std::uint32_t, 1> sources, Out<Evidence, 2> column);

// The inverse of `gather_evidence`.
void scatter_evidence(In<Evidence, 2> column, In<std::uint32_t, 1> sources, Out<Evidence, 2> grid);

// Adds a column's decoded bits to their evidence, which becomes `first + 2 * evidence + bit`.
void learn_bits(In<Word, 2> columns, In<std::uint32_t, 1> sources, BitEvidence first,
                Out<BitEvidence, 3> grid);

// All kinds of priors cross a row's extra positions by each of `extra_matrices`,
// [matrix][from][to], whose word in `extra_lanes` has that row's lane set.

// The LLRs of a column of bits, given the known bits in every `spacing`-th word of `rows`.
// `erased` marks the bits that say nothing; it may have no blocks.
// `matrices` is [first, middle or last step][kind][state][state][choice]: see packed_chain.hpp.
void packed_llrs(In<Word, 2> rows, In<Word, 2> erased, size_t spacing, In<float, 5> matrices,
                 In<float, 2> emission, In<float, 1> stationary, size_t warm_up,
                 In<std::int32_t, 1> slots, In<Word, 1> extra_lanes, In<float, 3> extra_matrices,
                 Out<binary::Llr, 2> llrs);

// The same without erasures, by steps across `kStepBits` known bits. A table is [known bits][line]
// [8 floats], and `last` is for a row's last step, which may cross fewer bits. The first lines
// hold the step's matrix, [old state][new state], scaled to lie between `kLeastEntry` and 1, and
// its transpose. Each entry then has a line: the part of it in which each of the eight positions
// holds a one.
void byte_llrs(In<Word, 2> rows, size_t spacing, In<float, 3> middle, In<float, 3> last,
               In<float, 1> stationary, size_t warm_up, In<std::int32_t, 1> slots,
               In<Word, 1> extra_lanes, In<float, 3> extra_matrices, Out<binary::Llr, 2> llrs);

inline constexpr size_t kStepBits = 8, kMostByteStates = 8;
inline constexpr float kLeastEntry = 0x1p-30f;

constexpr size_t matrix_lines(size_t states) { return (2 * states * states - 1) / kStepBits + 1; }
constexpr size_t step_lines(size_t states) { return matrix_lines(states) + states * states; }

// The LLRs of a column of bits, from `evidence` at every position, which is [block, word, row].
// `likelihood` is [evidence, state]. `joint` has that of the evidence and a zero in each state, and
// then of a one. Both have their rows padded to `in_fours`.
void soft_llrs(In<BitEvidence, 3> evidence, In<float, 2> transition, In<float, 2> likelihood,
               In<float, 2> joint, In<float, 1> stationary, size_t warm_up,
               In<std::int32_t, 1> slots, In<Word, 1> extra_lanes, In<float, 3> extra_matrices,
               Out<binary::Llr, 2> llrs);

constexpr size_t in_fours(size_t count) { return (count + 3) / 4 * 4; }

// The probabilities of a column's digits, as [block, digit, position].
// The steps are every `spacing`-th word of `evidence`.
void table_priors(In<Evidence, 3> evidence, size_t spacing, In<float, 3> matrices,
                  In<float, 2> likelihood, In<float, 3> chances, In<float, 1> stationary,
                  size_t warm_up, In<std::int32_t, 1> slots, In<Word, 1> extra_lanes,
                  In<float, 3> extra_matrices, Out<float, 3> priors);

}  // namespace hmpolar::dyadic
