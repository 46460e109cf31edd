// Solving the code's equations for unknown bits: those that are erased, or those of one burst.
#include "packet_decoder.h"

enum {
  FREE = 0xFFFF,         // in place of the row of an unknown, or the index of a position
  SHORT_PACKET = 512,    // bits
  MAX_FREE = 6,          // unknowns that the equations leave open, whose values are all tried
  LOCATOR_UNKNOWNS = 52  // in a window, so that 64 equations can tell the right one
};

// Up to 32 sums of equations at once, a bit of a word for each.
typedef struct sums {
  uint32_t first, end;  // the indices whose equations take part
  uint32_t next_bit;    // that of the next equation; 0 mixes each into all the sums
  uint32_t salt;        // of that mixing
  uint32_t target;
  uint32_t hash[32];  // the coefficients of the running hash's bits
} sums;

// Finds the coefficients of the bits at the indices from `start` to `end`, which are whole columns.
// It is the syndrome run backwards and transposed, so calls go from the last column to the first.
static void find_coefficients(hmpc_decoder* decoder, sums* own, uint32_t start, uint32_t end,
                              uint32_t* coefficients) {
  const hmpc_code* code = &decoder->code;
  uint32_t* hash = own->hash;
  for (uint32_t index = end; index-- > start;) {
    if (index % 32 == 31) {
      for (uint32_t bit = 0; bit + 5 < 32; ++bit) hash[bit] ^= hash[bit + 5];
      for (uint32_t bit = 32; bit-- > 17;) hash[bit] ^= hash[bit - 17];
      for (uint32_t bit = 0; bit + 13 < 32; ++bit) hash[bit] ^= hash[bit + 13];
    }
    uint32_t coefficient = index_bit(code->message, index) ? hash[index % 32] : 0;
    if (index >= own->first && index < own->end && index_bit(decoder->solving, index)) {
      const uint32_t part = own->next_bit ? own->next_bit : scramble(index + own->salt);
      const uint32_t key = index_key(index);
      for (uint32_t bit = 0; bit < 32; ++bit) hash[bit] ^= key >> bit & 1 ? part : 0;
      own->target ^= index_bit(decoder->target, index) ? part : 0;
      own->next_bit <<= 1;
      coefficient ^= part;
    }
    coefficients[index - start] = coefficient;
  }
  for (uint32_t column = 0; column < code->columns; ++column) {
    const uint32_t first = column_start(code, column), size = column_size(code, column);
    if (first < start || first >= end) continue;
    uint32_t* words = coefficients + (first - start);
    for (uint32_t half = 1; half < size; half *= 2) {
      for (uint32_t* block = words; block < words + size; block += 2 * half) {
        for (uint32_t at = 0; at < half; ++at) block[half + at] ^= block[at];
      }
    }
  }
}

static uint32_t coefficient_work(uint32_t indices, uint32_t equations) {
  return HMPC_WORK_SIMPLE * (indices * (4 + highest_one(indices) / 2) + 32 * equations);
}

// The equations, with a column of bits for each unknown and a last one for their right side.
typedef struct tableau {
  hmpc_decoder* decoder;
  uint32_t count, capacity, words;
  uint32_t* spare;  // a word for each of half the indices
  uint32_t *values, *columns;
  uint16_t *indices, *rows;  // of each unknown; a row gives its value
} tableau;

static void start_tableau(tableau* self, hmpc_decoder* decoder) {
  uint8_t* rest = decoder->arena;
  const uint32_t words = (decoder->equations + 31) / 32;
  self->decoder = decoder;
  self->count = 0;
  self->words = words;
  self->spare = (uint32_t*)carve(&rest, 2 * decoder->code.indices);
  self->values = (uint32_t*)carve(&rest, 4 * words);
  self->capacity = (decoder->arena_bytes - 2 * decoder->code.indices - 8 * words) / (4 * words + 4);
  self->columns = (uint32_t*)carve(&rest, 4 * words * (self->capacity + 1));
  self->indices = (uint16_t*)carve(&rest, 4 * self->capacity);
  self->rows = self->indices + self->capacity;
}

static inline uint32_t* column_of(const tableau* self, uint32_t unknown) {
  return self->columns + unknown * self->words;
}

static void fill_tableau(tableau* self) {
  hmpc_decoder* decoder = self->decoder;
  const uint32_t half = decoder->code.indices / 2;
  const uint32_t work = coefficient_work(2 * half, 32) + 3 * HMPC_WORK_SIMPLE * self->count;
  for (uint32_t word = 0, end = 0; word < self->words && hmpc_spend(decoder, work); ++word) {
    sums own = {end, 0, 1, 0, 0, {0}};
    for (uint32_t count = 0; count < 32 && end < 2 * half; ++end) {
      count += index_bit(decoder->solving, end);
    }
    own.end = end;
    for (uint32_t at = 0; at < self->count; ++at) column_of(self, at)[word] = 0;
    for (uint32_t stop = end > half ? 2 * half : half; stop; stop -= half) {
      find_coefficients(decoder, &own, stop - half, stop, self->spare);
      for (uint32_t at = 0; at < self->count; ++at) {
        const uint32_t offset = self->indices[at] - (stop - half);
        if (offset < half) column_of(self, at)[word] = self->spare[offset];
      }
    }
    column_of(self, self->count)[word] = own.target;
  }
}

// Lets a row give this unknown. No free unknown before it may be in the row.
static void pivot(tableau* self, uint32_t unknown, uint32_t row) {
  const uint32_t words = self->words;
  uint32_t *own = column_of(self, unknown), *other = own;
  if (!hmpc_spend(self->decoder, HMPC_WORK_SIMPLE * (self->count - unknown) * (2 + words) / 2))
    return;
  self->rows[unknown] = (uint16_t)row;
  add_index_bit(own, row, 1);
  for (uint32_t at = unknown; at < self->count; ++at) {
    other += words;
    if (!index_bit(other, row)) continue;
    for (uint32_t word = 0; word < words; ++word) other[word] ^= own[word];
  }
}

// Gauss-Jordan elimination, which leaves the last unknowns free. False if nothing solves it.
static int eliminate(tableau* self) {
  uint32_t* used = self->values;
  fill_tableau(self);
  memset(used, 0, (size_t)self->words * sizeof *used);
  for (uint32_t at = 0; hmpc_spend(self->decoder, HMPC_WORK_SIMPLE * (self->words + 4)); ++at) {
    const uint32_t* own = column_of(self, at);
    uint32_t word = 0;
    while (word < self->words && !(own[word] & ~used[word])) ++word;
    if (at == self->count) return word == self->words;
    self->rows[at] = FREE;
    if (word == self->words) continue;
    const uint32_t row = 32 * word + lowest_one(own[word] & ~used[word]);
    add_index_bit(used, row, 1);
    pivot(self, at, row);
  }
  return 0;
}

static uint32_t count_free(const tableau* self, uint32_t first, uint32_t end) {
  uint32_t count = 0;
  for (uint32_t at = first; at < end; ++at) count += self->rows[at] == FREE;
  return count;
}

// Writes a solution's unknowns from `first` to `end` to `trial`; the bits of `choice` are the free
// ones. Returns the unknown after its last error.
static uint32_t write_solution(const tableau* self, uint32_t first, uint32_t end, uint32_t choice) {
  hmpc_decoder* decoder = self->decoder;
  const uint32_t work = 4 * (end - first) + MAX_FREE * self->words + decoder->code.words;
  uint32_t after = first;
  if (!hmpc_spend(decoder, HMPC_WORK_SIMPLE * work)) return after;
  memset(decoder->trial, 0, (size_t)decoder->code.bytes + 1);
  memcpy(self->values, column_of(self, self->count), (size_t)self->words * sizeof *self->values);
  for (uint32_t at = first, rest = choice; rest; ++at) {
    if (self->rows[at] != FREE) continue;
    for (uint32_t word = 0; rest & 1 && word < self->words; ++word) {
      self->values[word] ^= column_of(self, at)[word];
    }
    rest >>= 1;
  }
  for (uint32_t at = first; at < end; ++at) {
    const uint32_t row = self->rows[at],
                   wrong = row == FREE ? choice & 1 : index_bit(self->values, row);
    if (row == FREE) choice >>= 1;
    if (wrong) after = at + 1;
    add_air_bit(decoder->trial, decoder->code.positions[self->indices[at]], wrong);
  }
  return after;
}

void hmpc_solve_erasures(hmpc_decoder* decoder, const uint8_t* erased) {
  const hmpc_code* code = &decoder->code;
  tableau self;
  if (!may_try(decoder) || !hmpc_spend(decoder, 2 * HMPC_WORK_SIMPLE * code->indices)) return;
  start_tableau(&self, decoder);
  for (uint32_t index = 0; index < code->indices; ++index) {
    if (!air_bit(erased, code->positions[index])) continue;
    if (self.count == min32(self.capacity, decoder->equations + MAX_FREE)) return;
    self.indices[self.count++] = (uint16_t)index;
  }
  if (!self.count || !eliminate(&self)) return;
  const uint32_t open = count_free(&self, 0, self.count);
  for (uint32_t choice = 0; open <= MAX_FREE && !(choice >> open) && may_try(decoder); ++choice) {
    write_solution(&self, 0, self.count, choice);
    hmpc_try(decoder);
  }
}

typedef struct window {
  uint32_t start, end;
} window;

static inline uint32_t top_of(uint64_t column) {
  return column >> 32 ? 32 + highest_one((uint32_t)(column >> 32)) : highest_one((uint32_t)column);
}

// A basis that keeps the latest bits it can, so that it serves every window that ends here.
typedef struct sliding_basis {
  uint64_t columns[64];
  uint16_t origins[64];
} sliding_basis;

static void slide(sliding_basis* basis, uint64_t column, uint32_t origin) {
  while (column) {
    const uint32_t top = top_of(column);
    const uint64_t other = basis->columns[top];
    const uint32_t its_origin = basis->origins[top];
    if (origin >= its_origin) {
      basis->columns[top] = column;
      basis->origins[top] = (uint16_t)origin;
      origin = its_origin;
    }
    column = other ? column ^ other : 0;
  }
}

// The latest start from which the bits so far explain `target`, if it is not before `earliest`.
static uint32_t latest_start(const sliding_basis* basis, uint64_t target, uint32_t earliest) {
  uint32_t start = FREE;
  while (target) {
    const uint32_t top = top_of(target);
    if (!basis->columns[top] || basis->origins[top] < earliest) return FREE;
    start = min32(start, basis->origins[top]);
    target ^= basis->columns[top];
  }
  return start;
}

// The shortest window that explains 64 sums of the first columns' equations; empty if there is
// none.
static window locate_burst(hmpc_decoder* decoder, uint32_t width) {
  const hmpc_code* code = &decoder->code;
  window best = {0, 0};
  uint8_t* rest = decoder->arena + ((0 - (uintptr_t)decoder->arena) & 7);
  sliding_basis* basis = (sliding_basis*)carve(&rest, (uint32_t)sizeof *basis);
  uint16_t* index_at = (uint16_t*)carve(&rest, 2 * code->bits + 2);
  const uint32_t room = decoder->arena_bytes - 2 * code->bits - 768;
  uint32_t end = code->indices / 2;
  while (end > column_size(code, 0) &&
         (width * end > LOCATOR_UNKNOWNS * code->indices || 8 * end > room)) {
    end /= 2;
  }
  const uint32_t work = 2 * coefficient_work(end, min32(end, decoder->equations));
  if (!hmpc_spend(decoder, work + HMPC_WORK_SIMPLE * (code->bits + 256 * end))) return best;
  uint32_t* coefficients = (uint32_t*)carve(&rest, 8 * end);
  uint64_t target = 0;
  for (uint32_t half = 0; half < 2; ++half) {
    sums own = {0, end, 0, (half + 1) << 16, 0, {0}};
    find_coefficients(decoder, &own, 0, end, coefficients + half * end);
    target = target << 32 | own.target;
  }
  memset(basis, 0, sizeof *basis);
  memset(index_at, 0xFF, (size_t)code->bits * sizeof *index_at);
  for (uint32_t index = 0; index < end; ++index) index_at[code->positions[index]] = (uint16_t)index;
  // Windows are measured in their unknowns, which crowd at the packet's end. One with nearly as
  // many of them as there are sums would explain anything.
  uint32_t most = 0, count = 0;
  for (uint32_t column = 0; column_start(code, column) < end; ++column) {
    most += decoder->equations_in[column];
  }
  most = excess(min32(most, 64), highest_one(end) / 2);
  uint16_t* position_of = index_at;
  for (uint32_t position = 0; target && position < code->bits; ++position) {
    const uint32_t index = index_at[position];
    if (index == FREE) continue;
    slide(basis, (uint64_t)coefficients[index] << 32 | coefficients[end + index], count);
    position_of[count++] = (uint16_t)position;
    const uint32_t first = latest_start(basis, target, excess(count, most));
    if (first == FREE || position - position_of[first] >= width) continue;
    best.start = position_of[first];
    best.end = position + 1;
    most = count - first - 1;
  }
  return best;
}

// The shortest bursts so far. Each is its length, then the bytes of `trial` in the tableau's reach.
typedef struct shortlist {
  uint32_t* entries;
  uint32_t count, capacity, words, first_byte, bytes;
} shortlist;

static inline uint32_t* entry_at(const shortlist* self, uint32_t at) {
  return self->entries + at * self->words;
}

static void offer_burst(shortlist* self, const uint8_t* trial, uint32_t length) {
  uint32_t* longest = self->entries;
  for (uint32_t at = 1; at < self->count; ++at) {
    if (*entry_at(self, at) > *longest) longest = entry_at(self, at);
  }
  if (self->count < self->capacity) {
    longest = entry_at(self, self->count++);
  } else if (*longest <= length) {
    return;
  }
  *longest = length;
  memcpy(longest + 1, trial + self->first_byte, (size_t)self->bytes);
}

static void try_bursts(const shortlist* self, hmpc_decoder* decoder) {
  for (uint32_t done = 0; done < self->count && may_try(decoder); ++done) {
    uint32_t* shortest = self->entries;
    for (uint32_t at = 1; at < self->count; ++at) {
      if (*entry_at(self, at) < *shortest) shortest = entry_at(self, at);
    }
    *shortest = UINT32_MAX;
    memset(decoder->trial, 0, (size_t)decoder->code.bytes + 1);
    memcpy(decoder->trial + self->first_byte, shortest + 1, (size_t)self->bytes);
    hmpc_try(decoder);
  }
}

// Offers every solution that starts at the unknown `first` and is at most `width` long.
static void offer_from(const tableau* self, shortlist* best, uint32_t first, uint32_t width) {
  const uint32_t end = min32(first + width, self->count), row = self->rows[first];
  const uint32_t* right_side = column_of(self, self->count);
  for (uint32_t at = self->count; at-- > end;) {
    if (self->rows[at] != FREE && index_bit(right_side, self->rows[at])) return;
  }
  uint32_t open = 0, flippers = 0;
  for (uint32_t at = first; at < end && open < MAX_FREE; ++at) {
    if (self->rows[at] != FREE) continue;
    flippers |= (row == FREE ? at == first : index_bit(column_of(self, at), row)) << open++;
  }
  const uint32_t unflipped = row != FREE && index_bit(right_side, row);
  for (uint32_t choice = 0; !(choice >> open); ++choice) {
    if (parity32(choice & flippers) == unflipped) continue;
    const uint32_t length = write_solution(self, first, end, choice) - first;
    if (!hmpc_spend(self->decoder, HMPC_WORK_SIMPLE * (best->count + best->bytes))) return;
    offer_burst(best, self->decoder->trial, length);
  }
}

// Takes an unknown as right, and gives its row to the first free one in it. False if it cannot be.
static int rule_out(tableau* self, uint32_t unknown) {
  const uint32_t row = self->rows[unknown];
  if (row == FREE) return 1;
  for (uint32_t at = unknown + 1; at < self->count; ++at) {
    if (self->rows[at] != FREE || !index_bit(column_of(self, at), row)) continue;
    pivot(self, at, row);
    return 1;
  }
  return !index_bit(column_of(self, self->count), row);
}

void hmpc_trap_burst(hmpc_decoder* decoder) {
  const hmpc_code* code = &decoder->code;
  tableau self;
  start_tableau(&self, decoder);
  // The last column has half of a burst's bits and less than half of the equations.
  const uint32_t reach = 2 * (decoder->equations_in[code->columns - 1] + MAX_FREE);
  const uint32_t told = excess(decoder->equations + MAX_FREE, highest_one(code->indices));
  const uint32_t width = min32(min32(told, reach), self.capacity);
  if (!may_try(decoder) || width < 2) return;
  // With few equations the first columns cannot place a burst, but a short packet fits whole.
  window core = {0, code->bits};
  if (code->bits > min32(SHORT_PACKET, self.capacity) || decoder->equations > 64)
    core = locate_burst(decoder, width);
  const uint32_t length = core.end - core.start;
  if (!length) return;
  const uint32_t margin = min32(excess(width, length), (self.capacity - length) / 2);
  const uint32_t start = excess(core.start, margin);
  self.count = min32(core.end + margin, code->bits) - start;
  if (!hmpc_spend(decoder, HMPC_WORK_SIMPLE * code->indices)) return;
  for (uint32_t index = 0; index < code->indices; ++index) {
    const uint32_t unknown = code->positions[index] - start;
    if (unknown < self.count) self.indices[unknown] = (uint16_t)index;
  }
  if (!eliminate(&self)) return;
  shortlist best = {self.spare, 0, 0, 0, start / 8, (start + self.count + 7) / 8 - start / 8};
  best.words = 1 + (best.bytes + 3) / 4;
  best.capacity = min32(decoder->tries - decoder->reserved, code->indices / 2 / best.words);
  for (uint32_t first = 0; first < self.count; ++first) {
    if (!hmpc_spend(decoder, 4 * HMPC_WORK_SIMPLE * (self.count + HMPC_CANDIDATES))) return;
    offer_from(&self, &best, first, width);
    if (!rule_out(&self, first)) break;
  }
  try_bursts(&best, decoder);
}
