// Moving between the lanes of neighbouring rows. `kRowOfLane` says why their order is scrambled.
#pragma once

#include <array>

#include "common/bit_lanes.hpp"
#include "dyadic/dyadic.hpp"

namespace hmpolar::dyadic {

inline constexpr auto kLaneOfRow = [] {
  std::array<std::uint8_t, kRows> lanes{};
  for (std::size_t lane = 0; lane < kRows; ++lane) lanes[kRowOfLane[lane]] = std::uint8_t(lane);
  return lanes;
}();

// For each lane, the lane of the row that lies `rows_on` further, going round at the block's ends.
inline const std::array<std::uint8_t, kRows>& lanes_further(int rows_on) {
  static constexpr auto kTable = [] {
    std::array<std::array<std::uint8_t, kRows>, kRows> table{};
    for (std::size_t on = 0; on < kRows; ++on) {
      for (std::size_t i = 0; i < kRows; ++i)
        table[on][i] = kLaneOfRow[(kRowOfLane[i] + on) % kRows];
    }
    return table;
  }();
  return kTable[std::size_t(rows_on) % kRows];
}

// Gives each lane the value of the row that lies `rows_on` further, in `room` if it must.
template <class T>
const T* values_further(const T* word, int rows_on, T* room) {
  if (!rows_on) return word;
  const auto& from = lanes_further(rows_on);
#if defined(__AVX2__)
  if constexpr (sizeof(T) == 1) {
    for (std::size_t lane = 0; lane < kRows; lane += kVectorBytes) {
      const auto sources = load<Bytes>(from.data() + lane);
      Bytes values{};
      for (std::int8_t first = 0; first < std::int8_t(kRows); first += 16) {
        const Bytes index = sources - first;
        values |= look_up_bytes(load<Bytes16>(word + first), index | (index > 15));
      }
      store(room + lane, values);
    }
    return room;
  }
#endif
  for (std::size_t lane = 0; lane < kRows; ++lane) room[lane] = word[from[lane]];
  return room;
}

// Gives each lane the bit of the row that lies `rows_on` further.
inline Word bits_further(Word word, int rows_on) {
  if (!rows_on) return word;
  const auto& from = lanes_further(rows_on);
  Word result = 0;
#if defined(__AVX2__)
  const __m256i bytes = _mm256_set1_epi64x(std::int64_t(word));
  const __m256i masks = _mm256_set1_epi64x(std::int64_t(0x8040201008040201));
  for (std::size_t first = 0; first < kRows; first += 32) {
    const auto lanes = load<__m256i>(from.data() + first);
    const __m256i places = _mm256_srli_epi16(lanes, 3) & _mm256_set1_epi8(7);
    const __m256i mask = _mm256_shuffle_epi8(masks, lanes & _mm256_set1_epi8(7));
    const __m256i set = _mm256_cmpeq_epi8(_mm256_shuffle_epi8(bytes, places) & mask, mask);
    result |= Word(unsigned(_mm256_movemask_epi8(set))) << first;
  }
#else
  for (std::size_t lane = 0; lane < kRows; ++lane) result |= (word >> from[lane] & 1) << lane;
#endif
  return result;
}

}  // namespace hmpolar::dyadic
