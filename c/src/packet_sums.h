// Sums of the code's equations, as coefficients of the packet's bits.
#ifndef HMPOLAR_PACKET_SUMS_H
#define HMPOLAR_PACKET_SUMS_H

#include "packet_decoder.h"

#ifdef __cplusplus
extern "C" {
#endif

// In place of the row of an unknown, or the index of a position.
#define FREE 0xFFFFu

// Up to 32 sums of equations at once, a bit of a word for each.
typedef struct hmpc_sums {
  uint32_t first, end;  // the indices whose equations take part
  uint32_t next_bit;    // that of the next equation; 0 mixes each into all the sums
  uint32_t salt;        // of that mixing
  uint32_t target;
  uint32_t hash[32];  // the coefficients of the running hash's bits
} hmpc_sums;

// Finds the coefficients of the bits at the indices from `start` to `end`, which are whole columns.
// It is the syndrome run backwards and transposed, so calls go from the last column to the first.
void hmpc_find_coefficients(hmpc_decoder* decoder, hmpc_sums* own, uint32_t start, uint32_t end,
                            uint32_t* coefficients);

static inline uint32_t coefficient_work(uint32_t indices, uint32_t equations) {
  return 1000 + indices * (70 + 6 * highest_one(indices)) + 500 * equations;
}

typedef struct hmpc_window {
  uint32_t start, end;
} hmpc_window;

// The shortest window that explains 64 sums of the first columns' equations; empty if there is
// none.
hmpc_window hmpc_locate_burst(hmpc_decoder* decoder, uint32_t width);

#ifdef __cplusplus
}
#endif

#endif
