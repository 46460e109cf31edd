// The check, which sees a limited number of candidates.
#include "packet_decoder.h"

static int fits_increment(hmpc_decoder* decoder) {
  const hmpc_code* code = &decoder->code;
  if (!hmpc_spend(decoder, syndrome_work(code, code->bits) + 2000)) return 0;
  hmpc_gather(code, decoder->trial, decoder->scratch);
  hmpc_syndrome(code, decoder->scratch, code->message);
  for (uint32_t place = 0, index = code->indices; place < increment_check_bits(code);) {
    if (!index_bit(code->message, --index)) continue;
    if (index_bit(decoder->scratch, index) != air_bit(decoder->increment, place++)) return 0;
  }
  return 1;
}

void hmpc_try(hmpc_decoder* decoder) {
  const hmpc_code* code = &decoder->code;
  const uint32_t work = check_work(code) + 15 * code->bytes + 25 * HMPC_CANDIDATES;
  if (!may_try(decoder) || !hmpc_spend(decoder, work)) return;
  for (uint32_t at = 0; at < code->bytes; ++at) decoder->trial[at] ^= decoder->received[at];
  const uint64_t residue = hmpc_residue(code, decoder->trial);
  if (!residue && (!decoder->increment || fits_increment(decoder))) {
    decoder->status = HMPC_FOUND;
    return;
  }
  // Later stages find many of the same patterns again, which gives them no further chance.
  const uint32_t fingerprint = (uint32_t)(residue >> 32);
  for (uint32_t at = 0; residue && at < decoder->seen_count; ++at) {
    if (decoder->seen[at] == fingerprint) return;
  }
  if (decoder->seen_count < HMPC_CANDIDATES) decoder->seen[decoder->seen_count++] = fingerprint;
  --decoder->tries;
}
