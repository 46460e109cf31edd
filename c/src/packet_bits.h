// Bits, packed two ways. By index, 32 to a word with the lowest first; on the air, in bytes with
// the highest first. Every count is 32 bits wide, since `int` may have only 16.
#ifndef HMPOLAR_PACKET_BITS_H
#define HMPOLAR_PACKET_BITS_H

#include <stdint.h>
#include <string.h>

#define HMPC_ONE ((uint32_t)1)

static inline uint32_t min32(uint32_t a, uint32_t b) { return a < b ? a : b; }

// By how much `a` is larger, if it is.
static inline uint32_t excess(uint32_t a, uint32_t b) { return a > b ? a - b : 0; }

static inline uint32_t index_bit(const uint32_t* words, uint32_t index) {
  return words[index >> 5] >> (index & 31) & 1;
}

static inline void add_index_bit(uint32_t* words, uint32_t index, uint32_t bit) {
  words[index >> 5] ^= bit << (index & 31);
}

static inline uint32_t air_bit(const uint8_t* bytes, uint32_t position) {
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

static inline uint32_t ones_in_byte(uint32_t byte) {
  byte -= byte >> 1 & 0x55;
  byte = (byte & 0x33) + (byte >> 2 & 0x33);
  return (byte + (byte >> 4)) & 15;
}

// The builtins are library calls on small processors, and slower there than the plain forms.
#if defined(__GNUC__) && (defined(__x86_64__) || defined(__aarch64__))
static inline uint32_t parity32(uint32_t word) { return (uint32_t)__builtin_parity(word); }
#else
static inline uint32_t parity32(uint32_t word) {
  word ^= word >> 16;
  word ^= word >> 8;
  word ^= word >> 4;
  return (uint32_t)0x6996 >> (word & 15) & 1;
}
#endif

// The place of the highest one of a nonzero word.
#if defined(__GNUC__) && (defined(__x86_64__) || defined(__ARM_FEATURE_CLZ))
static inline uint32_t highest_one(uint32_t word) { return 31 ^ (uint32_t)__builtin_clz(word); }
#else
static inline uint32_t highest_one(uint32_t word) {
  uint32_t place = 0;
  if (word >> 16) place = 16, word >>= 16;
  if (word >> 8) place += 8, word >>= 8;
  if (word >> 4) place += 4, word >>= 4;
  return place + ((uint32_t)0xFFFFAA50 >> 2 * word & 3);
}
#endif

static inline uint32_t lowest_one(uint32_t word) { return highest_one(word & (0 - word)); }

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
