// The guarantee: one wrong byte or two flipped bits are found by algebra, whatever the model says.
// The CRC is a BCH code, which locates the damage before the frozen bits; those then confirm it.
#include "packet_decoder.h"

enum { FIELD_DEGREE = HMPC_BCH_WIDTH / 2, LEAST_EQUATIONS = 42 };

HMPC_INLINE uint32_t times_alpha(uint32_t element) {
  return element << 1 ^ (element >> (FIELD_DEGREE - 1)) * HMPC_BCH_FIELD;
}

static uint32_t multiply(uint32_t a, uint32_t b) {
  uint32_t product = 0;
  for (; b; b >>= 1, a = times_alpha(a)) product ^= b & 1 ? a : 0;
  return product;
}

static void start_trial(hmpc_decoder* decoder) {
  memcpy(decoder->trial, decoder->received, (size_t)decoder->code.bytes + 1);
}

// Accepts the packet in `trial` if, with its frozen bits made anew, it differs only lightly.
static void confirm(hmpc_decoder* decoder) {
  const hmpc_code* code = &decoder->code;
  const uint32_t work = 2 * check_work(code) + syndrome_work(code, 2 * code->frozen_count);
  if (!hmpc_spend(decoder, work) || hmpc_residue(code, decoder->trial)) return;
  hmpc_fill_frozen(code, decoder->trial, decoder->scratch);
  uint32_t bits = 0, bytes = 0;
  for (uint32_t at = 0; at < code->bytes && (bits <= 2 || bytes <= 1); ++at) {
    const uint32_t wrong = (uint32_t)(decoder->trial[at] ^ decoder->received[at]);
    if (wrong) bits += ones_in_byte(wrong), ++bytes;
  }
  if (bits <= 2 || bytes <= 1) decoder->status = HMPC_FOUND;
}

// A flipped bit `k` places before the CRC's end adds X = alpha^k to S1, and X^3 to S3. So one or
// two of them are the roots of S1 X^2 + S1^2 X + S1^3 + S3.
static void search_bits(hmpc_decoder* decoder, uint32_t remainder, uint32_t end) {
  uint32_t s1 = 0, s3 = 0;
  for (uint32_t bit = HMPC_BCH_WIDTH; bit--;) {
    s1 = times_alpha(s1) ^ (remainder >> bit & 1);
    s3 = times_alpha(times_alpha(times_alpha(s3))) ^ (remainder >> bit & 1);
  }
  if (!s1) return;
  uint32_t square = s1, linear = multiply(s1, s1);
  const uint32_t constant = multiply(linear, s1) ^ s3;
  uint32_t missing = constant ? 2 : 1;
  start_trial(decoder);
  for (uint32_t position = end; position-- && missing;) {
    if ((square ^ linear) == constant) add_air_bit(decoder->trial, position, 1), --missing;
    square = times_alpha(times_alpha(square));
    linear = times_alpha(linear);
  }
  if (!missing) confirm(decoder);
}

// Divided by x often enough, the remainder of a wrong byte is that byte.
static void search_bytes(hmpc_decoder* decoder, uint32_t remainder, uint32_t end) {
  while (end && decoder->status == HMPC_SEARCHING) {
    const uint32_t at = (end - 1) / 8, width = end - 8 * at;
    if (!(remainder >> width)) {
      start_trial(decoder);
      decoder->trial[at] ^= (uint8_t)(remainder << (8 - width));
      confirm(decoder);
    }
    for (; end > 8 * at; --end) {
      remainder = (remainder ^ ((0 - (remainder & 1)) & HMPC_BCH_GENERATOR)) >> 1;
    }
  }
}

void hmpc_search_light(hmpc_decoder* decoder, uint64_t residue) {
  const hmpc_code* code = &decoder->code;
  if (!has_bch_check(code) || code->frozen_count < LEAST_EQUATIONS) return;
  // In effect, this shows the check every light pattern that fits the frozen bits. Most fit by far
  // when four flipped bits all fall in the last column, as one set in 16 does.
  const uint32_t pairs = code->bits * code->bits / 8;
  const uint32_t fitting = pairs >> min32(code->frozen_in[code->columns - 1] + 4, 31);
  if (fitting >= decoder->tries) return;
  decoder->tries -= fitting;
  if (!hmpc_spend(decoder, 3000 + 45 * code->bits)) return;
  uint32_t remainder = 0;
  for (uint32_t bit = 0; bit < code->check_width; ++bit, residue <<= 1) {
    remainder = remainder << 1 | (uint32_t)(residue >> 63);
    if (remainder >> HMPC_BCH_WIDTH) remainder ^= HMPC_BCH_GENERATOR;
  }
  search_bits(decoder, remainder, code->bits - code->frozen_count);
  search_bytes(decoder, remainder, code->bits - code->frozen_count);
}
