// Four floats at a time, in a vector register where there is one. Every form rounds alike.
#ifndef HMPOLAR_QUADS_H
#define HMPOLAR_QUADS_H

#include <stdint.h>
#include <string.h>

#if defined(__GNUC__) && (defined(__SSE2__) || defined(__ARM_NEON)) && !defined(HMPOLAR_SCALAR)
#define HMPOLAR_VECTORS
#elif defined(__GNUC__) && !defined(__clang__) && defined(__OPTIMIZE__) && \
    !defined(__OPTIMIZE_SIZE__)
// At -Og, GCC gives every inlined struct a place of its own on the stack, 21 KB in one frame. No
// macro tells that level from the others.
#pragma GCC optimize("O2")
#endif

// A fused multiply-add rounds differently, and every machine must decode the same packets.
#if defined(__clang__) || !defined(__GNUC__)
#pragma STDC FP_CONTRACT OFF
#elif defined(__FP_FAST_FMAF)
#pragma GCC optimize("fp-contract=off")
#endif

// Forced inlining would make a debug build many times as large.
#if defined(__GNUC__) && defined(__OPTIMIZE__)
#define HMPOLAR_INLINE static inline __attribute__((always_inline))
#define HMPOLAR_RESTRICT __restrict
#else
#define HMPOLAR_INLINE static inline
#define HMPOLAR_RESTRICT
#endif

HMPOLAR_INLINE uint32_t bits_of(float value) {
  uint32_t bits;
  memcpy(&bits, &value, sizeof bits);
  return bits;
}

HMPOLAR_INLINE float float_of(uint32_t bits) {
  float value;
  memcpy(&value, &bits, sizeof value);
  return value;
}

// The power of two that brings a positive number into [1, 2). Scaling by it is exact.
#define HMPOLAR_INVERSE_EXPONENT(bits) (0x7F000000 - ((bits) & 0x7F800000))

#ifdef HMPOLAR_VECTORS

typedef float quad __attribute__((vector_size(16)));
typedef uint32_t quad_bits __attribute__((vector_size(16)));

HMPOLAR_INLINE quad quad_of(float a, float b, float c, float d) {
  const quad q = {a, b, c, d};
  return q;
}
HMPOLAR_INLINE float lane(quad q, int i) { return q[i]; }
HMPOLAR_INLINE quad add(quad a, quad b) { return a + b; }
HMPOLAR_INLINE quad multiply(quad a, quad b) { return a * b; }
HMPOLAR_INLINE quad inverse_exponent(quad equal) {
  return (quad)HMPOLAR_INVERSE_EXPONENT((quad_bits)equal);
}
HMPOLAR_INLINE quad load_quad(const float* from) {
  quad q;
  memcpy(&q, from, sizeof q);
  return q;
}
HMPOLAR_INLINE void store_quad(float* to, quad q) { memcpy(to, &q, sizeof q); }
HMPOLAR_INLINE quad load_halves(const float* low, const float* high) {
  typedef double halves __attribute__((vector_size(16)));
  double first, second;
  memcpy(&first, low, sizeof first);
  memcpy(&second, high, sizeof second);
  const halves both = {first, second};
  return (quad)both;
}

#else

typedef struct {
  float a, b, c, d;
} quad;

HMPOLAR_INLINE quad quad_of(float a, float b, float c, float d) {
  const quad q = {a, b, c, d};
  return q;
}
HMPOLAR_INLINE float lane(quad q, int i) {
  return i == 0 ? q.a : i == 1 ? q.b : i == 2 ? q.c : q.d;
}
HMPOLAR_INLINE quad add(quad p, quad q) {
  return quad_of(p.a + q.a, p.b + q.b, p.c + q.c, p.d + q.d);
}
HMPOLAR_INLINE quad multiply(quad p, quad q) {
  return quad_of(p.a * q.a, p.b * q.b, p.c * q.c, p.d * q.d);
}
HMPOLAR_INLINE quad inverse_exponent(quad equal) {
  const float scale = float_of(HMPOLAR_INVERSE_EXPONENT(bits_of(equal.a)));
  return quad_of(scale, scale, scale, scale);
}
HMPOLAR_INLINE quad load_quad(const float* from) {
  return quad_of(from[0], from[1], from[2], from[3]);
}
HMPOLAR_INLINE void store_quad(float* to, quad q) {
  to[0] = q.a;
  to[1] = q.b;
  to[2] = q.c;
  to[3] = q.d;
}
HMPOLAR_INLINE quad load_halves(const float* low, const float* high) {
  return quad_of(low[0], low[1], high[0], high[1]);
}

#endif

HMPOLAR_INLINE quad splat(float value) { return quad_of(value, value, value, value); }

HMPOLAR_INLINE quad swap_halves(quad q) {
  return quad_of(lane(q, 2), lane(q, 3), lane(q, 0), lane(q, 1));
}

HMPOLAR_INLINE quad swap_neighbours(quad q) {
  return quad_of(lane(q, 1), lane(q, 0), lane(q, 3), lane(q, 2));
}

// The sum of the lanes, in each lane.
HMPOLAR_INLINE quad sum_lanes(quad q) {
  q = add(q, swap_halves(q));
  return add(q, swap_neighbours(q));
}

HMPOLAR_INLINE quad add_product(quad sum, float factor, quad q) {
  return add(sum, multiply(splat(factor), q));
}

#endif
