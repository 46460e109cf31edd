// Syndrome decoding of light patterns: one wrong byte, or two flipped bits. It needs no model.
#include <string.h>

#include "hmpolar_engine.h"

enum { BUCKETS = 256, TAG_BITS = 32 };

// A *digest* is a linear hash of frozen bits. Each place has that of an error there.
typedef struct {
  const hmpolar_code* code;
  const uint8_t* wanted;
  uint8_t *noise, *scratch;
  uint32_t target, *digests;
  uint16_t *heads, *links;  // chains of places with like digests, counted from 1
  size_t places;
} lookup;

static uint32_t digest_of(size_t index) { return hmpolar_tag(HMPOLAR_LIGHT_LENGTH + index); }

// The transpose of hmpolar_split. With a `shift` of 3 the places are bytes, since the first eighth
// of the indices depends on nothing but the bytes' parities.
static void tabulate(lookup* t, unsigned shift) {
  const size_t size = (size_t)1 << (t->code->levels - shift);
  uint32_t later[TAG_BITS] = {0};  // what each bit of the history adds to the digest
  t->places = ((size_t)(t->code->length - 1) >> shift) + 1;
  t->target = 0;
  for (size_t index = 0, taken = 0; index < size; ++index) {
    if (hmpolar_role(t->code, index) != HMPOLAR_FROZEN) continue;
    t->target ^= digest_of(index) * hmpolar_bit(t->wanted, taken++);
  }
  for (size_t step = 0, reversed = 0; step < size; ++step) {
    const size_t index = size - 1 - step;
    const unsigned role = hmpolar_role(t->code, index);
    const uint32_t tag = hmpolar_tag(index);
    uint32_t digest = 0;
    if (role == HMPOLAR_FROZEN) {
      digest = digest_of(index);
      for (unsigned k = 0; k < TAG_BITS; ++k) later[k] ^= digest & (0 - (tag >> k & 1));
    } else if (role) {
      for (unsigned k = 0; k < TAG_BITS; ++k) digest ^= later[k] & (0 - (tag >> k & 1));
    }
    if (role) t->digests[size - 1 - reversed] = digest;
    reversed = hmpolar_next_reversed(reversed, step, size);
  }
  for (size_t half = 1; half < t->places; half *= 2) {
    for (size_t i = half; i < t->places; i = (i + 1) | half) t->digests[i] ^= t->digests[i - half];
  }
}

// Whether a byte's worth of errors at each of two places gives the wanted frozen bits.
static int explains(const lookup* t, size_t first, unsigned mask, size_t second, unsigned other) {
  const size_t bytes = t->code->packet_bytes;
  uint8_t* const syndrome = t->scratch + 2 * bytes;
  memset(t->noise, 0, bytes);
  t->noise[first] = (uint8_t)mask;
  t->noise[second] ^= (uint8_t)other;
  memcpy(t->scratch, t->noise, bytes);
  hmpolar_split(t->code, t->scratch, t->scratch + bytes, syndrome);
  for (size_t i = 0; i < t->code->frozen_bits; ++i) {
    if (hmpolar_bit(syndrome, i) != hmpolar_bit(t->wanted, i)) return 0;
  }
  return 1;
}

// Whether the digests of one or two places add up to the target. Those of bits are confirmed.
static int find_pair(const lookup* t, int of_bits) {
  memset(t->heads, 0, BUCKETS * sizeof *t->heads);
  for (size_t i = 0; i < t->places; ++i) {
    const uint32_t rest = t->target ^ t->digests[i];
    if (!rest && (!of_bits || explains(t, i / 8, 128u >> i % 8, 0, 0))) return 1;
    for (size_t link = t->heads[rest % BUCKETS]; link; link = t->links[link - 1]) {
      const size_t j = link - 1;
      if (t->digests[j] != rest) continue;
      if (!of_bits || explains(t, i / 8, 128u >> i % 8, j / 8, 128u >> j % 8)) return 1;
    }
    t->links[i] = t->heads[t->digests[i] % BUCKETS];
    t->heads[t->digests[i] % BUCKETS] = (uint16_t)(i + 1);
  }
  return 0;
}

// Tries each byte's values in the order of a Gray code.
static int find_byte(const lookup* t) {
  for (size_t start = 0; start < t->places; start += 8) {
    const size_t bits = t->places - start < 8 ? t->places - start : 8;
    uint32_t rest = t->target;
    for (unsigned step = 1, mask = 0; step < 1u << bits; ++step) {
      const unsigned bit = hmpolar_lowest(step);
      mask ^= 128u >> bit;
      rest ^= t->digests[start + bit];
      if (!rest && explains(t, start / 8, mask, 0, 0)) return 1;
    }
  }
  return 0;
}

size_t hmpolar_light_bytes(const hmpolar_code* code) {
  if (code->length > HMPOLAR_LIGHT_LENGTH || code->frozen_bits < HMPOLAR_LIGHT_FROZEN) return 0;
  return code->length * sizeof(uint32_t) + (code->length + (size_t)BUCKETS) * sizeof(uint16_t) +
         3 * (size_t)code->packet_bytes;
}

int hmpolar_light(const hmpolar_code* code, const uint8_t* wanted, uint8_t* noise, void* memory) {
  lookup t;
  if (!hmpolar_light_bytes(code)) return 0;
  t.code = code;
  t.wanted = wanted;
  t.noise = noise;
  t.digests = (uint32_t*)memory;
  t.links = (uint16_t*)(t.digests + code->length);
  t.heads = t.links + code->length;
  t.scratch = (uint8_t*)(t.heads + BUCKETS);
  // A light pattern changes the parities of at most two bytes, which rules out most noise cheaply.
  tabulate(&t, 3);
  if (t.target && !find_pair(&t, 0)) return 0;
  tabulate(&t, 0);
  return find_pair(&t, 1) || find_byte(&t);
}
