// Setting up a model of the errors, and the bits that it is shown.
#include "packet_model.h"

enum { MAX_STEPS = 256 };

// A value's level counts the edges that its magnitude reaches, in 32nds of the packet's median.
static const uint8_t kLevelEdges[HMPC_SOFT_LEVELS - 1] = {2,  5,  8,  11, 15, 19, 24, 29,
                                                          35, 42, 50, 60, 74, 96, 136};

int hmpc_is_model(const uint16_t* table) {
  if (table[HMPC_TABLE_VERSION] != HMPC_MODEL_VERSION) return 0;
  const uint32_t states = table[HMPC_TABLE_STATES], levels = table[HMPC_TABLE_LEVELS];
  if (states < 1 || states > HMPOLAR_CODEC_MAX_STATES) return 0;
  if (levels != 0 && levels != HMPC_SOFT_LEVELS) return 0;
  table += HMPC_TABLE_HEADER;
  for (uint32_t row = 0; row <= states; ++row) {
    uint32_t sum = 0;
    for (uint32_t state = 0; state < states; ++state) sum += *table++;
    if (sum > 0xFFFF || sum < 0xFF00) return 0;
  }
  for (uint32_t row = 0; row < (levels + 1) * HMPC_ROWS; ++row) {
    for (uint32_t state = 0; state < states; ++state) {
      if (*table++ > HMPC_MAX_COST && row % HMPC_ROWS != HMPC_ERROR_RATE) return 0;
    }
  }
  return 1;
}

// The inverse of log_of, by a parabola too.
static inline uint16_t weight_of(uint32_t cost) {
  const uint32_t part = cost % HMPC_BIT;
  const uint32_t weight = 0x8000 - 16 * part - (part * (HMPC_BIT - part) * 11 >> 11);
  return (uint16_t)(cost < 15 * HMPC_BIT ? weight >> cost / HMPC_BIT : 1);
}

void hmpc_set_weights(hmpc_weights* weights, const uint32_t* costs, uint32_t states) {
  uint32_t least = costs[0];
  for (uint32_t state = 1; state < states; ++state) least = min32(least, costs[state]);
  for (uint32_t state = 0; state < states; ++state) {
    weights->of[state] = weight_of(costs[state] - least);
  }
  weights->cost = least;
}

void hmpc_weigh_counts(const hmpc_view* view, uint32_t right, uint32_t wrong, hmpc_weights* out) {
  const uint32_t states = view->states;
  uint32_t costs[HMPOLAR_CODEC_MAX_STATES], state = 0;
  do {
    costs[state] = right * view->rows[HMPC_RIGHT_COST * states + state] +
                   wrong * view->rows[HMPC_WRONG_COST * states + state];
  } while (++state < states);
  hmpc_set_weights(out, costs, states);
}

HMPC_APART void propagate_any(const uint16_t* from, const uint16_t* matrix, uint16_t* to,
                              uint32_t states) {
  for (const uint16_t* end = to + states; to != end; matrix += states) {
    uint32_t sum = 0, state = states - 1;
    do sum += (uint32_t)from[state] * matrix[state];
    while (state--);
    *to++ = (uint16_t)(sum >> 16 | 1);
  }
}

// The built-in models of hard bits have four states, which then stay in registers.
void hmpc_propagate(const uint16_t* from, const uint16_t* matrix, uint16_t* to, uint32_t states) {
  if (states != 4) {
    propagate_any(from, matrix, to, states);
    return;
  }
  const uint32_t a = from[0], b = from[1], c = from[2], d = from[3];
  to[0] = (uint16_t)((a * matrix[0] + b * matrix[1] + c * matrix[2] + d * matrix[3]) >> 16 | 1);
  to[1] = (uint16_t)((a * matrix[4] + b * matrix[5] + c * matrix[6] + d * matrix[7]) >> 16 | 1);
  to[2] = (uint16_t)((a * matrix[8] + b * matrix[9] + c * matrix[10] + d * matrix[11]) >> 16 | 1);
  to[3] = (uint16_t)((a * matrix[12] + b * matrix[13] + c * matrix[14] + d * matrix[15]) >> 16 | 1);
}

void hmpc_reveal(hmpc_decoder* decoder, uint32_t end) {
  const hmpc_code* code = &decoder->code;
  uint8_t* known = (uint8_t*)decoder->scratch;
  const int all = end == code->indices;
  if (!hmpc_spend(decoder, 400 + 17 * (all ? 0 : end) + 16 * code->bytes)) return;
  memset(known, all ? 0xFF : 0, (size_t)code->bytes + 1);
  for (uint32_t index = 0; !all && index < end; ++index)
    add_air_bit(known, code->positions[index], 1);
  const uint8_t* erased = decoder->view.erased;
  for (uint32_t at = 0; erased && at < code->bytes; ++at) known[at] &= (uint8_t)~erased[at];
}

uint32_t hmpc_place(hmpc_decoder* decoder, const uint32_t* errors, uint32_t end) {
  const hmpc_code* code = &decoder->code;
  uint32_t count = 0;
  memset(decoder->trial, 0, (size_t)code->bytes + 1);
  for (uint32_t start = 0; start < end; start += 32) {
    uint32_t ones = errors[start / 32] & low_bits(min32(32, end - start));
    for (; ones; ones &= ones - 1, ++count) {
      add_air_bit(decoder->trial, code->positions[start + lowest_one(ones)], 1);
    }
  }
  hmpc_spend(decoder, 150 + 35 * (count + code->words));
  return count;
}

static void set_levels(hmpc_decoder* decoder) {
  hmpc_view* view = &decoder->view;
  uint16_t* counts = (uint16_t*)(void*)decoder->arena;
  memset(counts, 0, sizeof view->memo.level * sizeof *counts);
  for (uint32_t at = 0; at < decoder->code.bits; ++at) ++counts[magnitude(view->values[at])];
  // Zeros are erasures, and say nothing of the gain.
  uint32_t median = 1, level = 0;
  for (uint32_t below = counts[1]; 2 * below < decoder->code.bits - counts[0];) {
    below += counts[++median];
  }
  for (uint32_t size = 0; size < sizeof view->memo.level; ++size) {
    while (level < HMPC_SOFT_LEVELS - 1 && 32 * size >= kLevelEdges[level] * median) ++level;
    view->memo.level[size] = (uint8_t)level;
  }
}

static void set_transition(hmpc_view* view, const uint16_t* matrix) {
  const uint32_t states = view->states;
  uint16_t* own = view->transition;
  for (uint32_t from = 0; from < states; ++from) {
    for (uint32_t to = 0; to < states; ++to)
      view->transposed[to * states + from] = *own++ = *matrix++;
  }
}

void hmpc_set_model(hmpc_decoder* decoder, const uint16_t* table) {
  const hmpc_code* code = &decoder->code;
  hmpc_view* view = &decoder->view;
  const uint32_t states = view->states = table[HMPC_TABLE_STATES];
  view->start = table + HMPC_TABLE_HEADER;
  view->rows = view->start + (states + 1) * states;
  view->steps = code->bits;
  view->step_log = 0;
  if (!hmpc_spend(decoder,
                  2000 + 3200 * states + (view->values ? 6000 + 16 * code->bits : 4 * code->bytes)))
    return;
  set_transition(view, view->start + states);
  for (; view->steps > MAX_STEPS && view->step_log < 3; view->steps /= 2, ++view->step_log) {
    uint16_t* square = (uint16_t*)(void*)decoder->arena;
    for (uint32_t row = 0; row < states * states; row += states) {
      hmpc_propagate(view->transition + row, view->transposed, square + row, states);
    }
    set_transition(view, square);
  }
  if (view->values) set_levels(decoder);
  for (uint32_t count = 0; !has_levels(view) && count <= HMPC_ONE << view->step_log; ++count) {
    hmpc_weigh_counts(view, count, 0, view->memo.right + count);
  }
  view->limit = 0;
}
