// The integer arithmetic of a hidden Markov model.
#ifndef HMPOLAR_PACKET_MODEL_H
#define HMPOLAR_PACKET_MODEL_H

#include "packet_decoder.h"

// A parabola between powers of two serves for each of these, within a hundredth of a bit.
static inline uint32_t log_of(uint32_t value) {
  const uint32_t whole = highest_one(value), part = value << (31 - whole) >> 21 & (HMPC_BIT - 1);
  return whole * HMPC_BIT + part + (part * (HMPC_BIT - part) * 355 >> 20);
}

static inline uint16_t weight_of(uint32_t cost) {
  const uint32_t part = cost % HMPC_BIT;
  const uint32_t weight = 0x8000 - 16 * part - (part * (HMPC_BIT - part) * 11 >> 11);
  return (uint16_t)(cost < 15 * HMPC_BIT ? weight >> cost / HMPC_BIT : 1);
}

static inline void set_weights(hmpc_weights* weights, const uint32_t* costs, uint32_t states) {
  uint32_t least = costs[0];
  for (uint32_t state = 1; state < states; ++state) least = min32(least, costs[state]);
  for (uint32_t state = 0; state < states; ++state) {
    weights->of[state] = weight_of(costs[state] - least);
  }
  weights->cost = least;
}

static inline const uint16_t* rows_at(const hmpc_view* view, uint32_t position) {
  const uint32_t level = view->values ? view->memo.level[magnitude(view->values[position])]
                                      : air_bit(view->disputed, position);
  return view->rows + (level + 1) * HMPC_ROWS * view->states;
}

// A step of the chain, forwards or backwards by the strides. No state ever becomes impossible.
static inline void propagate(const uint32_t* from, const uint16_t* transition, uint32_t states,
                             uint32_t from_stride, uint32_t to_stride, uint32_t* to) {
  for (uint32_t next = 0; next < states; ++next) {
    uint32_t sum = 0;
    for (uint32_t state = 0; state < states; ++state) {
      sum += from[state] * transition[state * from_stride + next * to_stride];
    }
    to[next] = sum >> 16 | 1;
  }
}

// What following an LLR costs, which min-sum leaves out: log2(1 + 2^-LLR).
static inline uint32_t cost_of_likeliest(int8_t llr) {
  static const uint8_t k256ths[] = {255, 216, 180, 150, 123, 101, 82, 67, 54, 44,
                                    35,  28,  22,  18,  14,  11,  9,  7,  6,  5,
                                    4,   3,   2,   2,   1,   1,   1,  1,  1,  0};
  return k256ths[min32(magnitude(llr), sizeof k256ths - 1)] * (uint32_t)(HMPC_BIT / 256);
}

#endif
