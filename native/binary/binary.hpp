// Binary polar codes with Arıkan's kernel, on packed bits and 8-bit LLRs.
// Arıkan, "Channel polarization: a method for constructing capacity-achieving codes for symmetric
// binary-input memoryless channels", 2009, has the transform and SC decoding.
//
//
// Arrays of two dimensions have a row for each block.
#pragma once

#include "common/span.hpp"
#include "common/words.hpp"

namespace hmpolar::binary {

// A log-likelihood ratio, positive for a zero.
using Llr = std::int8_t;

// Finer steps or a wider range would shorten a syndrome by under 0.001 a bit.
inline constexpr int kLlrPerNat = 3;
inline constexpr Llr kLlrLimit = 63;  // so that a sum of two fits in a byte

inline constexpr size_t kLongestList = 1024;

// Transforms, in place, consecutive columns of these lengths in bits.
void transform(Out<Word, 2> words, In<std::int64_t, 1> lengths);

// The number of ones in each block.
void weigh(In<Word, 2> words, Out<std::int64_t, 1> weights);

// Writes the bits that `mask` chooses, one a byte.
void extract(In<Word, 2> words, In<Word, 1> mask, Out<std::uint8_t, 2> digits);

// The inverse of `extract`, with zeros where nothing is chosen.
void deposit(In<std::uint8_t, 2> digits, In<Word, 1> mask, Out<Word, 2> words);

// Digit j is the inner product of the masked words with the key from its word j on.
void hash(In<Word, 2> words, In<Word, 1> mask, In<Word, 1> key, Out<std::uint8_t, 2> digits);

// Quantizes `probabilities`, which is [block, bit value, position].
void to_llrs(In<float, 3> probabilities, Out<Llr, 2> llrs);

// Sets to zero the LLRs of the bits that are set in `erased`.
void erase(In<Word, 2> erased, Out<Llr, 2> llrs);

// `first` plus the entry of `table` for the cell of each soft value: its bits from this one up.
// Also fills `negative`, unless that is empty. Returns whether no entry was `kNotFinite`.
inline constexpr int kCellShift = 15;
inline constexpr std::uint8_t kNotFinite = 255;
bool bin_values(In<float, 1> values, In<std::uint8_t, 1> table, std::uint8_t first,
                Out<std::uint8_t, 1> bins, Out<bool, 1> negative);

// SC's estimate of each column, whose transform agrees with its coset's at the `frozen` indices.
void decode(In<Llr, 2> llrs, In<Word, 1> frozen, In<Word, 2> cosets, Out<Word, 2> columns);

// As `decode`, but a segment that fails its check is decoded again by SCL. See segments.hpp.
// A block becomes `lost` where no path passes, and from then on gets only SC.
void list_decode(In<Llr, 2> llrs, In<Word, 1> frozen, In<Word, 1> checks, In<Word, 1> key,
                 bool dynamic, size_t list_size, In<Word, 2> cosets, Out<Word, 2> columns,
                 Out<bool, 1> lost);

// Adds each segment's hashes to its digits, in place. Segment i ends before word `ends[i]`.
void precode(Out<Word, 2> transformed, In<std::int64_t, 1> ends, In<Word, 1> frozen,
             In<Word, 1> checks, In<Word, 1> key, bool dynamic, bool undo);

// SC's chance of a first error at each index of a column whose LLRs follow `histogram`.
// One call fills in at least `count` indices from `first` on.
void evolve_density(In<double, 1> histogram, double negligible, size_t first, size_t count,
                    Out<float, 1> errors);

}  // namespace hmpolar::binary
