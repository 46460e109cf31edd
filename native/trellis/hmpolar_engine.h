// What the engine's files share. Programs need only hmpolar.h.
//
// Indices are numbered in the order of decoding. Index i is the sum of the block's bits whose
// positions have all the ones of i's bit reversal, so the transform joins neighbours first.
#ifndef HMPOLAR_ENGINE_H
#define HMPOLAR_ENGINE_H

#include "hmpolar.h"

#ifdef __cplusplus
extern "C" {
#endif

// An index that is neither lies beyond a block that is no power of two long, and is always zero.
enum { HMPOLAR_FROZEN = 1, HMPOLAR_INFORMATION = 16 };

// Side information on a bit. Higher values are the magnitudes of soft values.
enum { HMPOLAR_ERASED = 0, HMPOLAR_HARD = 1 };

// The check has three bits more than it promises, which pays for testing eight candidates.
enum { HMPOLAR_MOST_CHECK_BITS = 256 + 3, HMPOLAR_CANDIDATES = 8 };

enum { HMPOLAR_MOST_STATES = 16 };

// Light patterns are looked up in codes of at most this length, with at least these frozen bits.
enum { HMPOLAR_LIGHT_LENGTH = 2048, HMPOLAR_LIGHT_FROZEN = 64 - 3 };

static inline unsigned hmpolar_role(const hmpolar_code* code, size_t index) {
  return (code->roles[index / 4] >> index % 4) & (HMPOLAR_FROZEN | HMPOLAR_INFORMATION);
}

// Frozen bits are dynamic. The history is the sum of the tags of the
// earlier information indices that are 1, and a frozen index adds its parity with its own tag.
static inline uint32_t hmpolar_tag(size_t index) {
  uint32_t tag = (uint32_t)(index + 1) * UINT32_C(0x9E3779B1);
  tag = (tag ^ tag >> 15) * UINT32_C(0x85EBCA6B);
  return tag ^ tag >> 13;
}

static inline unsigned hmpolar_parity(uint32_t word) {
#if defined(__GNUC__) && defined(__x86_64__)
  return (unsigned)__builtin_parity(word);
#else
  word ^= word >> 16;
  word ^= word >> 8;
  word ^= word >> 4;
  return 0x6996u >> (word & 15) & 1;
#endif
}

#ifdef HMPOLAR_ENGINE_MARK
#define HMPOLAR_CONVOLUTION(code) 0u
#define HMPOLAR_WHOLE_LIST(code) 0
#else
#define HMPOLAR_CONVOLUTION(code) ((code)->convolution)
#define HMPOLAR_WHOLE_LIST(code) ((code)->whole_list)
#endif

// A convolution takes the place of the tags, as in Arikan's PAC codes. The history is then a shift
// register of its inputs, which are 0 at frozen indices, and every index adds this.
static inline unsigned hmpolar_convolved(uint32_t convolution, uint32_t history) {
  return convolution ? hmpolar_parity(history & convolution >> 1) : 0;
}

// What a frozen index adds. Advances the history.
static inline unsigned hmpolar_pass_frozen(uint32_t convolution, uint32_t tag, uint32_t* history) {
  const unsigned bit = hmpolar_parity(*history & (convolution ? convolution >> 1 : tag));
  if (convolution) *history <<= 1;
  return bit;
}

// The history after an information index that carries this bit.
static inline uint32_t hmpolar_remember(uint32_t convolution, uint32_t tag, uint32_t history,
                                        unsigned bit) {
  return convolution ? history << 1 | bit : history ^ tag * bit;
}

// The place of the lowest one in a word that is not zero.
static inline unsigned hmpolar_lowest(uint32_t word) {
#if defined(__GNUC__)
  return (unsigned)__builtin_ctzl(word);
#else
  unsigned place = 0;
  while (!(word >> place & 1)) ++place;
  return place;
#endif
}

// Counts with the bits in reverse order, below a power of two: from the reversal of `count` to
// that of the next number.
static inline size_t hmpolar_next_reversed(size_t reversed, size_t count, size_t size) {
  return reversed ^ (size - (size / 2 >> hmpolar_lowest((uint32_t)count + 1)));
}

static inline unsigned hmpolar_bit(const uint8_t* bytes, size_t place) {
  return bytes[place / 8] >> (7 - place % 8) & 1;
}

static inline void hmpolar_add_bit(uint8_t* bytes, size_t place, unsigned bit) {
  bytes[place / 8] ^= (uint8_t)(bit << (7 - place % 8));
}

// The polar transform of the eight positions of a byte. It is its own inverse.
static inline uint8_t hmpolar_transform_byte(unsigned byte) {
  byte ^= byte << 1 & 0xAA;
  byte ^= byte << 2 & 0xCC;
  return (uint8_t)(byte ^ byte << 4);
}

// The codeword of a message, of which the first `bytes` are given and the rest is zero. They
// may overlap if those bytes hold no more than `message_bits`.
void hmpolar_codeword(const hmpolar_code* code, const uint8_t* message, size_t bytes,
                      uint8_t* codeword);

// The message and the syndrome of a block, which is overwritten.
void hmpolar_split(const hmpolar_code* code, uint8_t* block, uint8_t* message, uint8_t* syndrome);

// Whether one wrong byte or two flipped bits have the frozen bits of the syndrome `wanted`. If so,
// they are in `noise`. `memory` has hmpolar_light_bytes, aligned for 32-bit words.
int hmpolar_light(const hmpolar_code* code, const uint8_t* wanted, uint8_t* noise, void* memory);
size_t hmpolar_light_bytes(const hmpolar_code* code);

// Hard bits need less working memory than bits with side information do.
size_t hmpolar_memory_bytes(const hmpolar_code* code, int with_side);

// Changes `block` to the likely one with this syndrome, or with a zero one if that is null, and
// returns as hmpolar_decode does. `side` is null, or has a byte for each bit. The block's message
// is left at the start of the workspace. After a loss both are the best guess.
int hmpolar_correct(const hmpolar_code* code, uint8_t* block, const uint8_t* syndrome,
                    const uint8_t* side, void* workspace);

#ifdef __cplusplus
}
#endif

#endif
