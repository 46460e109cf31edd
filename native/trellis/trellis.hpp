// The trellis layout for Python: batches for the C engine beside this file, and its design.
#pragma once

#include "common/span.hpp"

namespace hmpolar::trellis {

// A code, as _codes/trellis.py writes it: the numbers of a `hmpolar_code`, then its roles, key and
// mask end to end, and then its start and leaves. Two more numbers, the halves of a convolution,
// mark a code for the whole list.
#define HMPOLAR_TABLES In<std::uint16_t, 1> sizes, In<std::uint8_t, 1> octets, In<float, 1> weights

// Messages, blocks and syndromes are packed, one to a row. These check their own arguments.
void encode(HMPOLAR_TABLES, In<std::uint8_t, 2> messages, Out<std::uint8_t, 2> codewords);
void compress(HMPOLAR_TABLES, In<std::uint8_t, 2> blocks, Out<std::uint8_t, 2> syndromes);

// As `hmpolar_correct`. `syndromes` and `side` may have no rows.
void correct(HMPOLAR_TABLES, In<std::uint8_t, 2> syndromes, In<std::uint8_t, 2> side,
             Out<std::uint8_t, 2> blocks, Out<std::uint8_t, 2> messages,
             Out<std::int64_t, 1> corrected);

int decode_packet(HMPOLAR_TABLES, In<std::uint8_t, 1> packet, Out<std::uint8_t, 1> payload);
size_t memory_bytes(HMPOLAR_TABLES, bool with_side);

// Genie-aided SC: the probability of each index's true value, given the true values before it.
// `noise` and `side` have a byte for each bit, and `chances` a power of two of indices.
void genie(size_t states, In<float, 1> weights, In<std::uint8_t, 2> noise, In<std::uint8_t, 2> side,
           Out<float, 2> chances);

inline constexpr size_t kTileBlocks = 16;

// An estimate of the weighted share of blocks that a list loses, and that estimate for each index's
// opposite role. `odds` is [tile, index, block]: the wrong value's weight over the true
// one's. `candidates` of the last paths meet the check.
double list_risk(In<float, 3> odds, In<float, 2> shares, In<bool, 1> frozen, size_t list_size,
                 size_t candidates, Out<double, 1> if_changed);

}  // namespace hmpolar::trellis
