// Moving between the bits of a word and the lanes of a vector. Bit i belongs to lane i.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <type_traits>

#include "common/intrinsics.hpp"
#include "common/simd.hpp"
#include "common/words.hpp"

namespace hmpolar {

static_assert(std::endian::native == std::endian::little);

using Bytes16 = std::int8_t __attribute__((vector_size(16)));

// Bit i is set where lane i is negative.
inline Word sign_bits(Bytes16 lanes) {
#if defined(__SSE2__)
  return unsigned(_mm_movemask_epi8(__m128i(lanes)));
#else
  const auto gather = [](Word bytes) {
    return (bytes & 0x8080808080808080) * 0x0002040810204081 >> 56;
  };
  Word halves[2];
  store(halves, lanes);
  return gather(halves[0]) | gather(halves[1]) << 8;
#endif
}

#if defined(__AVX512BW__)
inline Word sign_bits(Bytes lanes) { return _mm512_movepi8_mask(__m512i(lanes)); }
#elif defined(__AVX2__)
inline Word sign_bits(Bytes lanes) { return unsigned(_mm256_movemask_epi8(__m256i(lanes))); }
#endif

// Lane i is -1 where bit i is set, and 0 elsewhere.
template <class Vector>
inline Vector byte_mask(Word bits) {
#if defined(__AVX512BW__)
  if constexpr (sizeof(Vector) == 64) {
    return Vector(_mm512_movm_epi8(bits));
  } else {
    return Vector(_mm_movm_epi8(__mmask16(bits)));
  }
#else
  static constexpr Word kOwn = 0x8040201008040201, kOwnBits[] = {kOwn, kOwn, kOwn, kOwn};
  const auto own_bit = load<Vector>(kOwnBits);
  Vector spread;
#if defined(__AVX2__)
  if constexpr (sizeof(Vector) == 32) {
    const __m256i source =
        _mm256_setr_epi64x(0, 0x0101010101010101, 0x0202020202020202, 0x0303030303030303);
    spread = Vector(_mm256_shuffle_epi8(_mm256_set1_epi32(int(bits)), source));
  } else {
    const __m128i source = _mm_set_epi64x(0x0101010101010101, 0);
    spread = Vector(_mm_shuffle_epi8(_mm_cvtsi32_si128(int(bits)), source));
  }
#else
  constexpr Word kCopies = 0x0101010101010101;
  spread = Vector(Words{(bits & 0xff) * kCopies, (bits >> 8 & 0xff) * kCopies});
#endif
  return (spread & own_bit) == own_bit;
#endif
}

// The same for a vector's worth of bits in memory, from bit `first`, a multiple of their number.
inline Bytes byte_mask_at(const void* words, std::size_t first) {
  using Piece =
      std::conditional_t<kVectorBytes == 64, Word,
                         std::conditional_t<kVectorBytes == 32, std::uint32_t, std::uint16_t>>;
  return byte_mask<Bytes>(load<Piece>(static_cast<const char*>(words) + first / 8));
}

// -1 in each float lane whose bit is set. The lanes' bits start at bit `first`, a multiple of their
// number.
inline Ints lane_mask(Word bits, std::size_t first = 0) {
  Ints own_bit{};
  for (std::size_t i = 0; i < kFloatLanes; ++i) own_bit[i] = std::int32_t(1u << (first % 32 + i));
  return (std::int32_t(bits >> first / 32 * 32) & own_bit) == own_bit;
}

#if defined(__AVX2__)
// The table's entry for each index below 16, and zero for a negative one.
inline Bytes look_up_bytes(Bytes16 table, Bytes index) {
#if defined(__AVX512BW__)
  const __m512i tables = _mm512_maskz_broadcast_i32x4(0xffff, __m128i(table));
  return Bytes(_mm512_shuffle_epi8(tables, __m512i(index)));
#else
  return Bytes(_mm256_shuffle_epi8(_mm256_broadcastsi128_si256(__m128i(table)), __m256i(index)));
#endif
}
#endif

using Quad = std::array<float, 4>;

#if defined(__AVX2__)
// Picks one of four numbers for each float lane. It shuffles bytes, since early Zen processors take
// four times as long for floats.
struct QuadChoice {
  Ints bytes;

  Floats operator()(const Quad& quad) const {
#if defined(__AVX512BW__)
    const __m512i quads = _mm512_maskz_broadcast_i32x4(0xffff, load<__m128i>(&quad));
    return Floats(_mm512_shuffle_epi8(quads, __m512i(bytes)));
#else
    const __m256i quads = _mm256_broadcastsi128_si256(load<__m128i>(&quad));
    return Floats(_mm256_shuffle_epi8(quads, __m256i(bytes)));
#endif
  }
};

// For each vector's worth of 64 lanes, the choice that its bits in two words make.
class QuadChoices {
 public:
  QuadChoices(Word low, Word high) {
    constexpr Word kEven = 0x0f0f0f0f0f0f0f0f;
    store(even_, (low & kEven) | (high & kEven) << 4);
    store(odd_, (low >> 4 & kEven) | (high & ~kEven));
  }

  QuadChoice operator[](std::size_t group) const {
#if defined(__AVX512BW__)
    const __m512i low = _mm512_maskz_broadcast_i64x4(0x0f, eight(2 * group));
    return {Ints(_mm512_mask_broadcast_i64x4(low, 0xf0, eight(2 * group + 1)))};
#else
    return {Ints(eight(group))};
#endif
  }

 private:
  // The shuffle for four lanes, by their four low bits and four high ones.
  alignas(64) static constexpr auto kShuffles = [] {
    std::array<std::array<std::uint32_t, 4>, 256> table{};
    for (unsigned bits = 0; bits < 256; ++bits) {
      for (unsigned lane = 0; lane < 4; ++lane) {
        const unsigned choice = (bits >> lane & 1) | (bits >> (lane + 3) & 2);
        table[bits][lane] = 0x03020100 + 0x04040404 * choice;
      }
    }
    return table;
  }();

  __m256i eight(std::size_t i) const {
    return _mm256_set_m128i(load<__m128i>(&kShuffles[odd_[i]]),
                            load<__m128i>(&kShuffles[even_[i]]));
  }

  std::uint8_t even_[8], odd_[8];
};
#else
struct QuadChoice {
  Ints low, high;

  Floats operator()(const Quad& quad) const {
    const auto [a, b, c, d] = std::bit_cast<std::array<std::int32_t, 4>>(quad);
    return Floats(a ^ (low & (a ^ b)) ^ (high & (a ^ c)) ^ (low & high & (a ^ b ^ c ^ d)));
  }
};

struct QuadChoices {
  Word low, high;

  QuadChoices(Word low, Word high) : low(low), high(high) {}

  QuadChoice operator[](std::size_t group) const {
    return {lane_mask(low >> group * kFloatLanes), lane_mask(high >> group * kFloatLanes)};
  }
};
#endif

// Packs up to 64 bytes, each 0 or 1. The result's other bits are zero.
inline Word pack_bits(const std::uint8_t* bytes, std::size_t count) {
  std::uint8_t padded[kWordBits];
  if (count < kWordBits) {
    std::memset(padded, 0, kWordBits);
    std::memcpy(padded, bytes, count);
    bytes = padded;
  }
  Word bits = 0;
  for (std::size_t i = 0; i < kWordBits; i += kVectorBytes) {
    bits |= sign_bits(Bytes(load<Bytes>(bytes + i) != 0)) << i;
  }
  return bits;
}

// Writes up to 64 bytes, each 0 or 1.
inline void unpack_bits(Word bits, std::uint8_t* bytes, std::size_t count) {
  std::uint8_t padded[kWordBits];
  std::uint8_t* to = count < kWordBits ? padded : bytes;
  for (std::size_t i = 0; i < kWordBits; i += kVectorBytes) {
    store(to + i, byte_mask<Bytes>(bits >> i) & 1);
  }
  if (count < kWordBits) std::memcpy(bytes, padded, count);
}

#if defined(__BMI2__)
// Before Zen 3, AMD's processors take hundreds of cycles to extract or deposit bits.
inline bool has_quick_bmi2() {
  return !__builtin_cpu_is("amdfam15h") && !__builtin_cpu_is("amdfam17h");
}
#endif

// Calls `move(run, zeros below it)` for each run of ones in `mask`. A polar code's masks have few
// runs.
template <class Move>
inline void for_each_run_of_ones(Word mask, Move move) {
  for (int ones = 0; mask;) {
    const int start = std::countr_zero(mask);
    const Word carried = mask + (mask & -mask);
    move(mask & ~carried, start - ones);
    ones += std::countr_zero(carried) - start;
    mask &= carried;
  }
}

// The bits of `word` at `mask`, moved together at the low end.
inline Word extract_bits(Word word, Word mask) {
#if defined(__BMI2__)
  if (has_quick_bmi2()) return _pext_u64(word, mask);
#endif
  if (mask == ~Word{0}) return word;
  Word result = 0;
  for_each_run_of_ones(mask, [&](Word run, int zeros) { result |= (word & run) >> zeros; });
  return result;
}

// The low bits of `word`, spread out to `mask`.
inline Word deposit_bits(Word word, Word mask) {
#if defined(__BMI2__)
  if (has_quick_bmi2()) return _pdep_u64(word, mask);
#endif
  if (mask == ~Word{0}) return word;
  Word result = 0;
  for_each_run_of_ones(mask, [&](Word run, int zeros) { result |= word << zeros & run; });
  return result;
}

}  // namespace hmpolar
