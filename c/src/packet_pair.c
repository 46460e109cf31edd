// Two copies whose bursts do not touch. Each stretch in which they differ is then wholly wrong in
// one of them, so it is a single unknown however long it is, which the lists cannot exploit.
#include "packet_decoder.h"

enum { MAX_STRETCHES = 48 };

// The end of the stretch that starts at or after `start`: before `gap` equal bits in a row.
// It is `start` if there is none.
static uint32_t stretch_end(const hmpc_code* code, const uint8_t* differ, uint32_t start,
                            uint32_t gap) {
  uint32_t end = start;
  for (uint32_t at = start; at < code->bits && (end == start || at - end < gap); ++at) {
    if (air_bit(differ, at)) end = at + 1;
  }
  return end;
}

// Puts the chosen stretches in `trial`, and counts all of them, up to one too many.
static uint32_t place_stretches(hmpc_decoder* decoder, const uint8_t* differ, uint32_t gap,
                                uint64_t chosen) {
  const hmpc_code* code = &decoder->code;
  uint32_t count = 0;
  if (!hmpc_spend(decoder, 4000 + 60 * code->bits)) return 0;
  memset(decoder->trial, 0, (size_t)code->bytes + 1);
  for (uint32_t at = 0; count <= MAX_STRETCHES; ++count, chosen >>= 1) {
    const uint32_t end = stretch_end(code, differ, at, gap);
    if (end == at) break;
    for (; chosen & 1 && at < end; ++at) add_air_bit(decoder->trial, at, air_bit(differ, at));
    at = end;
  }
  return count;
}

// A linear digest of a syndrome.
static uint64_t fold(const hmpc_code* code, const uint32_t* words) {
  uint64_t digest = 0;
  for (uint32_t at = 0; at < code->words; ++at) {
    digest ^= words[at];
    digest ^= digest << 13;
    digest ^= digest >> 7;
    digest ^= digest << 17;
  }
  return digest;
}

static uint64_t digest_of_trial(hmpc_decoder* decoder) {
  const hmpc_code* code = &decoder->code;
  const uint32_t work = syndrome_work(code, decoder->equations) + 60 * code->words;
  if (!hmpc_spend(decoder, work + 40 * MAX_STRETCHES)) return 0;
  hmpc_gather(code, decoder->trial, decoder->scratch);
  hmpc_syndrome(code, decoder->scratch, decoder->solving);
  return fold(code, decoder->scratch);
}

// A sum of stretches, and the digest of its syndrome.
typedef struct combination {
  uint64_t stretches, digest;
} combination;

// Each of the basis has the lowest one of its digest to itself among those after it.
static combination reduce(combination sum, const combination* basis, uint32_t count) {
  for (; count--; ++basis) {
    if (!(sum.digest & basis->digest & (0 - basis->digest))) continue;
    sum.stretches ^= basis->stretches;
    sum.digest ^= basis->digest;
  }
  return sum;
}

void hmpc_solve_pair(hmpc_decoder* decoder, const uint8_t* differ) {
  const uint32_t most = min32(MAX_STRETCHES, decoder->equations / 2);
  combination* basis =
      (combination*)(void*)(decoder->arena + ((0 - (uintptr_t)decoder->arena) & 7));
  uint32_t gap = 4, count;
  if (!most || !may_try(decoder)) return;
  while ((count = place_stretches(decoder, differ, gap, 0)) > most) gap *= 2;
  const uint64_t of_nothing = digest_of_trial(decoder);
  for (uint32_t at = 0; at < count; ++at) {
    combination own = {(uint64_t)1 << at, 0};
    place_stretches(decoder, differ, gap, own.stretches);
    own.digest = digest_of_trial(decoder) ^ of_nothing;
    if (decoder->status != HMPC_SEARCHING) return;
    basis[at] = reduce(own, basis, at);
  }
  if (!hmpc_spend(decoder, 60 * decoder->code.words + 40 * MAX_STRETCHES)) return;
  combination errors = {0, fold(&decoder->code, decoder->target)};
  errors = reduce(errors, basis, count);
  if (errors.digest) return;
  place_stretches(decoder, differ, gap, errors.stretches);
  hmpc_try(decoder);
}
