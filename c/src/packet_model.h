// The integer arithmetic of a hidden Markov model.
#ifndef HMPOLAR_PACKET_MODEL_H
#define HMPOLAR_PACKET_MODEL_H

#include "packet_decoder.h"

#ifdef __cplusplus
extern "C" {
#endif

// A parabola between powers of two serves, within a hundredth of a bit.
HMPC_APART uint32_t log_of(uint32_t value) {
  const uint32_t whole = highest_one(value), part = value << (31 - whole) >> 21 & (HMPC_BIT - 1);
  return whole * HMPC_BIT + part + (part * (HMPC_BIT - part) * 355 >> 20);
}

static inline const uint16_t* rows_at(const hmpc_view* view, uint32_t position) {
  const uint32_t level = view->values ? view->memo.level[magnitude(view->values[position])]
                                      : air_bit(view->disputed, position);
  return view->rows + (level + 1) * HMPC_ROWS * view->states;
}

void hmpc_set_weights(hmpc_weights* weights, const uint32_t* costs, uint32_t states);

// A step of the chain: backwards by the transitions, forwards by their transpose. No state ever
// becomes impossible.
void hmpc_propagate(const uint16_t* from, const uint16_t* matrix, uint16_t* to, uint32_t states);

// What following an LLR costs, which min-sum leaves out: log2(1 + 2^-LLR).
static inline uint32_t cost_of_likeliest(int8_t llr) {
  static const uint8_t k256ths[] = {255, 216, 180, 150, 123, 101, 82, 67, 54, 44,
                                    35,  28,  22,  18,  14,  11,  9,  7,  6,  5,
                                    4,   3,   2,   2,   1,   1,   1,  1,  1,  0};
  return k256ths[min32(magnitude(llr), sizeof k256ths - 1)] * (uint32_t)(HMPC_BIT / 256);
}

#ifdef __cplusplus
}
#endif

#endif
