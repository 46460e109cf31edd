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
      if (*table++ > (uint32_t)HMPC_MAX_COST && row % HMPC_ROWS != HMPC_ERROR_RATE) return 0;
    }
  }
  return 1;
}

void hmpc_weigh_counts(const hmpc_view* view, uint32_t right, uint32_t wrong, hmpc_weights* out) {
  const uint32_t states = view->states;
  uint32_t costs[HMPOLAR_CODEC_MAX_STATES] = {0};
  for (uint32_t state = 0; state < states; ++state) {
    costs[state] = right * view->rows[HMPC_RIGHT_COST * states + state] +
                   wrong * view->rows[HMPC_WRONG_COST * states + state];
  }
  set_weights(out, costs, states);
}

void hmpc_reveal(hmpc_decoder* decoder, uint32_t end) {
  const hmpc_code* code = &decoder->code;
  uint8_t* known = (uint8_t*)decoder->scratch;
  const int all = end == code->indices;
  if (!hmpc_spend(decoder, HMPC_WORK_SIMPLE * ((all ? 0 : end) + code->bytes))) return;
  memset(known, all ? 0xFF : 0, (size_t)code->bytes + 1);
  for (uint32_t index = 0; !all && index < end; ++index)
    add_air_bit(known, code->positions[index], 1);
  const uint8_t* erased = decoder->view.erased;
  for (uint32_t at = 0; erased && at < code->bytes; ++at) known[at] &= (uint8_t)~erased[at];
}

void hmpc_place(hmpc_decoder* decoder, const uint32_t* errors, uint32_t end) {
  const hmpc_code* code = &decoder->code;
  uint32_t count = code->words;
  memset(decoder->trial, 0, (size_t)code->bytes + 1);
  for (uint32_t start = 0; start < end; start += 32) {
    uint32_t ones = errors[start / 32] & low_bits(min32(32, end - start));
    for (; ones; ones &= ones - 1, ++count) {
      add_air_bit(decoder->trial, code->positions[start + lowest_one(ones)], 1);
    }
  }
  hmpc_spend(decoder, 3 * HMPC_WORK_SIMPLE * count);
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

static void square_transition(hmpc_view* view, uint16_t* square) {
  const uint32_t states = view->states;
  uint32_t row[HMPOLAR_CODEC_MAX_STATES], next[HMPOLAR_CODEC_MAX_STATES];
  for (uint32_t from = 0; from < states; ++from) {
    for (uint32_t to = 0; to < states; ++to) row[to] = view->transition[from * states + to];
    propagate(row, view->transition, states, states, 1, next);
    for (uint32_t to = 0; to < states; ++to) square[from * states + to] = (uint16_t)next[to];
  }
  memcpy(view->transition, square, (size_t)(states * states) * sizeof *square);
}

void hmpc_set_model(hmpc_decoder* decoder, const uint16_t* table) {
  const hmpc_code* code = &decoder->code;
  hmpc_view* view = &decoder->view;
  const uint32_t states = view->states = table[HMPC_TABLE_STATES];
  view->start = table + HMPC_TABLE_HEADER;
  view->rows = view->start + (states + 1) * states;
  view->steps = code->bits;
  view->step_log = 0;
  if (!hmpc_spend(decoder, HMPC_WORK_CALL + (view->values ? HMPC_WORK_SIMPLE * code->bits : 0)))
    return;
  memcpy(view->transition, view->start + states, (size_t)(states * states) * sizeof *table);
  for (; view->steps > MAX_STEPS && view->step_log < 3; view->steps /= 2, ++view->step_log) {
    square_transition(view, (uint16_t*)(void*)decoder->arena);
  }
  if (view->values) set_levels(decoder);
  for (uint32_t count = 0; !has_levels(view) && count <= HMPC_ONE << view->step_log; ++count) {
    hmpc_weigh_counts(view, count, 0, view->memo.right + count);
  }
  view->limit = 0;
}
