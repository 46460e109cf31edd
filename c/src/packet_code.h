// The code that both ends share, as docs/formats/packet.md specifies it.
//
// A bit has a *position* on the air and an *index* in the code. The indices fill a power of two,
// and each column is an aligned block of them: two of the smallest size, then one of each double.
#ifndef HMPOLAR_PACKET_CODE_H
#define HMPOLAR_PACKET_CODE_H

#include "hmpolar/packet.h"
#include "packet_bits.h"

#ifdef __cplusplus
extern "C" {
#endif

enum {
  HMPC_MAX_COLUMNS = 5,
  HMPC_SPARE_CHECK_BITS = 6,  // let the decoder test 64 candidates
  HMPC_RANKS = 384,
  // A BCH code that corrects two bits: its generator's degree, and its field's polynomial.
  HMPC_BCH_WIDTH = 22,
  HMPC_BCH_FIELD = 0x82D,
  HMPC_BCH_MAX_BYTES = 255
};
#define HMPC_BCH_GENERATOR UINT32_C(0x5D9327)

typedef struct hmpc_code {
  uint32_t bytes, payload_bytes;
  uint32_t bits, indices, words;  // on the air; with the shortened ones; of 32 indices
  uint32_t columns, check_bits, check_width, frozen_count, seed;
  uint64_t polynomial;  // the CRC's, without its leading term, in the highest bits
  uint32_t frozen_in[HMPC_MAX_COLUMNS];
  uint32_t *frozen, *message;  // masks of indices; a shortened one is in neither
  const uint16_t* positions;   // of each index, `bits` if shortened; null if not worked out
  int lsb_first;
} hmpc_code;

static inline uint32_t column_size(const hmpc_code* code, uint32_t column) {
  return code->indices >> (code->columns - column - (column == 0));
}

static inline uint32_t column_start(const hmpc_code* code, uint32_t column) {
  return column ? column_size(code, column) : 0;
}

static inline uint32_t column_of_index(const hmpc_code* code, uint32_t index) {
  uint32_t column = code->columns - 1;
  while (index < column_start(code, column)) --column;
  return column;
}

// The running hash of the message indices, from one word to the next.
static inline uint32_t next_hash(uint32_t hash) {
  hash ^= hash << 13;
  hash ^= hash >> 17;
  return hash ^ hash << 5;
}

// Which bits of the hash are added to an index.
static inline uint32_t index_key(uint32_t index) { return scramble(index + 1); }

// The polar transform of a word, in aligned blocks of `size` bits or of all 32.
static inline uint32_t transform_word(uint32_t word, uint32_t size) {
  if (size > 1) word ^= word >> 1 & (uint32_t)0x55555555;
  if (size > 2) word ^= word >> 2 & (uint32_t)0x33333333;
  if (size > 4) word ^= word >> 4 & (uint32_t)0x0F0F0F0F;
  if (size > 8) word ^= word >> 8 & (uint32_t)0x00FF00FF;
  if (size > 16) word ^= word >> 16;
  return word;
}

// The bytes that a bit for each index takes.
static inline uint32_t span_of(uint32_t packet_bytes) {
  uint32_t span = 4;
  while (span < packet_bytes) span *= 2;
  return span;
}

// packet_layout.c

// 0, or the error code of a setting that the two ends share.
int hmpc_check_settings(const hmpolar_codec* codec);

// Works out the code of a length. It takes two spans of `rest` for good, and borrows 768 bytes.
void hmpc_prepare(hmpc_code* code, const hmpolar_codec* codec, uint32_t packet_bytes,
                  uint8_t** rest);

// Fills `positions`, which has room for every index, and lets the code use it.
void hmpc_map(hmpc_code* code, uint16_t* positions);

// Moves the bits of `air`, which has a zero byte after the packet, to their indices. A code without
// `positions` moves only those of the message, and clears the others.
void hmpc_gather(const hmpc_code* code, const uint8_t* air, uint32_t* words);

// Adds the bits of the frozen indices to the end of the packet.
void hmpc_scatter_frozen(const hmpc_code* code, const uint32_t* words, uint8_t* air);

// An increment starts with this many bits that only check. They pay for an attempt at each length,
// and for the spare bits that the CRC had no room for.
static inline uint32_t increment_check_bits(const hmpc_code* code) {
  return highest_one(code->bytes) + 1 + code->check_bits + HMPC_SPARE_CHECK_BITS -
         code->check_width;
}

static inline int has_bch_check(const hmpc_code* code) {
  return code->check_width >= HMPC_BCH_WIDTH && code->bytes <= HMPC_BCH_MAX_BYTES;
}

// Tells `visit` the index of each of an increment's first `count` bits, in no particular order.
typedef void hmpc_visitor(void* context, uint32_t index, uint32_t place);
void hmpc_visit_increment(const hmpc_code* code, uint32_t count, uint16_t histogram[HMPC_RANKS],
                          hmpc_visitor* visit, void* context);

// packet_parity.c

// The polar transform of a block of `size` bits, at least 32. It is its own inverse.
void hmpc_transform(uint32_t* words, uint32_t size);

// Turns bits by index into their syndrome at the `wanted` indices, and zeros elsewhere.
void hmpc_syndrome(const hmpc_code* code, uint32_t* words, const uint32_t* wanted);

uint64_t hmpc_polynomial(const hmpc_code* code);

// The payload's CRC less the one that the packet carries, in the highest bits. 0 passes.
uint64_t hmpc_residue(const hmpc_code* code, const uint8_t* air);

// Writes the frozen bits after the CRC in `air`, and a zero byte. `words` is scratch.
void hmpc_fill_frozen(const hmpc_code* code, uint8_t* air, uint32_t* words);

// packet_encode.c and packet_evidence.c

// The calls of the public header, for a code that is already worked out and arguments that are
// already checked. The workspace may lack the code's own two spans.
int hmpc_encode(const hmpc_code* code, uint8_t* packet, uint8_t* workspace);
int hmpc_increment(const hmpc_code* code, const uint8_t* packet, uint8_t* increment,
                   uint32_t increment_bytes, uint8_t* workspace);
int hmpc_decode(const hmpc_code* code, const hmpolar_codec* codec, uint8_t* packet,
                const hmpolar_evidence* evidence, uint8_t* workspace);

#ifdef __cplusplus
}
#endif

#endif
