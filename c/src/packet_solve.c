// Solving the code's equations for unknown bits: those that are erased, or those of one burst.
#include "packet_sums.h"

enum {
  SHORT_PACKET = 512,  // bits
  MAX_FREE = 6         // unknowns that the equations leave open, whose values are all tried
};

// The equations, with a column of bits for each unknown and a last one for their right side.
typedef struct tableau {
  hmpc_decoder* decoder;
  uint32_t count, capacity, words;
  uint32_t* spare;  // a word for each of half the indices
  uint32_t *values, *columns;
  uint16_t *indices, *rows;  // of each unknown; a row gives its value
  uint16_t open[MAX_FREE];   // the free unknowns, whose values are the bits of `choice`
  uint32_t open_count, choice;
} tableau;

// A small core's own division would take more flash.
HMPC_APART uint32_t quotient(uint32_t dividend, uint32_t divisor) {
  uint32_t whole = 0;
  for (uint32_t bit = 32; bit--;) {
    if (dividend >> bit >= divisor) dividend -= divisor << bit, whole |= HMPC_ONE << bit;
  }
  return whole;
}

static void start_tableau(tableau* self, hmpc_decoder* decoder) {
  uint8_t* rest = decoder->arena;
  const uint32_t words = (decoder->equations + 31) / 32;
  self->decoder = decoder;
  self->count = 0;
  self->words = words;
  self->spare = (uint32_t*)carve(&rest, 2 * decoder->code.indices);
  self->values = (uint32_t*)carve(&rest, 4 * words);
  self->capacity =
      quotient(decoder->arena_bytes - 2 * decoder->code.indices - 8 * words, 4 * words + 4);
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
  const uint32_t work = coefficient_work(2 * half, 32) + 48 * self->count;
  for (uint32_t word = 0, end = 0; word < self->words && hmpc_spend(decoder, work); ++word) {
    hmpc_sums own = {end, 0, 1, 0, 0, {0}};
    for (uint32_t count = 0; count < 32 && end < 2 * half; ++end) {
      count += index_bit(decoder->solving, end);
    }
    own.end = end;
    for (uint32_t at = 0; at < self->count; ++at) column_of(self, at)[word] = 0;
    for (uint32_t stop = end > half ? 2 * half : half; stop; stop -= half) {
      hmpc_find_coefficients(decoder, &own, stop - half, stop, self->spare);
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
  if (!hmpc_spend(self->decoder, 100 + 19 * (self->count - unknown))) return;
  self->rows[unknown] = (uint16_t)row;
  add_index_bit(own, row, 1);
  for (uint32_t at = unknown; at < self->count; ++at) {
    other += words;
    if (!index_bit(other, row)) continue;
    if (!hmpc_spend(self->decoder, 25 + 8 * words)) return;
    for (uint32_t word = 0; word < words; ++word) other[word] ^= own[word];
  }
}

// Gauss-Jordan elimination, which leaves the last unknowns free. False if nothing solves it.
static int eliminate(tableau* self) {
  uint32_t* used = self->values;
  fill_tableau(self);
  memset(used, 0, (size_t)self->words * sizeof *used);
  for (uint32_t at = 0; hmpc_spend(self->decoder, 120 + 12 * self->words); ++at) {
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

// Lists the first free unknowns in a range. False if there are more than can be tried.
static int find_open(tableau* self, uint32_t first, uint32_t end) {
  self->open_count = 0;
  for (uint32_t at = first; at < end; ++at) {
    if (self->rows[at] != FREE) continue;
    if (self->open_count == MAX_FREE) return 0;
    self->open[self->open_count++] = (uint16_t)at;
  }
  return 1;
}

// Works out the values of all the rows from those of the free unknowns.
static int choose(tableau* self, uint32_t choice) {
  const uint32_t words = self->words;
  if (!hmpc_spend(self->decoder, 250 + (30 + 9 * self->open_count) * words)) return 0;
  self->choice = choice;
  memcpy(self->values, column_of(self, self->count), (size_t)words * sizeof *self->values);
  for (const uint16_t* open = self->open; choice; choice >>= 1, ++open) {
    const uint32_t* column = column_of(self, *open);
    for (uint32_t word = 0; choice & 1 && word < words; ++word) self->values[word] ^= column[word];
  }
  return 1;
}

HMPC_APART uint32_t is_wrong(const tableau* self, uint32_t unknown) {
  if (self->rows[unknown] != FREE) return index_bit(self->values, self->rows[unknown]);
  for (uint32_t at = 0; at < self->open_count; ++at) {
    if (self->open[at] == unknown) return self->choice >> at & 1;
  }
  return 0;
}

// Writes the chosen solution's unknowns from `first` to `end` to `trial`.
static int write_solution(const tableau* self, uint32_t first, uint32_t end) {
  hmpc_decoder* decoder = self->decoder;
  if (!hmpc_spend(decoder, 600 + 60 * (end - first) + 10 * decoder->code.bytes)) return 0;
  memset(decoder->trial, 0, (size_t)decoder->code.bytes + 1);
  for (uint32_t at = first; at < end; ++at) {
    add_air_bit(decoder->trial, decoder->code.positions[self->indices[at]], is_wrong(self, at));
  }
  return 1;
}

void hmpc_solve_erasures(hmpc_decoder* decoder, const uint8_t* erased) {
  const hmpc_code* code = &decoder->code;
  tableau self;
  if (!may_try(decoder) || !hmpc_spend(decoder, 800 + 32 * code->indices + 14 * decoder->equations))
    return;
  start_tableau(&self, decoder);
  for (uint32_t index = 0; index < code->indices; ++index) {
    if (!air_bit(erased, code->positions[index])) continue;
    if (self.count == min32(self.capacity, decoder->equations + MAX_FREE)) return;
    self.indices[self.count++] = (uint16_t)index;
  }
  if (!self.count || !eliminate(&self) || !find_open(&self, 0, self.count)) return;
  for (uint32_t choice = 0; !(choice >> self.open_count) && may_try(decoder); ++choice) {
    if (choose(&self, choice) && write_solution(&self, 0, self.count)) hmpc_try(decoder);
  }
}

// The shortest bursts so far. Each is its length, then the bytes of `trial` in the tableau's reach.
typedef struct shortlist {
  uint32_t* entries;
  uint32_t count, capacity, words, first_byte, bytes;
} shortlist;

static inline uint32_t* entry_at(const shortlist* self, uint32_t at) {
  return self->entries + at * self->words;
}

// The entry for a burst of this length; null if the list is full of better ones.
static uint32_t* make_room(shortlist* self, uint32_t length) {
  if (self->count < self->capacity) return entry_at(self, self->count++);
  uint32_t* longest = self->entries;
  for (uint32_t at = 1; at < self->count; ++at) {
    if (*entry_at(self, at) > *longest) longest = entry_at(self, at);
  }
  return *longest > length ? longest : NULL;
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
HMPC_APART void offer_from(tableau* self, shortlist* best, uint32_t first, uint32_t width) {
  const uint32_t end = min32(first + width, self->count), row = self->rows[first];
  const uint32_t* right_side = column_of(self, self->count);
  for (uint32_t at = self->count; at-- > end;) {
    if (self->rows[at] != FREE && index_bit(right_side, self->rows[at])) return;
  }
  find_open(self, first, end);
  uint32_t flippers = 0;
  for (uint32_t bit = 0; bit < self->open_count; ++bit) {
    const uint32_t at = self->open[bit];
    flippers |= (row == FREE ? at == first : index_bit(column_of(self, at), row)) << bit;
  }
  const uint32_t unflipped = row != FREE && index_bit(right_side, row);
  for (uint32_t choice = 0; !(choice >> self->open_count); ++choice) {
    if (parity32(choice & flippers) == unflipped) continue;
    if (!choose(self, choice)) return;
    uint32_t after = end;
    while (after > first && !is_wrong(self, after - 1)) --after;
    if (!hmpc_spend(self->decoder, 400 + 30 * (end - after) + 12 * best->count)) return;
    uint32_t* entry = make_room(best, after - first);
    if (!entry) continue;
    if (!write_solution(self, first, after)) return;
    *entry = after - first;
    memcpy(entry + 1, self->decoder->trial + best->first_byte, (size_t)best->bytes);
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
  hmpc_window core = {0, code->bits};
  if (code->bits > min32(SHORT_PACKET, self.capacity) || decoder->equations > 64)
    core = hmpc_locate_burst(decoder, width);
  const uint32_t length = core.end - core.start;
  if (!length) return;
  const uint32_t margin = min32(excess(width, length), (self.capacity - length) / 2);
  const uint32_t start = excess(core.start, margin);
  self.count = min32(core.end + margin, code->bits) - start;
  if (!hmpc_spend(decoder, 1600 + 16 * code->indices)) return;
  for (uint32_t index = 0; index < code->indices; ++index) {
    const uint32_t unknown = code->positions[index] - start;
    if (unknown < self.count) self.indices[unknown] = (uint16_t)index;
  }
  if (!eliminate(&self)) return;
  shortlist best = {self.spare, 0, 0, 0, start / 8, (start + self.count + 7) / 8 - start / 8};
  best.words = 1 + (best.bytes + 3) / 4;
  best.capacity =
      min32(decoder->tries - decoder->reserved, quotient(code->indices / 2, best.words));
  for (uint32_t first = 0; first < self.count; ++first) {
    if (!hmpc_spend(decoder, 700 + 45 * (self.count - first))) return;
    offer_from(&self, &best, first, width);
    if (!rule_out(&self, first)) break;
  }
  try_bursts(&best, decoder);
}
