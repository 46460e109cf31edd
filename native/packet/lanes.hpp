// What the AVX2 twins of the C library share. They keep a column's LLRs in rows, one for each
// index, with a path in each lane.
#pragma once

#include <immintrin.h>

#include <algorithm>
#include <bit>
#include <vector>

#include "common/simd.hpp"
#include "packet_model.h"

namespace hmpolar::packet {

using Lanes = uint32_t __attribute__((vector_size(32)));
using SignedLanes = int32_t __attribute__((vector_size(32)));
using Chunk = int8_t __attribute__((vector_size(32)));
inline constexpr uint32_t kLanes = 8;
inline constexpr Lanes kLaneNumbers = {0, 1, 2, 3, 4, 5, 6, 7};

inline uint32_t row_bytes(const hmpc_paths& list) {
  return std::bit_ceil(std::max(list.width, 2u));
}

inline Lanes widen(const int8_t* bytes) {
  return Lanes(_mm256_cvtepi8_epi32(_mm_cvtsi64_si128(load<int64_t>(bytes))));
}

inline uint64_t narrow(Lanes lanes) {
  const __m128i halves = _mm_packs_epi32(_mm256_castsi256_si128(__m256i(lanes)),
                                         _mm256_extracti128_si256(__m256i(lanes), 1));
  return _mm_cvtsi128_si64(_mm_packs_epi16(halves, halves));
}

inline Chunk shuffle(Chunk bytes, Chunk from) {
  const __m256i low = _mm256_permute2x128_si256(__m256i(bytes), __m256i(bytes), 0x00);
  const __m256i high = _mm256_permute2x128_si256(__m256i(bytes), __m256i(bytes), 0x11);
  return from > 15 ? Chunk(_mm256_shuffle_epi8(high, __m256i(from)))
                   : Chunk(_mm256_shuffle_epi8(low, __m256i(from)));
}

template <class T>
T* at_least(std::vector<T>& vector, size_t size) {
  if (vector.size() < size) vector.resize(size);
  return vector.data();
}

}  // namespace hmpolar::packet
