// Runs the C engine on rows of arrays, with memory from the heap.
#include <algorithm>
#include <bit>

#include "common/simd.hpp"
#include "trellis/hmpolar_pairs.h"
#include "trellis/trellis.hpp"

namespace hmpolar::trellis {
namespace {

size_t bytes_for(size_t bits) { return (bits + 7) / 8; }

struct Code : hmpolar_code {
  size_t side_values;

  Code(HMPOLAR_TABLES) {
    require(sizes.size() == 6 || sizes.size() == 8, "bad number of sizes");
    length = sizes(0), frozen_bits = sizes(1), check_bits = sizes(2);
    levels = sizes(3), states = sizes(4), list_size = sizes(5);
    whole_list = sizes.size() == 8;
    convolution = whole_list ? sizes(6) | std::uint32_t{sizes(7)} << 16 : 0;
    require(levels >= 5 && levels <= 15 && length >= 1 && length <= 1 << levels, "bad length");
    require(check_bits <= HMPOLAR_MOST_CHECK_BITS && frozen_bits + check_bits <= length,
            "too many checks");
    require(states >= 2 && states <= HMPOLAR_MOST_STATES, "bad number of states");
    require(list_size >= 1 && list_size <= 1024, "bad list size");
    message_bits = length - frozen_bits - check_bits;
    payload_bytes = message_bits / 8;
    packet_bytes = bytes_for(length);
    syndrome_bytes = bytes_for(frozen_bits + check_bits);

    const size_t role_bytes = (1 << levels) / 4, key_bytes = packet_bytes + 1 + check_bits;
    require_size(octets.size(), role_bytes + key_bytes + packet_bytes, "the tables' bytes");
    roles = octets.data(), key = roles + role_bytes, mask = key + key_bytes;
    size_t frozen = 0, used = 0;
    for (size_t i = 0; i < role_bytes; ++i) {
      frozen += std::popcount(roles[i] & 15u), used += std::popcount(roles[i]);
    }
    require(frozen == frozen_bits && used == length, "the roles do not match the sizes");

    const size_t pair = pair_size(shape_of(states));
    require(weights.size() >= states + 2 * pair, "too few leaves");
    start = weights.data(), leaves = start + states;
    side_values = (weights.size() - states) / pair;
  }
};

void require_rows(auto array, size_t rows, size_t width, const char* what) {
  require_size(array.shape(0), rows, "the number of blocks");
  require_size(array.shape(1), width, what);
}

}  // namespace

void encode(HMPOLAR_TABLES, In<std::uint8_t, 2> messages, Out<std::uint8_t, 2> codewords) {
  const Code code(sizes, octets, weights);
  const size_t rows = messages.shape(0), bytes = bytes_for(code.message_bits);
  require_rows(messages, rows, bytes, "a message's bytes");
  require_rows(codewords, rows, code.packet_bytes, "a block's bytes");
  for (size_t row = 0; row < rows; ++row) {
    hmpolar_codeword(&code, messages.data() + row * bytes, bytes, &codewords(row, 0));
  }
}

void compress(HMPOLAR_TABLES, In<std::uint8_t, 2> blocks, Out<std::uint8_t, 2> syndromes) {
  const Code code(sizes, octets, weights);
  const size_t rows = blocks.shape(0);
  require_rows(blocks, rows, code.packet_bytes, "a block's bytes");
  require_rows(syndromes, rows, code.syndrome_bytes, "a syndrome's bytes");
  const Scratch<std::uint8_t> workspace(2 * code.packet_bytes);
  for (size_t row = 0; row < rows; ++row) {
    hmpolar_syndrome(&code, &blocks(row, 0), &syndromes(row, 0), workspace.data());
  }
}

void correct(HMPOLAR_TABLES, In<std::uint8_t, 2> syndromes, In<std::uint8_t, 2> side,
             Out<std::uint8_t, 2> blocks, Out<std::uint8_t, 2> messages,
             Out<std::int64_t, 1> corrected) {
  const Code code(sizes, octets, weights);
  const size_t rows = corrected.size(), bytes = bytes_for(code.message_bits);
  require_rows(blocks, rows, code.packet_bytes, "a block's bytes");
  require_rows(messages, rows, bytes, "a message's bytes");
  if (syndromes.size()) require_rows(syndromes, rows, code.syndrome_bytes, "a syndrome's bytes");
  if (side.size()) {
    require_rows(side, rows, code.length, "the length of the side information");
    require(*std::max_element(side.data(), side.data() + side.size()) < code.side_values,
            "no such side information");
  }
  const Scratch<std::uint8_t> workspace(hmpolar_memory_bytes(&code, side.size() > 0));
  for (size_t row = 0; row < rows; ++row) {
    corrected(row) =
        hmpolar_correct(&code, &blocks(row, 0), syndromes.size() ? &syndromes(row, 0) : nullptr,
                        side.size() ? &side(row, 0) : nullptr, workspace.data());
    std::copy_n(workspace.data(), bytes, messages.data() + row * bytes);
  }
}

int decode_packet(HMPOLAR_TABLES, In<std::uint8_t, 1> packet, Out<std::uint8_t, 1> payload) {
  const Code code(sizes, octets, weights);
  require_size(packet.size(), code.packet_bytes, "a packet's bytes");
  require_size(payload.size(), code.payload_bytes, "a payload's bytes");
  const Scratch<std::uint8_t> workspace(hmpolar_workspace_bytes(&code));
  return hmpolar_decode(&code, packet.data(), payload.data(), workspace.data());
}

size_t memory_bytes(HMPOLAR_TABLES, bool with_side) {
  const Code code(sizes, octets, weights);
  return hmpolar_memory_bytes(&code, with_side);
}

}  // namespace hmpolar::trellis
