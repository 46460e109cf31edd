// The code's linear maps. A device that only sends needs no other file of the engine.
#include <string.h>

#include "hmpolar_engine.h"

// An exported code refers to this, so its tables cannot be linked with another version's engine.
#ifdef HMPOLAR_ENGINE_MARK
const uint8_t HMPOLAR_ENGINE_MARK = 0;
#endif

static size_t bytes_for(size_t bits) { return (bits + 7) / 8; }

// Arikan's transform in place, which is its own inverse. Bits beyond the block count as zeros.
static void transform(const hmpolar_code* code, uint8_t* block) {
  const size_t bytes = code->packet_bytes;
  block[bytes - 1] &= (uint8_t)(0xFF << (8 * bytes - code->length));
  for (size_t i = 0; i < bytes; ++i) block[i] = hmpolar_transform_byte(block[i]);
  for (size_t half = 1; half < bytes; half *= 2) {
    for (size_t start = half; start < bytes; start += 2 * half) {
      const size_t stop = start + half < bytes ? start + half : bytes;
      for (size_t i = start; i < stop; ++i) block[i - half] ^= block[i];
    }
  }
}

// Adds to check bit k the inner product of the data with the key from its byte k on.
static void add_hash(const hmpolar_code* code, const uint8_t* data, size_t bytes,
                     const uint8_t* key, uint8_t* checks) {
  for (size_t k = 0; k < code->check_bits; ++k) {
    uint32_t sum = 0, left, right;
    size_t i = 0;
    for (; i + 4 <= bytes; i += 4) {
      memcpy(&left, data + i, 4);
      memcpy(&right, key + k + i, 4);
      sum ^= left & right;
    }
    for (; i < bytes; ++i) sum ^= data[i] & key[k + i];
    hmpolar_add_bit(checks, k, hmpolar_parity(sum));
  }
}

static inline void put_bit(uint8_t* bytes, size_t place, unsigned bit) {
  hmpolar_add_bit(bytes, place, bit ^ hmpolar_bit(bytes, place));
}

// How many of the block's places have an earlier index than this one. Of the places that agree
// with it in their lowest bits, those whose next bit is 0 come first.
static size_t rank_of(size_t place, size_t length) {
  size_t rank = 0;
  for (; place; place /= 2) {
    const size_t evens = (length + 1) / 2;
    rank += place % 2 * evens;
    length = place % 2 ? length - evens : evens;
  }
  return rank;
}

// Moves each bit from its rank to its place. Each cycle is turned once, from its lowest place.
static void move_to_places(uint8_t* block, size_t length) {
  for (size_t first = 0; first < length; ++first) {
    size_t place = rank_of(first, length), next;
    while (place > first) place = rank_of(place, length);
    if (place < first) continue;
    const unsigned bit = hmpolar_bit(block, first);
    for (; (next = rank_of(place, length)) != first; place = next) {
      put_bit(block, place, hmpolar_bit(block, next));
    }
    put_bit(block, place, bit);
  }
}

// The first information indices hold the check, and the others the message.
void hmpolar_codeword(const hmpolar_code* code, const uint8_t* message, size_t bytes,
                      uint8_t* codeword) {
  const size_t size = (size_t)1 << code->levels, check_bits = code->check_bits;
  const uintptr_t from = (uintptr_t)message, to = (uintptr_t)codeword;
  const int in_place = from < to + code->packet_bytes && to < from + bytes;
  uint8_t checks[(HMPOLAR_MOST_CHECK_BITS + 7) / 8] = {0};
  const uint32_t convolution = HMPOLAR_CONVOLUTION(code);
  uint32_t history = 0;
  add_hash(code, message, bytes, code->key, checks);
  if (in_place) {
    // Written in the order of their indices, the bits never overtake a message at the end.
    message = (const uint8_t*)memmove(codeword + code->packet_bytes - bytes, message, bytes);
  } else {
    memset(codeword, 0, code->packet_bytes);
  }
  for (size_t index = 0, place = 0, rank = 0, taken = 0; index < size; ++index) {
    const unsigned role = hmpolar_role(code, index);
    unsigned bit = 0;
    if (role == HMPOLAR_FROZEN) {
      bit = hmpolar_pass_frozen(convolution, hmpolar_tag(index), &history);
    } else if (role) {
      if (taken < check_bits) {
        bit = hmpolar_bit(checks, taken);
      } else if (taken - check_bits < 8 * bytes) {
        bit = hmpolar_bit(message, taken - check_bits);
      }
      const unsigned added = hmpolar_convolved(convolution, history);
      history = hmpolar_remember(convolution, hmpolar_tag(index), history, bit);
      bit ^= added;
      ++taken;
    }
    if (role && in_place) {
      put_bit(codeword, rank++, bit);
    } else if (role) {
      hmpolar_add_bit(codeword, place, bit);
    }
    place = hmpolar_next_reversed(place, index, size);
  }
  if (in_place) move_to_places(codeword, code->length);
  transform(code, codeword);
}

// Appends bits to a string, and writes each byte once it is whole.
typedef struct {
  uint8_t* next;
  unsigned waiting;  // a 1, and then the bits of the unfinished byte
} writer;

static inline void append(writer* w, unsigned bit) {
  w->waiting = 2 * w->waiting + bit;
  if (w->waiting < 256) return;
  *w->next++ = (uint8_t)w->waiting;
  w->waiting = 1;
}

static inline void flush(writer w) {
  while (w.waiting != 1) append(&w, 0);
}

// The syndrome is the frozen bits, and then the check less a hash of the message and those bits.
void hmpolar_split(const hmpolar_code* code, uint8_t* block, uint8_t* message, uint8_t* syndrome) {
  const size_t size = (size_t)1 << code->levels, check_bits = code->check_bits;
  const size_t message_bytes = bytes_for(code->message_bits);
  uint8_t checks[(HMPOLAR_MOST_CHECK_BITS + 7) / 8] = {0};
  const uint32_t convolution = HMPOLAR_CONVOLUTION(code);
  uint32_t history = 0;
  const uint8_t* const roles = code->roles;
  writer to_syndrome = {syndrome, 1}, to_message = {message, 1};
  transform(code, block);
  for (size_t first = 0, start = 0, taken = 0; first < size; first += 4) {
    // Four indices in a row lie at the same place in the block's quarters.
    const size_t quarters[4] = {0, size / 2, size / 4, size / 4 * 3};
    const unsigned four = roles[first / 4];
    for (size_t i = 0; i < 4; ++i) {
      const uint32_t tag = hmpolar_tag(first + i);
      if (four >> i & HMPOLAR_FROZEN) {
        append(&to_syndrome, hmpolar_bit(block, start + quarters[i]) ^
                                 hmpolar_pass_frozen(convolution, tag, &history));
      } else if (four >> i & HMPOLAR_INFORMATION) {
        const unsigned bit =
            hmpolar_bit(block, start + quarters[i]) ^ hmpolar_convolved(convolution, history);
        history = hmpolar_remember(convolution, tag, history, bit);
        if (taken < check_bits) {
          hmpolar_add_bit(checks, taken++, bit);
        } else {
          append(&to_message, bit);
        }
      }
    }
    start = hmpolar_next_reversed(start, first / 4, size / 4);
  }
  flush(to_message);
  flush(to_syndrome);
  add_hash(code, message, message_bytes, code->key, checks);
  add_hash(code, syndrome, bytes_for(code->frozen_bits), code->key + message_bytes, checks);
  for (size_t k = 0; k < check_bits; ++k) append(&to_syndrome, hmpolar_bit(checks, k));
  flush(to_syndrome);
}

int hmpolar_encode(const hmpolar_code* code, const uint8_t* payload, uint8_t* packet) {
  if (!code || !payload || !packet) return HMPOLAR_BAD_ARGUMENT;
  hmpolar_codeword(code, payload, code->payload_bytes, packet);
  for (size_t i = 0; i < code->packet_bytes; ++i) packet[i] ^= code->mask[i];
  return 0;
}

int hmpolar_syndrome(const hmpolar_code* code, const uint8_t* block, uint8_t* syndrome,
                     void* workspace) {
  if (!code || !block || !syndrome || !workspace) return HMPOLAR_BAD_ARGUMENT;
  uint8_t* const copy = (uint8_t*)workspace;
  memcpy(copy, block, code->packet_bytes);
  hmpolar_split(code, copy, copy + code->packet_bytes, syndrome);
  return 0;
}
