// The arithmetic of successive cancellation on a hidden Markov chain, after Wang, Honda, Yamamoto,
// Liu and Hou, "Construction of Polar Codes for Channels with Memory".
//
// A node of the decoding tree has one bit for each *stretch* of the block. In place of an LLR, that
// bit has a *pair* of matrices [from][bit][to]: the weight of crossing the stretch from one state
// to another with that bit. Only the ratios within a pair matter.
#ifndef HMPOLAR_PAIRS_H
#define HMPOLAR_PAIRS_H

#include "hmpolar_engine.h"
#include "hmpolar_quads.h"

// Added to every weight, so that no product of two is zero or denormal.
#define HMPOLAR_FLOOR (1.0f / 1073741824.0f / 1073741824.0f)

// `width` is the number of states rounded up, so that a row of a pair is whole quads.
typedef struct {
  size_t states, width;
} shape;

HMPOLAR_INLINE shape shape_of(size_t states) {
  const shape s = {states, states == 2 ? 2 : (states + 3) / 4 * 4};
  return s;
}

HMPOLAR_INLINE size_t pair_size(shape s) { return s.states * 2 * s.width; }

// Runs the statement with a shape `s`, which is constant for the usual models.
#define HMPOLAR_WITH_SHAPE(count, statement) \
  do {                                       \
    const size_t given = (count);            \
    if (given == 2) {                        \
      const shape s = {2, 2};                \
      statement;                             \
    } else if (given == 4) {                 \
      const shape s = {4, 4};                \
      statement;                             \
    } else {                                 \
      const shape s = shape_of(given);       \
      statement;                             \
    }                                        \
  } while (0)

// The pair of a stretch beyond the block's end: its bit is 0, and the state stays.
HMPOLAR_INLINE void fill_padding(shape s, float* pair) {
  for (size_t i = 0; i < pair_size(s); ++i) pair[i] = 0;
  for (size_t i = 0; i < s.states; ++i) pair[i * 2 * s.width + i] = 1;
}

HMPOLAR_INLINE quad scaled(quad weights, quad scale) {
  return add(multiply(weights, scale), splat(HMPOLAR_FLOOR));
}

// Joins neighbouring stretches. Arikan's f gives the pair of the sum of their bits; once that sum
// is known, his g gives the pair of the second bit.
HMPOLAR_INLINE void join(shape s, const float* HMPOLAR_RESTRICT first,
                         const float* HMPOLAR_RESTRICT second, int is_g, size_t sum,
                         float* HMPOLAR_RESTRICT joined) {
  const size_t row = 2 * s.width;
  if (s.width == 2) {
    const quad from0 = load_quad(second), from1 = load_quad(second + 4);
    quad rows[2];
    for (size_t i = 0; i < 2; ++i) {
      const float* const a = first + 4 * i;
      if (is_g) {
        const quad q = load_halves(a + 2 * sum, a + 2 * (sum ^ 1));
        rows[i] = add(multiply(quad_of(lane(q, 0), lane(q, 0), lane(q, 2), lane(q, 2)), from0),
                      multiply(quad_of(lane(q, 1), lane(q, 1), lane(q, 3), lane(q, 3)), from1));
      } else {
        const quad zero = add_product(multiply(splat(a[0]), from0), a[1], from1);
        const quad one = add_product(multiply(splat(a[2]), from0), a[3], from1);
        rows[i] = add(zero, swap_halves(one));
      }
    }
    const quad scale = inverse_exponent(sum_lanes(add(rows[0], rows[1])));
    store_quad(joined, scaled(rows[0], scale));
    store_quad(joined + 4, scaled(rows[1], scale));
    return;
  }
  quad total = splat(0);
  for (size_t i = 0; i < s.states; ++i) {
    const float* const a0 = first + i * row + (is_g ? sum * s.width : 0);
    const float* const a1 = first + i * row + (is_g ? (1 - sum) * s.width : s.width);
    for (size_t j = 0; j < s.width; j += 4) {
      const float *const b0 = second + j, *const b1 = b0 + s.width;
      quad zero = multiply(splat(a0[0]), load_quad(b0)),
           one = multiply(splat(a1[0]), load_quad(b1));
      for (size_t k = 1; k < s.states; ++k) {
        zero = add_product(zero, a0[k], load_quad(b0 + k * row));
        one = add_product(one, a1[k], load_quad(b1 + k * row));
      }
      if (!is_g) {
        quad odd = multiply(splat(a0[0]), load_quad(b1)),
             other = multiply(splat(a1[0]), load_quad(b0));
        for (size_t k = 1; k < s.states; ++k) {
          odd = add_product(odd, a0[k], load_quad(b1 + k * row));
          other = add_product(other, a1[k], load_quad(b0 + k * row));
        }
        zero = add(zero, one);
        one = add(odd, other);
      }
      store_quad(joined + i * row + j, zero);
      store_quad(joined + i * row + s.width + j, one);
      total = add(total, add(zero, one));
    }
  }
  const quad scale = inverse_exponent(sum_lanes(total));
  for (size_t i = 0; i < pair_size(s); i += 4)
    store_quad(joined + i, scaled(load_quad(joined + i), scale));
}

// One step of the forward algorithm: the weights [bit][state] after a stretch.
HMPOLAR_INLINE void cross(shape s, const float* HMPOLAR_RESTRICT before,
                          const float* HMPOLAR_RESTRICT pair, float* HMPOLAR_RESTRICT after) {
  for (size_t j = 0; j < 2 * s.width; j += 4) {
    quad sum = splat(HMPOLAR_FLOOR);
    for (size_t k = 0; k < s.states; ++k) {
      sum = add_product(sum, before[k], load_quad(pair + k * 2 * s.width + j));
    }
    store_quad(after + j, sum);
  }
}

#endif
