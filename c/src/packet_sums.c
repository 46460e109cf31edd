// Sums of the code's equations, and the burst that they point to.
#include "packet_sums.h"

enum { LOCATOR_UNKNOWNS = 52 };  // in a window, so that 64 equations can tell the right one

void hmpc_find_coefficients(hmpc_decoder* decoder, hmpc_sums* own, uint32_t start, uint32_t end,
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

HMPC_INLINE uint32_t top_of(uint64_t column) {
  const uint32_t high = (uint32_t)(column >> 32);
  return (high ? 32 : 0) + highest_one(high ? high : (uint32_t)column);
}

// A basis that keeps the latest bits it can, so that it serves every window that ends here.
typedef struct sliding_basis {
  uint64_t columns[64];
  uint16_t origins[64];
  uint32_t steps;  // of elimination, for the budget
} sliding_basis;

HMPC_STATIC_ASSERT(the_basis_fits, sizeof(sliding_basis) + 16 <= 768);

HMPC_APART void slide(sliding_basis* basis, uint64_t column, uint32_t origin) {
  for (; column; ++basis->steps) {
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
HMPC_APART uint32_t latest_start(sliding_basis* basis, uint64_t target, uint32_t earliest) {
  uint32_t start = FREE;
  for (; target; ++basis->steps) {
    const uint32_t top = top_of(target);
    if (!basis->columns[top] || basis->origins[top] < earliest) return FREE;
    start = min32(start, basis->origins[top]);
    target ^= basis->columns[top];
  }
  return start;
}

hmpc_window hmpc_locate_burst(hmpc_decoder* decoder, uint32_t width) {
  const hmpc_code* code = &decoder->code;
  hmpc_window best = {0, 0};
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
  if (!hmpc_spend(decoder, work + 1500 + 20 * code->bits + 20 * end)) return best;
  uint32_t* coefficients = (uint32_t*)carve(&rest, 8 * end);
  uint64_t target = 0;
  for (uint32_t half = 0; half < 2; ++half) {
    hmpc_sums own = {0, end, 0, (half + 1) << 16, 0, {0}};
    hmpc_find_coefficients(decoder, &own, 0, end, coefficients + half * end);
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
    if (!hmpc_spend(decoder, 170 + 48 * basis->steps)) break;
    basis->steps = 0;
    if (first == FREE || position - position_of[first] >= width) continue;
    best.start = position_of[first];
    best.end = position + 1;
    most = count - first - 1;
  }
  return best;
}
