// Reconciliation with feedback: the receiver's decoder and estimates, and the messages.
#pragma once

#include <tuple>

#include "common/span.hpp"
#include "common/words.hpp"

namespace hmpolar::feedback {

inline constexpr int kPriorClasses = 1024, kParityClasses = 128;

using Byte = std::uint8_t;

// A word's bits from the least reliable to the most, so that what is wanted of it is one run.
inline constexpr Byte kByRank[kWordBits] = {
    0,  1,  2,  4,  8,  16, 3,  32, 5,  6,  9,  10, 17, 12, 18, 33, 20, 34, 7,  24, 36, 11,
    40, 13, 19, 14, 48, 21, 35, 22, 25, 37, 26, 38, 41, 28, 42, 15, 49, 44, 50, 23, 52, 27,
    39, 56, 29, 43, 30, 45, 51, 46, 53, 54, 57, 58, 31, 60, 47, 55, 59, 61, 62, 63};

// A left child's Bhattacharyya parameter lies between those that symmetric and erasure channels
// would have. Deep in the tree it is about this far along, whatever the column's priors.
// `benchmarks/constants.py bhattacharyya` measures it.
inline constexpr double kErasureLike = 0.65;

// Gives each bit of a column the class of its odds, and counts each class. One word of `known`
// lies before each position of the column.
void classify_priors(In<Word, 1> known, In<float, 5> matrices, In<float, 2> emission,
                     In<float, 1> stationary, size_t warm_up, In<std::int32_t, 1> slots,
                     Out<std::uint16_t, 1> classes, Out<double, 1> counts);

// Compares disclosed parities with what the priors predict. With n parities, parity j is the sum of
// the bits j, j + n, j + 2n... A bit's fade is -log |P(zero) - P(one)|, signed as that difference,
// and a parity's fade is the sum of its bits'. For each class of fade, `census`
// gets the total fade, then the numbers of parities that took the likely and the unlikely value.
void count_parities(In<std::uint16_t, 1> classes, In<float, 1> fades, In<Word, 1> parities,
                    Out<double, 2> census);

// The Bhattacharyya parameter of the bits that reach each word of the transform, by density
// evolution from a column in which `counts` bits have each of these `odds`.
void evolve_density(In<double, 1> counts, In<float, 1> odds, Out<float, 1> parameters);

// Starts a tree on the odds `table[classes]`, followed by sure zeros up to a power of two.
void start_tree(In<std::uint16_t, 1> classes, In<float, 1> table, Out<float, 1> tree);

// Computes in the tree the odds of the node of that many `words` at word `start`, given the `bits`
// of the transform before it, and returns their offset. `held` carries work from call to call: for
// each depth, the first word of the node whose odds the tree holds, or -1.
size_t reach_node(Out<float, 1> tree, Out<std::int64_t, 1> held, In<Word, 1> bits, size_t start,
                  size_t words);

// List-decodes a node with these `odds`, whose transform equals `bits` where it is `frozen`, and is
// zero past their end. Gives the transforms of as many `paths` as there is room for, with their
// `metrics` in bits above the best one's, and returns their number. No path may fall more than
// `beam` bits behind the best. Returns 0 if all paths become too unlikely to be the true one.
//
// `unreliability` ranks the indices by how much disclosing them would help after a failure. It is
// -infinity where the list did not fork.
size_t decode_list(In<float, 1> odds, In<Word, 1> frozen, In<Word, 1> bits, double beam,
                   Out<Word, 2> paths, Out<float, 1> metrics, Out<float, 1> unreliability);

// Writes as runs the indices that are `wanted` and not `known`, and clears `wanted`.
// Returns the numbers of bytes and of indices.
std::tuple<size_t, size_t> write_runs(Out<Word, 1> wanted, In<Word, 1> known, Out<Byte, 1> runs);

// Writes the bit at each named index as a byte, and returns their number.
size_t disclose(In<Byte, 1> runs, In<Word, 1> bits, Out<Byte, 1> values);

// Enters into `bits` how the disclosed `values` differ from our `own`, and marks them as `known`.
// Returns the first word that changed, or the number of words.
size_t absorb(In<Byte, 1> runs, In<Byte, 1> values, In<Word, 1> own, Out<Word, 1> known,
              Out<Word, 1> bits);

// One step of Horner's rule for each 16 bytes of `data`: `state` becomes (state + bytes) * key.
void horner(In<Byte, 1> data, In<Byte, 1> key, Out<Byte, 1> state);

}  // namespace hmpolar::feedback
