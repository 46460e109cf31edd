// Bits, packed two ways. By index, 32 to a word with the lowest first; on the air, in bytes with
// the highest first. Every count is 32 bits wide, since `int` may have only 16.
#ifndef HMPOLAR_PACKET_BITS_H
#define HMPOLAR_PACKET_BITS_H

#include <stdint.h>
#include <string.h>

#define HMPC_ONE ((uint32_t)1)

// A microcontroller, as against a processor with vectors. Tests set this either way.
#ifndef HMPC_SMALL_CORE
#if UINTPTR_MAX > UINT32_MAX || defined(__i386__) || defined(__ARM_NEON) || defined(__wasm__)
#define HMPC_SMALL_CORE 0
#else
#define HMPC_SMALL_CORE 1
#endif
#endif

// There, GCC's code for size is as quick as any other, in two thirds of the flash, and keeps the
// stack small in a debug build too. Define HMPOLAR_DEBUG to step through the library itself.
#if HMPC_SMALL_CORE && defined(__GNUC__) && !defined(__clang__) && !defined(__OPTIMIZE_SIZE__) && \
    !defined(HMPOLAR_DEBUG)
#pragma GCC optimize("Os")
#endif

// On a small core, a function that stays apart has the few registers to itself, takes flash once,
// and leaves its caller's frame small.
#if defined(__GNUC__) && HMPC_SMALL_CORE
#define HMPC_APART static __attribute__((noinline, unused))
#define HMPC_INLINE static inline __attribute__((always_inline))
#else
#define HMPC_APART static inline
#define HMPC_INLINE static inline
#endif

#define HMPC_STATIC_ASSERT(name, condition) typedef char hmpc_##name[(condition) ? 1 : -1]

#ifdef __cplusplus
extern "C" {
#endif
extern const uint8_t hmpc_highest_ones[256], hmpc_de_bruijn_places[32], hmpc_ones_in_nibble[16];
#ifdef __cplusplus
}
#endif

HMPC_INLINE uint32_t min32(uint32_t a, uint32_t b) { return a < b ? a : b; }

// By how much `a` is larger, if it is.
HMPC_INLINE uint32_t excess(uint32_t a, uint32_t b) { return a > b ? a - b : 0; }

HMPC_INLINE uint32_t index_bit(const uint32_t* words, uint32_t index) {
  return words[index >> 5] >> (index & 31) & 1;
}

HMPC_INLINE void add_index_bit(uint32_t* words, uint32_t index, uint32_t bit) {
  words[index >> 5] ^= bit << (index & 31);
}

HMPC_INLINE uint32_t air_bit(const uint8_t* bytes, uint32_t position) {
  return (uint32_t)bytes[position >> 3] >> (~position & 7) & 1;
}

static inline void add_air_bit(uint8_t* bytes, uint32_t position, uint32_t bit) {
  bytes[position >> 3] ^= (uint8_t)(bit << (~position & 7));
}

// A mask of the lowest `count` bits, for 1 to 32 of them.
static inline uint32_t low_bits(uint32_t count) { return UINT32_MAX >> (32 - count); }

// Turns a user's byte into the order on the air, and back.
static inline uint8_t air_byte(uint32_t byte, int lsb_first) {
  if (!lsb_first) return (uint8_t)byte;
  byte = (byte & 0x55) << 1 | (byte >> 1 & 0x55);
  byte = (byte & 0x33) << 2 | (byte >> 2 & 0x33);
  return (uint8_t)(byte << 4 | byte >> 4);
}

static inline void reverse_bytes(uint8_t* bytes, uint32_t count) {
  for (uint32_t at = 0; at < count; ++at) bytes[at] = air_byte(bytes[at], 1);
}

HMPC_INLINE uint32_t ones_in_byte(uint32_t byte) {
  if (HMPC_SMALL_CORE)
    return (uint32_t)hmpc_ones_in_nibble[byte & 15] + hmpc_ones_in_nibble[byte >> 4];
  byte -= byte >> 1 & 0x55;
  byte = (byte & 0x33) + (byte >> 2 & 0x33);
  return (byte + (byte >> 4)) & 15;
}

// The builtins are library calls on small processors, and slower there than the plain forms.
#if defined(__GNUC__) && !HMPC_SMALL_CORE
static inline uint32_t parity32(uint32_t word) { return (uint32_t)__builtin_parity(word); }
#else
static inline uint32_t parity32(uint32_t word) {
  word ^= word >> 16;
  word ^= word >> 8;
  word ^= word >> 4;
  return (uint32_t)0x6996 >> (word & 15) & 1;
}
#endif

// The places of the highest and the lowest one of a nonzero word.
#if defined(__GNUC__) && (!HMPC_SMALL_CORE || defined(__ARM_FEATURE_CLZ))
HMPC_INLINE uint32_t highest_one(uint32_t word) { return 31 ^ (uint32_t)__builtin_clz(word); }

HMPC_INLINE uint32_t lowest_one(uint32_t word) { return (uint32_t)__builtin_ctz(word); }
#else
HMPC_INLINE uint32_t highest_one(uint32_t word) {
  const uint32_t skipped = word >> 24 ? 24 : word >> 16 ? 16 : word >> 8 ? 8 : 0;
  return skipped + hmpc_highest_ones[word >> skipped];
}

HMPC_INLINE uint32_t lowest_one(uint32_t word) {
  return hmpc_de_bruijn_places[(word & (0 - word)) * (uint32_t)0x077CB531 >> 27];
}
#endif

// A bijection that makes consecutive numbers look unrelated.
static inline uint32_t scramble(uint32_t word) {
  word *= (uint32_t)0x9E3779B1;
  word ^= word >> 15;
  word *= (uint32_t)0x85EBCA6B;
  return word ^ word >> 16;
}

// Takes the next `bytes` of a workspace, at an alignment that suits 32-bit words.
static inline void* carve(uint8_t** rest, uint32_t bytes) {
  uint8_t* part = *rest + ((0 - (uintptr_t)*rest) & 3);
  *rest = part + bytes;
  return part;
}

#endif
