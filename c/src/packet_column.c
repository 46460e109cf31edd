// Successive cancellation list decoding of one column.
#include "packet_decoder.h"

typedef struct list {
  hmpc_decoder* decoder;
  hmpc_path* paths;
  uint32_t* errors;
  int8_t* llrs;
  uint32_t count, width, worst, words;
  uint32_t size;  // of the column
} list;

HMPC_INLINE uint32_t* errors_of(const list* self, uint32_t at) {
  return self->errors + at * self->words;
}

// Takes the same work for each path.
HMPC_APART int spend_each(const list* self, uint32_t work) {
  return hmpc_spend(self->decoder, 120 + self->count * work);
}

// Each level has a slot for every path, and the widest level comes first.
static inline int8_t* slot_at(const list* self, uint32_t level, uint32_t slot) {
  return self->llrs + self->width * 2 * (self->size - (HMPC_ONE << level)) + (slot << level);
}

static inline int8_t* llrs_of(const list* self, uint32_t at, uint32_t level) {
  return slot_at(self, level, self->paths[at].slot[level]);
}

// The loops over LLRs run upwards for vectors, and down to zero to spare a small core a register.
#if HMPC_SMALL_CORE
typedef int llr_word;
#define FOR_EACH(i, count) for (int32_t i = (int32_t)(count) - 1; i >= 0; --i)
#else
typedef int8_t llr_word;
#define FOR_EACH(i, count) for (uint32_t i = 0; i < (count); ++i)
#endif

// The smaller magnitude, with the product of the signs.
HMPC_APART void check_nodes(const int8_t* a, const int8_t* b, int8_t* child, uint32_t count) {
  FOR_EACH(i, count) {
    const llr_word first = a[i], second = b[i];
    const llr_word low = first < second ? first : second;
    const llr_word negated = (llr_word) - (first < second ? second : first);
    child[i] = (int8_t)(low > negated ? low : negated);
  }
}

HMPC_APART void descend_left(list* self, uint32_t level) {
  const uint32_t half = HMPC_ONE << level;
  if (!spend_each(self, 35 + 16 * half)) return;
  const int8_t* parents = slot_at(self, level + 1, 0);
  int8_t* child = slot_at(self, level, 0);
  for (uint32_t at = 0, count = self->count; at < count; ++at, child += half) {
    const int8_t* a = parents + 2 * half * self->paths[at].slot[level + 1];
    self->paths[at].slot[level] = (uint8_t)at;
    check_nodes(a, a + half, child, half);
  }
}

HMPC_INLINE int8_t add_llr(int8_t llr, int other) {
  const int sum = llr + other, most = HMPC_SHORTENED - 1;
#if HMPC_SMALL_CORE
  if (llr == HMPC_SHORTENED) return llr;
  return (int8_t)(sum > most ? most : sum + most < 0 ? -most : sum);
#else
  const int8_t clipped = (int8_t)(sum > most ? most : sum < -most ? -most : sum);
  return llr == HMPC_SHORTENED ? llr : clipped;
#endif
}

HMPC_APART void bit_nodes(const int8_t* a, const int8_t* b, int8_t* child, uint32_t count) {
  FOR_EACH(i, count) child[i] = add_llr(b[i], a[i]);
}

// The left child, at `start`, is decided. Errors are sparse, so its ones are put right afterwards.
HMPC_APART void descend_right(list* self, uint32_t level, uint32_t start) {
  const uint32_t half = HMPC_ONE << level, mask = low_bits(min32(half, 32));
  if (!spend_each(self, 95 + 15 * half)) return;
  const int8_t* parents = slot_at(self, level + 1, 0);
  int8_t* child = slot_at(self, level, 0);
  for (uint32_t at = 0, count = self->count; at < count; ++at, child += half) {
    const int8_t *a = parents + 2 * half * self->paths[at].slot[level + 1], *b = a + half;
    const uint32_t* left = errors_of(self, at) + start / 32;
    self->paths[at].slot[level] = (uint8_t)at;
    bit_nodes(a, b, child, half);
    uint32_t work = 0;
    for (uint32_t first = 0; first < half; first += 32) {
      for (uint32_t ones = *left++ >> start % 32 & mask; ones; ones &= ones - 1) {
        const uint32_t i = first + lowest_one(ones);
        child[i] = add_llr(b[i], -a[i]);
        work += 40;
      }
    }
    if (work && !hmpc_spend(self->decoder, work)) return;
  }
}

HMPC_APART void join_children(list* self, uint32_t level, uint32_t start) {
  const uint32_t half = HMPC_ONE << level;
  if (!spend_each(self, 50 + half / 2)) return;
  for (uint32_t at = 0; at < self->count; ++at) {
    uint32_t* words = errors_of(self, at) + start / 32;
    if (half < 32) *words ^= *words >> half & low_bits(half) << start % 32;
    for (uint32_t i = 0; i < half / 32; ++i) words[i] ^= words[half / 32 + i];
  }
}

HMPC_APART uint32_t negative_bits(const int8_t* llrs, uint32_t count) {
  uint32_t bits = 0;
#if HMPC_SMALL_CORE
  FOR_EACH(i, count) bits = 2 * bits + ((uint32_t)(uint8_t)llrs[i] >> 7);
#else
  int8_t any = 0;
  FOR_EACH(i, count) any = (int8_t)(any | llrs[i]);
  for (uint32_t i = 0; any < 0 && i < count; ++i) bits |= (uint32_t)(llrs[i] < 0) << i;
#endif
  return bits;
}

static inline void store_bits(uint32_t* errors, uint32_t start, uint32_t bits) {
  errors[start / 32] = (start % 32 ? errors[start / 32] : 0) | bits << start % 32;
}

HMPC_APART void find_worst(list* self) {
  uint32_t worst = 0, metric = 0;
  for (uint32_t at = 0; at < self->count; ++at) {
    if (self->paths[at].metric > metric) metric = self->paths[worst = at].metric;
  }
  self->worst = worst;
}

// A node of up to 32 indices that the equations fix.
HMPC_APART void decide_frozen(list* self, uint32_t level, uint32_t start) {
  const hmpc_decoder* decoder = self->decoder;
  const uint32_t size = HMPC_ONE << level, first = start % 32;
  const uint32_t target = decoder->target[start / 32], message = decoder->code.message[start / 32];
  for (uint32_t at = 0; at < self->count; ++at) {
    hmpc_path* own = self->paths + at;
    uint32_t bits = target >> first & low_bits(size);
    for (uint32_t i = 0; i < size; ++i) {
      bits ^= parity32((own->hash ^ own->word) & index_key(start + i)) << i;
      own->word |= (bits & HMPC_ONE << i) << first & message;
    }
    bits = transform_word(bits, size);
    store_bits(errors_of(self, at), start, bits);
    const int8_t* llrs = llrs_of(self, at, level);
    for (uint32_t i = 0; i < size; ++i) {
      const int against = bits >> i & 1 ? llrs[i] : -llrs[i];
      own->metric += (uint32_t)(against > 0 ? against : 0);
    }
  }
  find_worst(self);
}

// Going against an LLR of a magnitude below this would earn a path's copy a place in the list.
static inline uint32_t flipping_limit(const list* self, uint32_t at) {
  if (self->count < self->width) return HMPC_SHORTENED;
  return min32(self->paths[self->worst].metric - self->paths[at].metric, HMPC_SHORTENED);
}

HMPC_APART int any_below(const int8_t* llrs, uint32_t count, uint32_t limit) {
#if HMPC_SMALL_CORE
  FOR_EACH(i, count) {
    if (llrs[i] < (int)limit && llrs[i] + (int)limit > 0) return 1;
  }
  return 0;
#else
  uint8_t least = HMPC_SHORTENED;
  FOR_EACH(i, count) least = magnitude(llrs[i]) < least ? magnitude(llrs[i]) : least;
  return least < limit;
#endif
}

HMPC_APART int may_fork(const list* self, uint32_t level) {
  for (uint32_t at = 0; self->width > 1 && at < self->count; ++at) {
    const uint32_t limit = flipping_limit(self, at);
    if (limit && any_below(llrs_of(self, at, level), HMPC_ONE << level, limit)) return 1;
  }
  return 0;
}

// A node without equations, in which every path follows its LLRs.
HMPC_APART void decide_free(list* self, uint32_t level, uint32_t start) {
  const uint32_t size = HMPC_ONE << level;
  for (uint32_t at = 0; at < self->count; ++at) {
    hmpc_path* own = self->paths + at;
    const int8_t* llrs = llrs_of(self, at, level);
    if (size <= 32) {
      const uint32_t bits = negative_bits(llrs, size);
      store_bits(errors_of(self, at), start, bits);
      own->word |= transform_word(bits, size) << start % 32;
      continue;
    }
    uint32_t *words = errors_of(self, at) + start / 32, *indices = self->decoder->scratch;
    for (uint32_t i = 0; i < size / 32; ++i)
      indices[i] = words[i] = negative_bits(llrs + 32 * i, 32);
    hmpc_transform(indices, size);
    for (uint32_t i = 0; i + 1 < size / 32; ++i) own->hash = next_hash(own->hash ^ indices[i]);
    own->word = indices[size / 32 - 1];
  }
}

// Each path in turn offers a copy with this index flipped, which replaces the worst if it is
// better.
HMPC_APART void fork_paths(list* self, uint32_t index) {
  int8_t* llrs = slot_at(self, 0, 0);
  const uint32_t words = index / 32 + 1;
  for (uint32_t at = 0, count = self->count; at < count; ++at) {
    if (magnitude(llrs[at]) >= flipping_limit(self, at)) continue;
    const uint32_t work = 350 + 10 * self->width + 30 * words;
    if (!hmpc_spend(self->decoder, work)) return;
    const uint32_t copy = self->count < self->width ? self->count++ : self->worst;
    self->paths[copy] = self->paths[at];
    self->paths[copy].metric += magnitude(llrs[at]);
    self->paths[copy].word ^= HMPC_ONE << index % 32;
    memcpy(errors_of(self, copy), errors_of(self, at), (size_t)words * sizeof *self->errors);
    add_index_bit(errors_of(self, copy), index, 1);
    llrs[copy] = HMPC_SHORTENED;
    find_worst(self);
  }
}

// Decides a node at once if it can.
static int decide(list* self, uint32_t level, uint32_t start) {
  const uint32_t size = HMPC_ONE << level, all = low_bits(min32(size, 32));
  const uint32_t* solving = self->decoder->solving + start / 32;
  uint32_t any = *solving >> start % 32 & all;
  for (uint32_t i = 1; !any && i < size / 32; ++i) any = solving[i];
  if (size <= 32 && any == all) {
    if (!spend_each(self, 170 + 65 * size)) return 0;
    decide_frozen(self, level, start);
  } else if (!any && spend_each(self, 70 + 9 * size) && (size == 1 || !may_fork(self, level))) {
    if (!spend_each(self, (size == 1 ? 220 : 180) + 10 * size)) return 0;
    decide_free(self, level, start);
    if (size == 1) fork_paths(self, start);
  } else {
    return 0;
  }
  for (uint32_t at = 0; (start + size) % 32 == 0 && at < self->count; ++at) {
    hmpc_path* own = self->paths + at;
    own->hash = next_hash(own->hash ^ own->word);
    own->word = 0;
  }
  return 1;
}

static void decode_column(list* self, uint32_t start) {
  const uint32_t top = highest_one(self->size);
  uint32_t level = top;
  while (self->decoder->status == HMPC_SEARCHING) {
    if (!decide(self, level, start)) {
      if (level) descend_left(self, --level);
      continue;
    }
    for (; level < top && start >> level & 1; ++level) {
      start -= HMPC_ONE << level;
      join_children(self, level, start);
    }
    if (level == top) return;
    descend_right(self, level, start);
    start += HMPC_ONE << level;
  }
}

void hmpc_decode_column(hmpc_decoder* decoder, hmpc_paths* paths, uint32_t column) {
  const hmpc_code* code = &decoder->code;
  list self = {decoder,     paths->paths, paths->errors,
               paths->llrs, paths->count, paths->width,
               0,           code->words,  column_size(code, column)};
  for (uint32_t at = 0; at < self.count; ++at)
    self.paths[at].slot[lowest_one(self.size)] = (uint8_t)at;
  find_worst(&self);
  decode_column(&self, column_start(code, column));
  paths->count = self.count;
}
