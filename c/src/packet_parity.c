// The code's equations: the polar transform, the dynamic frozen bits and the CRC.
#include "packet_code.h"

void hmpc_transform(uint32_t* words, uint32_t size) {
  const uint32_t count = size / 32;
  for (uint32_t at = 0; at < count; ++at) words[at] = transform_word(words[at], 32);
  for (uint32_t half = 1; half < count; half *= 2) {
    for (uint32_t* block = words; block < words + count; block += 2 * half) {
      for (uint32_t at = 0; at < half; ++at) block[at] ^= block[half + at];
    }
  }
}

static void transform_columns(const hmpc_code* code, uint32_t* words) {
  for (uint32_t column = 0; column < code->columns; ++column) {
    const uint32_t start = column_start(code, column), size = column_size(code, column);
    if (size >= 32) {
      hmpc_transform(words + start / 32, size);
    } else {
      *words ^= (*words ^ transform_word(*words, size)) & low_bits(size) << start;
    }
  }
}

void hmpc_syndrome(const hmpc_code* code, uint32_t* words, const uint32_t* wanted) {
  transform_columns(code, words);
  uint32_t hash = code->seed;
  for (uint32_t at = 0; at < code->words; ++at) {
    const uint32_t message = words[at] & code->message[at];
    uint32_t rest = wanted[at], syndrome = words[at] & rest;
    for (; rest; rest &= rest - 1) {
      const uint32_t bit = lowest_one(rest), earlier = message & ((HMPC_ONE << bit) - 1);
      syndrome ^= parity32((hash ^ earlier) & index_key(32 * at + bit)) << bit;
    }
    words[at] = syndrome;
    hash = next_hash(hash ^ message);
  }
}

// For each degree, the first primitive polynomial counting up from the golden ratio's bits.
static uint64_t primitive(uint32_t degree) {
  static const uint8_t kSteps[] = {0,  0,  0,  0,  2,  0,  2,  5,  9,  0,   3,  2,  0,
                                   11, 2,  12, 22, 25, 22, 18, 1,  18, 1,   16, 13, 18,
                                   1,  18, 23, 6,  8,  13, 12, 13, 12, 143, 23, 6};
  if (!degree) return 1;
  const uint64_t low = UINT64_C(0x9E3779B97F4A7C15) >> (64 - degree) | 1;
  return (uint64_t)1 << degree | (low + 2u * kSteps[degree - 1]);
}

uint64_t hmpc_polynomial(const hmpc_code* code) {
  uint64_t product = primitive(code->check_width);
  if (has_bch_check(code)) {
    const uint64_t cofactor = primitive(code->check_width - HMPC_BCH_WIDTH);
    product = 0;
    for (uint32_t bit = HMPC_BCH_WIDTH + 1; bit--;) {
      product = product << 1 ^ (HMPC_BCH_GENERATOR >> bit & 1 ? cofactor : 0);
    }
  }
  return product << (64 - code->check_width);
}

uint64_t hmpc_residue(const hmpc_code* code, const uint8_t* air) {
  uint64_t table[16];
  table[0] = 0;
  table[1] = code->polynomial;
  for (uint32_t nibble = 2; nibble < 16; ++nibble) {
    const uint64_t half = table[nibble / 2];
    table[nibble] = half << 1 ^ table[(half >> 63 ^ nibble) & 1];
  }
  const uint64_t width = UINT64_MAX << (64 - code->check_width);
  uint64_t crc = (uint64_t)(code->seed | (uint32_t)0x80000000) << 32 & width;
  for (uint32_t at = 0; at < code->payload_bytes; ++at) {
    crc ^= (uint64_t)air[at] << 56;
    crc = crc << 4 ^ table[crc >> 60];
    crc = crc << 4 ^ table[crc >> 60];
  }
  for (uint32_t at = 0; 8 * at < code->check_width; ++at) {
    crc ^= (uint64_t)air[code->payload_bytes + at] << (56 - 8 * at);
  }
  return crc & width;
}

void hmpc_fill_frozen(const hmpc_code* code, uint8_t* air, uint32_t* words) {
  const uint32_t end = code->bits - code->frozen_count;
  air[end / 8] = (uint8_t)(air[end / 8] & 0xFF00u >> end % 8);
  memset(air + end / 8 + 1, 0, (size_t)(code->bytes - end / 8));
  if (!code->frozen_count) return;
  // A frozen index's bit changes only frozen indices of the transform, which is its own inverse.
  // So the bits that cancel the syndrome are the syndrome's transform.
  hmpc_gather(code, air, words);
  hmpc_syndrome(code, words, code->frozen);
  transform_columns(code, words);
  hmpc_scatter_frozen(code, words, air);
}
