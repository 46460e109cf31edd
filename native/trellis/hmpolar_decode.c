// Decoding a block: ever wider searches for its noise, until one passes the check.
#include "hmpolar_decoder.h"

// Most blocks are far easier than those that a code is sized for, so the first search is narrow.
// The one that reaches the code's list size has the last threshold, which drops next to nothing.
static const struct {
  uint16_t list_size, threshold_bits;
} SEARCHES[] = {{3, 4}, {10, 10}, {100, 18}, {1024, 36}};
enum { LAST_SEARCH = sizeof SEARCHES / sizeof *SEARCHES - 1 };

enum { ALIGNMENT = 16 };

// The blocks at the start of the workspace.
typedef struct {
  uint8_t *message, *block, *scratch, *syndrome;
} buffers;

// Hands out the workspace. Without one, it only counts.
typedef struct {
  uint8_t* start;
  size_t used;
} arena;

static void* take(arena* a, size_t count, size_t size) {
  void* const memory = a->start ? a->start + a->used : NULL;
  a->used += (count * size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
  return memory;
}

static buffers buffers_in(const hmpolar_code* code, void* workspace) {
  uint8_t* const start = (uint8_t*)workspace;
  const size_t bytes = code->packet_bytes;
  const buffers b = {start, start + bytes, start + 2 * bytes, start + 3 * bytes};
  return b;
}

// The size is the same on every machine: nothing here holds a pointer.
static size_t lay_out(decoder* d, const hmpolar_code* code, int with_side, void* workspace) {
  const size_t bytes = code->packet_bytes, paths = code->list_size;
  const size_t pair_bytes = pair_size(shape_of(code->states)) * sizeof(float);
  arena a = {(uint8_t*)workspace, 4 * bytes};
  if (workspace) a.used += (size_t)(0 - ((uintptr_t)workspace + a.used)) % ALIGNMENT;
  d->code = code;
  d->pair_size = pair_bytes / sizeof(float);
  d->wanted = (uint8_t*)take(&a, bytes, 1);
  const size_t origin = a.used;
  d->pairs = (float*)take(&a, 1, pair_bytes);
  d->spare = (float*)take(&a, 4 + 16, pair_bytes);
  d->prefixes = (uint8_t*)take(&a, paths, bytes);
  d->next_prefixes = (uint8_t*)take(&a, paths, bytes);
  for (unsigned depth = HMPOLAR_BYTE_DEPTH; depth + 2 <= code->levels; ++depth) {
    level* const at = d->levels + depth;
    at->stretches = ((size_t)(code->length - 1) >> depth) + 1;
    at->words = (((size_t)1 << (code->levels - depth)) + 31) / 32;
    // A byte has up to 128 prefixes. Of hard bits, only a last partial byte is not in the table.
    const size_t of_bytes = 256 + (paths < 128 ? paths : 128) * (with_side ? bytes : 1);
    const size_t pairs = depth == HMPOLAR_BYTE_DEPTH ? of_bytes : 1 + paths * at->stretches;
    at->pool = at->clean = (uint32_t)((a.used - origin) / sizeof(float));
    take(&a, pairs, pair_bytes);
    at->row = (at->stretches + 3) / 4 * 4;
    at->places = (uint32_t*)take(&a, paths * at->row, sizeof(uint32_t));
    at->fresh = (uint32_t*)take(&a, paths * at->words, sizeof(uint32_t));
    for (size_t child = 0; child < 2; ++child) {
      at->children[child].bits = (uint32_t*)take(&a, paths * at->words, sizeof(uint32_t));
      at->children[child].origins = (uint16_t*)take(&a, paths, sizeof(uint16_t));
    }
  }
  d->indices = (uint32_t*)take(&a, d->levels[HMPOLAR_BYTE_DEPTH].words, sizeof(uint32_t));
  d->metrics = (float*)take(&a, paths, sizeof(float));
  d->scores = (float*)take(&a, 16 * paths, sizeof(float));
  d->histories = (uint32_t*)take(&a, paths, sizeof(uint32_t));
  d->next_histories = (uint32_t*)take(&a, paths, sizeof(uint32_t));
  d->exponents = (int32_t*)take(&a, paths, sizeof(int32_t));
  d->offsets = (uint8_t*)take(&a, paths, 1);
  // The lookup of light patterns comes before the list, and borrows its memory.
  const size_t light = origin + hmpolar_light_bytes(code);
  return a.used > light ? a.used : light;
}

size_t hmpolar_memory_bytes(const hmpolar_code* code, int with_side) {
  decoder d;
  return lay_out(&d, code, with_side, NULL) + ALIGNMENT;
}

size_t hmpolar_workspace_bytes(const hmpolar_code* code) {
  return code ? hmpolar_memory_bytes(code, 0) : 0;
}

// A byte's indices are decided in bit-reversed order. This is its own inverse.
static uint8_t reordered(unsigned byte) {
  return (uint8_t)((byte & 0xA5) | (byte & 0x50) >> 3 | (byte & 0x0A) << 3);
}

// A byte of noise from its own transform.
static uint8_t noise_byte(unsigned prefix) { return hmpolar_transform_byte(reordered(prefix)); }

// Takes a path's noise off the block, if any is given, and says whether the syndrome then agrees.
// What is left of the syndrome is in the buffer.
static int passes(const hmpolar_code* code, const uint8_t* block, const uint8_t* prefixes,
                  const uint8_t* syndrome, buffers b) {
  unsigned difference = 0;
  for (size_t i = 0; i < code->packet_bytes; ++i) {
    b.scratch[i] = block[i] ^ (prefixes ? noise_byte(prefixes[i]) : 0);
  }
  hmpolar_split(code, b.scratch, b.message, b.syndrome);
  for (size_t i = 0; i < code->syndrome_bytes; ++i) {
    const size_t left = (size_t)code->frozen_bits + code->check_bits - 8 * i;
    if (syndrome) b.syndrome[i] ^= (uint8_t)(syndrome[i] & (left < 8 ? 0xFF00u >> left : 0xFFu));
    difference |= b.syndrome[i];
  }
  return !difference;
}

// The noise of the likeliest path that has not been taken yet.
static const uint8_t* take_best(decoder* d) {
  size_t best = 0;
  for (size_t path = 1; path < d->paths; ++path) {
    if (d->metrics[path] > d->metrics[best]) best = path;
  }
  d->metrics[best] = 0;
  return d->prefixes + best * d->code->packet_bytes;
}

// Changes the block, and counts the changes to bits that were not erased.
static int subtract(const decoder* d, const uint8_t* prefixes, uint8_t* block) {
  int corrected = 0;
  for (size_t i = 0; i < d->code->packet_bytes; ++i) {
    const uint8_t noise = noise_byte(prefixes[i]);
    block[i] ^= noise;
    for (size_t bit = 8 * i; noise && bit < 8 * i + 8 && bit < d->code->length; ++bit) {
      corrected += hmpolar_bit(&noise, bit % 8) && !(d->side && d->side[bit] == HMPOLAR_ERASED);
    }
  }
  return corrected;
}

int hmpolar_correct(const hmpolar_code* code, uint8_t* block, const uint8_t* syndrome,
                    const uint8_t* side, void* workspace) {
  const buffers b = buffers_in(code, workspace);
  // Erased bits start as pseudo-random ones. Were they zeros, a decoder that knows nothing would
  // find the zero codeword, which passes every linear check.
  for (size_t i = 0; side && i < code->length; ++i) {
    if (side[i] != HMPOLAR_ERASED) continue;
    hmpolar_add_bit(block, i, hmpolar_bit(block, i) ^ hmpolar_bit(code->mask, i));
  }
  const int whole = HMPOLAR_WHOLE_LIST(code);
  if (passes(code, block, NULL, syndrome, b) && !whole) return 0;

  decoder d;
  lay_out(&d, code, side != NULL, workspace);
  d.side = side;
  memcpy(d.wanted, b.syndrome, code->syndrome_bytes);
  const int light = !whole && hmpolar_light(code, d.wanted, b.scratch, d.pairs);
  if (light) {
    // As a path's prefixes: `noise_byte` undoes the transform and the reversal.
    for (size_t i = 0; i < code->packet_bytes; ++i) {
      d.prefixes[i] = reordered(hmpolar_transform_byte(b.scratch[i]));
    }
    if (passes(code, block, d.prefixes, syndrome, b)) return subtract(&d, d.prefixes, block);
  }
  fill_padding(shape_of(code->states), d.pairs);
  hmpolar_tabulate(&d);
  for (size_t search = whole ? (size_t)LAST_SEARCH : 0;; ++search) {
    const size_t most = code->list_size, planned = SEARCHES[search].list_size;
    const int is_last = planned >= most || search == LAST_SEARCH;
    const uint32_t threshold_bits = SEARCHES[is_last ? (size_t)LAST_SEARCH : search].threshold_bits;
    d.list_size = planned < most ? planned : most;
    d.threshold = float_of((127 - (most == 1 ? 1 : threshold_bits)) << 23);
    hmpolar_search(&d);
    const uint8_t* const best = take_best(&d);
    // The block as it came was one candidate, and so were a light pattern and each earlier search.
    const size_t tries = whole     ? most
                         : is_last ? HMPOLAR_CANDIDATES - 1 - (size_t)light - search
                                   : 1;
    for (size_t i = 0; i < tries && i < d.paths; ++i) {
      const uint8_t* const noise = i ? take_best(&d) : best;
      if (passes(code, block, noise, syndrome, b)) return subtract(&d, noise, block);
    }
    if (is_last) {
      subtract(&d, best, block);
      passes(code, block, NULL, syndrome, b);
      return HMPOLAR_LOST;
    }
  }
}

int hmpolar_decode(const hmpolar_code* code, const uint8_t* packet, uint8_t* payload,
                   void* workspace) {
  if (!code || !code->leaves || !packet || !payload || !workspace) return HMPOLAR_BAD_ARGUMENT;
  const buffers b = buffers_in(code, workspace);
  for (size_t i = 0; i < code->packet_bytes; ++i) b.block[i] = packet[i] ^ code->mask[i];
  int corrected = hmpolar_correct(code, b.block, NULL, NULL, workspace);
  // The message's bits after the payload were sent as zeros.
  if (code->message_bits % 8 && b.message[code->payload_bytes]) corrected = HMPOLAR_LOST;
  if (corrected < 0) memset(b.message, 0, code->payload_bytes);
  memcpy(payload, b.message, code->payload_bytes);
  return corrected;
}

int hmpolar_reconcile(const hmpolar_code* code, const uint8_t* copy, const uint8_t* syndrome,
                      uint8_t* block, void* workspace) {
  if (!code || !code->leaves || !copy || !syndrome || !block || !workspace)
    return HMPOLAR_BAD_ARGUMENT;
  const buffers b = buffers_in(code, workspace);
  memcpy(b.block, copy, code->packet_bytes);
  b.block[code->packet_bytes - 1] &= (uint8_t)(0xFF << (8 * code->packet_bytes - code->length));
  const int corrected = hmpolar_correct(code, b.block, syndrome, NULL, workspace);
  if (corrected < 0) memset(b.block, 0, code->packet_bytes);
  memcpy(block, b.block, code->packet_bytes);
  return corrected;
}
