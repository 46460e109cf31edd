// Successive cancellation within one word, in registers.
#pragma once

#include "binary/rules.hpp"

namespace hmpolar::binary {

static_assert(kSmallestCorrectedNode > kWordBits);

// Swaps lane i with lane i ^ distance.
template <int distance>
inline Bytes16 swap_lanes(Bytes16 lanes) {
#if defined(__SSE2__) && !defined(__AVX2__)  // which cannot shuffle bytes
  using Fours = std::uint32_t __attribute__((vector_size(16)));
  using Twos = std::uint16_t __attribute__((vector_size(16)));
  if constexpr (distance == 2) return Bytes16(Fours(lanes) << 16 | Fours(lanes) >> 16);
  if constexpr (distance == 1) return Bytes16(Twos(lanes) << 8 | Twos(lanes) >> 8);
#endif
  return shuffled_by(lanes, lanes, [](int i) { return i ^ distance; });
}

// g. Each step waits for the last, so both outcomes are made ready while `sum` is still awaited.
inline Bytes16 g_ahead(Bytes16 a, Bytes16 b, Bytes16 sum) {
  const Bytes16 if_zero = saturate(b + a), if_one = saturate(b - a);
#if defined(__AVX2__)
  return Bytes16(_mm_blendv_epi8(__m128i(if_zero), __m128i(if_one), __m128i(sum)));
#else
  return if_zero ^ (sum & (if_zero ^ if_one));
#endif
}

// A node of up to 16 LLRs, repeated to fill the vector, so that no step needs to move its result.
// Returns the codeword, repeated likewise, with -1 for a one. Not all indices may be frozen.
template <int size>
[[gnu::always_inline]] inline Bytes16 decode_lanes(Bytes16 llrs, unsigned frozen) {
  if constexpr (size > 1) {
    if (frozen) {
      constexpr int half = size / 2;
      constexpr unsigned all = (1u << half) - 1;
      constexpr Bytes16 lane = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
      const Bytes16 first_half = (lane & Llr{half}) == 0, swapped = swap_lanes<half>(llrs);
      Bytes16 sums{};
      if ((frozen & all) != all) {
        sums = decode_lanes<half>(f_min_sum(llrs, swapped), frozen & all);
        llrs = g_ahead(first_half ? llrs : swapped, first_half ? swapped : llrs, sums);
        sums &= first_half;
      } else {
        llrs = saturate(llrs + swapped);
      }
      if (frozen >> half == all) return sums;
      return sums ^ decode_lanes<half>(llrs, frozen >> half);
    }
  }
  return llrs < 0;
}

// One copy of this large code serves all four vectors of a word.
[[gnu::noinline]] inline Bytes16 decode_sixteen(Bytes16 llrs, unsigned frozen) {
  return decode_lanes<16>(llrs, frozen);
}

// Turns the LLRs of a node of 16, 32 or 64 into its codeword, with -1 for a one.
template <size_t kVectors>
[[gnu::always_inline]] inline void decode_vectors(Bytes16 (&node)[kVectors], Word frozen) {
  constexpr size_t kHalf = kVectors / 2;
  if (!frozen || frozen == low_bits(16 * kVectors)) {
    unrolled<kVectors>([&](auto i) { node[i] = frozen ? Bytes16{} : node[i] < 0; });
  } else if constexpr (kVectors == 1) {
    node[0] = decode_sixteen(node[0], unsigned(frozen));
  } else {
    Bytes16 left[kHalf], right[kHalf];
    unrolled<kHalf>([&](auto i) { left[i] = f_min_sum(node[i], node[kHalf + i]); });
    decode_vectors(left, frozen & low_bits(16 * kHalf));
    unrolled<kHalf>([&](auto i) { right[i] = g_ahead(node[i], node[kHalf + i], left[i]); });
    decode_vectors(right, frozen >> 16 * kHalf);
    unrolled<kHalf>([&](auto i) { node[i] = left[i] ^ right[i], node[kHalf + i] = right[i]; });
  }
}

// SC's estimate of a node of 64 LLRs.
inline Word decode_word(const Llr* llrs, Word coset, Word frozen) {
  Bytes16 node[4];
  unrolled<4>([&](auto i) {
    node[i] = flip(load<Bytes16>(llrs + 16 * i), byte_mask<Bytes16>(coset >> 16 * i));
  });
  decode_vectors(node, frozen);
  unrolled<4>([&](auto i) { coset ^= sign_bits(node[i]) << 16 * i; });
  return coset;
}

}  // namespace hmpolar::binary
