// Light damage is found by algebra, whatever the model says: a flipped bit, a wrong byte, or two
// flipped bits. The CRC locates it, and the frozen bits then confirm it.
#include "packet_decoder.h"

// A narrower CRC would point at a wrong byte nearly everywhere.
enum { FIELD_DEGREE = HMPC_BCH_WIDTH / 2, LEAST_WIDTH = 16 };

// The most wrong bits that are accepted: anywhere, and within one byte.
typedef struct reach {
  uint32_t bits, bits_in_byte;
} reach;

HMPC_INLINE uint32_t times_alpha(uint32_t element) {
  return element << 1 ^ (element >> (FIELD_DEGREE - 1)) * HMPC_BCH_FIELD;
}

HMPC_INLINE uint32_t over_alpha(uint32_t element) {
  return (element ^ (element & 1) * HMPC_BCH_FIELD) >> 1;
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
static void confirm(hmpc_decoder* decoder, reach most) {
  const hmpc_code* code = &decoder->code;
  const uint32_t work = 2 * check_work(code) + syndrome_work(code, 2 * code->frozen_count);
  if (!hmpc_spend(decoder, work) || hmpc_residue(code, decoder->trial)) return;
  hmpc_fill_frozen(code, decoder->trial, decoder->scratch);
  uint32_t bits = 0, bytes = 0;
  for (uint32_t at = 0; at < code->bytes && (bits <= 2 || bytes <= 1); ++at) {
    const uint32_t wrong = (uint32_t)(decoder->trial[at] ^ decoder->received[at]);
    if (wrong) bits += ones_in_byte(wrong), ++bytes;
  }
  if (bits <= (bytes == 1 ? most.bits_in_byte : most.bits)) decoder->status = HMPC_FOUND;
}

// A flipped bit `k` places before a BCH code's end adds X = alpha^k to S1, and X^3 to S3. So two of
// them are the roots of S1 X + (S1^3 + S3) / X = S1^2.
static void search_pairs(hmpc_decoder* decoder, uint64_t residue, reach most) {
  const hmpc_code* code = &decoder->code;
  uint32_t s1 = 0, s3 = 0;
  for (uint32_t bit = 0; bit < code->check_width; ++bit, residue <<= 1) {
    s1 = times_alpha(s1) ^ (uint32_t)(residue >> 63);
    s3 = times_alpha(times_alpha(times_alpha(s3))) ^ (uint32_t)(residue >> 63);
  }
  const uint32_t square = multiply(s1, s1);
  uint32_t rising = s1, falling = multiply(square, s1) ^ s3, missing = 2;
  if (!s1 || !falling) return;
  start_trial(decoder);
  for (uint32_t position = code->bits - code->frozen_count; position-- && missing;) {
    if ((rising ^ falling) == square) add_air_bit(decoder->trial, position, 1), --missing;
    rising = times_alpha(rising);
    falling = over_alpha(falling);
  }
  if (!missing) confirm(decoder, most);
}

// Divided by x often enough, the residue of a wrong byte is that byte.
static void search_bytes(hmpc_decoder* decoder, uint64_t residue, reach most) {
  const hmpc_code* code = &decoder->code;
  const uint32_t spare = 64 - code->check_width;
  // What dividing by x^4 makes of each lowest four bits.
  uint64_t quotients[16] = {0}, rest = residue >> spare;
  quotients[8] = (code->polynomial >> 1 | UINT64_C(1) << 63) >> spare;
  for (uint32_t bit = 4; bit; bit /= 2) {
    quotients[bit] = quotients[2 * bit] >> 1 ^ quotients[quotients[2 * bit] & 1 ? 8 : 0];
  }
  for (uint32_t bits = 3; bits < 16; ++bits) {
    quotients[bits] = quotients[bits & (bits - 1)] ^ quotients[bits & (0 - bits)];
  }
  uint32_t end = code->bits - code->frozen_count;
  while (end && decoder->status == HMPC_SEARCHING) {
    const uint32_t at = (end - 1) / 8, width = end - 8 * at;
    if (rest < HMPC_ONE << width) {
      start_trial(decoder);
      decoder->trial[at] ^= (uint8_t)((uint32_t)rest << (8 - width));
      confirm(decoder, most);
    }
    for (; end % 4; --end) rest = rest >> 1 ^ quotients[rest & 1 ? 8 : 0];
    for (; end > 8 * at; end -= 4) rest = rest >> 4 ^ quotients[rest & 15];
  }
}

// In effect, a search shows the check every pattern of its kind that fits the frozen bits, so those
// count as candidates. Of the patterns in the last column far more fit, if the errors are few and
// there too, as is so a quarter of the time at most.
static int afford(hmpc_decoder* decoder, uint32_t patterns, uint32_t in_last_column,
                  uint32_t allowed) {
  const hmpc_code* code = &decoder->code;
  const uint32_t fitting = (patterns >> min32(code->frozen_count, 31)) +
                           (in_last_column >> min32(code->frozen_in[code->columns - 1] + 1, 31));
  if (fitting > allowed) return 0;
  decoder->tries -= fitting;
  return 1;
}

void hmpc_search_light(hmpc_decoder* decoder, uint64_t residue, uint32_t allowed) {
  const hmpc_code* code = &decoder->code;
  const uint32_t bits = code->bits, pairs = bits * bits / 2, before = decoder->tries;
  reach most = {1, 8};
  if (code->check_width < LEAST_WIDTH) return;
  if (!afford(decoder, 255 * code->bytes, 2 * bits, allowed)) {
    if (!afford(decoder, bits, bits / 2, allowed)) return;
    most.bits_in_byte = 1;
  } else if (has_bch_check(code) &&
             afford(decoder, pairs, pairs / 8, (allowed - (before - decoder->tries)) / 2)) {
    most.bits = 2;
  }
  if (!hmpc_spend(decoder, 5000 + (most.bits == 2 ? 45 : 15) * bits)) return;
  if (most.bits == 2) search_pairs(decoder, residue, most);
  search_bytes(decoder, residue, most);
}
