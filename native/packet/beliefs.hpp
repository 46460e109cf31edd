// The integer arithmetic of the C library's model, on vectors.
#pragma once

#include <array>

#include "packet/lanes.hpp"

namespace hmpolar::packet {

inline constexpr uint32_t kBit = HMPC_BIT, kLlrUnits = HMPC_LLR_UNITS;

// Exact below 2^24. A float's bits are the place of the highest one, then the bits that follow it.
inline Lanes float_bits(Lanes values) {
  return Lanes(_mm256_cvtepi32_ps(__m256i(values))) - (127 << 23);
}

inline Lanes log_of(Lanes values) {
  const Lanes dropped = Lanes(SignedLanes(values >> 24) > 0) & 8;
  const Lanes linear = (float_bits(values >> dropped) >> 13) + dropped * kBit;
  const Lanes part = linear % kBit;
  return linear + (part * (kBit - part) * 355 >> 20);
}

inline Lanes weight_of(Lanes costs) {
  const Lanes cost = costs < 15 * kBit ? costs : 15 * kBit, part = cost % kBit;
  return (0x8000 - 16 * part - (part * (kBit - part) * 11 >> 11)) >> cost / kBit;
}

inline constexpr uint32_t kCostUnit = kBit / 256;
inline const auto kCostsOfLikeliest = [] {
  std::array<uint8_t, 32> costs;
  for (int8_t llr = 0; llr < 32; ++llr) costs[llr] = uint8_t(cost_of_likeliest(llr) / kCostUnit);
  return costs;
}();

// `cost_of_likeliest` in each lane, summed over four rows of LLRs.
inline Lanes costs_of_likeliest(__m256i rows) {
  const __m256i sizes = _mm256_min_epu8(_mm256_abs_epi8(rows), _mm256_set1_epi8(31));
  const __m256i costs = __m256i(shuffle(load<Chunk>(kCostsOfLikeliest.data()), Chunk(sizes)));
  const __m256i pairs = _mm256_add_epi16(_mm256_unpacklo_epi8(costs, __m256i{}),
                                         _mm256_unpackhi_epi8(costs, __m256i{}));
  const __m128i sums =
      _mm_add_epi16(_mm256_castsi256_si128(pairs), _mm256_extracti128_si256(pairs, 1));
  return Lanes(_mm256_cvtepu16_epi32(sums)) * kCostUnit;
}

inline Lanes not_negative(Lanes costs) { return SignedLanes(costs) < 0 ? 0 : costs; }

// The rest is for a pair of paths, each with four states in its half of a vector.

inline Lanes both_halves(const uint16_t* four) {
  return Lanes(_mm256_cvtepu16_epi32(_mm_set1_epi64x(load<int64_t>(four))));
}

template <int kOrder>
Lanes swapped(Lanes lanes) {
  return Lanes(_mm256_shuffle_epi32(__m256i(lanes), kOrder));
}

inline Lanes half_sums(Lanes lanes) {
  lanes += swapped<0x4E>(lanes);
  return lanes + swapped<0xB1>(lanes);
}

inline Lanes scale_pair(Lanes product, Lanes& halvings) {
  halvings = float_bits(half_sums((product >> 3) + 1) >> 12 | 1) >> 23;
  return product >> halvings;
}

inline Lanes propagate_pair(Lanes from, const Lanes* rows) {
  const Lanes first = swapped<0x00>(from) * rows[0] + swapped<0x55>(from) * rows[1];
  return (first + (swapped<0xAA>(from) * rows[2] + swapped<0xFF>(from) * rows[3])) >> 16 | 1;
}

// Turns four steps, with a state in each lane, into four states with a step in each.
inline void transpose_halves(const Lanes* steps, Lanes* states) {
  for (uint32_t pair = 0; pair < 2; ++pair) {
    const auto interleave = [&](Lanes a, Lanes b) {
      return pair ? _mm256_unpackhi_epi32(__m256i(a), __m256i(b))
                  : _mm256_unpacklo_epi32(__m256i(a), __m256i(b));
    };
    const __m256i early = interleave(steps[0], steps[1]), late = interleave(steps[2], steps[3]);
    states[2 * pair] = Lanes(_mm256_unpacklo_epi64(early, late));
    states[2 * pair + 1] = Lanes(_mm256_unpackhi_epi64(early, late));
  }
}

}  // namespace hmpolar::packet
