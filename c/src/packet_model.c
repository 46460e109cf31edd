// The hidden Markov model of the errors: forward and backward passes in integers.
#include "packet_decoder.h"

// A pattern may cost this many bits more than the equations, since the check also vouches for it.
enum { SLACK_BITS = 10, MAX_STEPS = 256 };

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

static void weigh_counts(const hmpc_view* view, uint32_t right, uint32_t wrong, hmpc_weights* out) {
  const uint32_t states = view->states;
  uint32_t costs[HMPOLAR_CODEC_MAX_STATES] = {0};
  for (uint32_t state = 0; state < states; ++state) {
    costs[state] = right * view->rows[HMPC_RIGHT_COST * states + state] +
                   wrong * view->rows[HMPC_WRONG_COST * states + state];
  }
  set_weights(out, costs, states);
}

static inline int has_levels(const hmpc_view* view) { return view->values || view->disputed; }

static inline uint32_t magnitude(int8_t value) { return (uint32_t)(value < 0 ? -value : value); }

static inline const uint16_t* rows_at(const hmpc_view* view, uint32_t position) {
  const uint32_t level = view->values ? view->memo.level[magnitude(view->values[position])]
                                      : air_bit(view->disputed, position);
  return view->rows + (level + 1) * HMPC_ROWS * view->states;
}

static void weigh_levels(const hmpc_decoder* decoder, uint32_t step, hmpc_weights* out) {
  const hmpc_view* view = &decoder->view;
  const uint32_t states = view->states, end = (step + 1) << view->step_log;
  uint32_t costs[HMPOLAR_CODEC_MAX_STATES] = {0};
  for (uint32_t position = step << view->step_log; position < end; ++position) {
    const int known = air_bit((const uint8_t*)decoder->scratch, position) != 0;
    const uint32_t row = known ? air_bit(decoder->trial, position) : (uint32_t)HMPC_LEVEL_COST;
    const uint16_t* own = rows_at(view, position) + row * states;
    for (uint32_t state = 0; state < states; ++state) costs[state] += own[state];
  }
  set_weights(out, costs, states);
}

static inline const hmpc_weights* weigh(const hmpc_decoder* decoder, uint32_t step,
                                        hmpc_weights* spare) {
  const hmpc_view* view = &decoder->view;
  if (has_levels(view)) {
    weigh_levels(decoder, step, spare);
    return spare;
  }
  const uint32_t first = step << view->step_log, width = HMPC_ONE << view->step_log;
  const uint32_t own = (UINT32_C(0xFF00) >> width & 0xFF) >> (first & 7);
  const uint32_t known = ((const uint8_t*)decoder->scratch)[first >> 3] & own;
  const uint32_t wrong = decoder->trial[first >> 3] & known;
  if (!wrong) return view->memo.right + ones_in_byte(known);
  weigh_counts(view, ones_in_byte(known ^ wrong), ones_in_byte(wrong), spare);
  return spare;
}

// Multiplies two sets of weights, scaled down to a sum below 2^16. Returns the halvings it took.
static inline uint32_t multiply(const uint32_t* a, const uint16_t* b, uint32_t states,
                                uint32_t* product) {
  uint32_t eighths = states;
  for (uint32_t state = 0; state < states; ++state) {
    eighths += (product[state] = a[state] * b[state]) >> 3;
  }
  const uint32_t halvings = highest_one(eighths | 0x1000) - 12;
  for (uint32_t state = 0; state < states; ++state) product[state] >>= halvings;
  return halvings;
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

static uint32_t pass_work(const hmpc_view* view) {
  const uint32_t weighing = has_levels(view) ? (view->states + 4) << view->step_log : 0;
  return view->steps *
         (HMPC_WORK_STEP + HMPC_WORK_PRODUCT * (view->states * (view->states + 8) + weighing));
}

static inline uint32_t forward(const hmpc_decoder* decoder, uint32_t states, uint16_t* trellis) {
  const hmpc_view* view = &decoder->view;
  uint32_t before[HMPOLAR_CODEC_MAX_STATES], belief[HMPOLAR_CODEC_MAX_STATES] = {0};
  uint32_t cost = 16 * HMPC_BIT, sum = 0;
  hmpc_weights spare;
  for (uint32_t state = 0; state < states; ++state) before[state] = view->start[state] | 1u;
  for (uint32_t step = 0; step < view->steps; ++step) {
    for (uint32_t state = 0; trellis && state < states; ++state) {
      *trellis++ = (uint16_t)before[state];
    }
    const hmpc_weights* weights = weigh(decoder, step, &spare);
    cost += weights->cost + (15 - multiply(before, weights->of, states, belief)) * HMPC_BIT;
    propagate(belief, view->transition, states, states, 1, before);
  }
  for (uint32_t state = 0; state < states; ++state) sum += belief[state];
  // Rounding may take a cost of nearly nothing below zero.
  cost -= log_of(sum | 1);
  return cost >> 31 ? 0 : cost;
}

static inline int8_t llr_of(const uint16_t* posterior, const uint16_t* rows, uint32_t states) {
  uint32_t sum = 0, wrong = 0;
  for (uint32_t state = 0; state < states; ++state) {
    sum += posterior[state];
    wrong += (uint32_t)posterior[state] * rows[HMPC_ERROR_RATE * states + state];
  }
  const uint32_t odds =
      32 * (uint32_t)HMPC_BIT + log_of(((sum << 16) - wrong) | 1) - log_of(wrong | 1);
  return (int8_t)((int)((HMPC_LLR_UNITS * odds + HMPC_BIT / 2) / HMPC_BIT) - 32 * HMPC_LLR_UNITS);
}

// Replaces each step's belief with its posterior; with hard bits, with just their one LLR.
static inline void backward(const hmpc_decoder* decoder, uint32_t states, uint16_t* trellis) {
  const hmpc_view* view = &decoder->view;
  uint32_t after[HMPOLAR_CODEC_MAX_STATES], belief[HMPOLAR_CODEC_MAX_STATES];
  hmpc_weights spare;
  for (uint32_t state = 0; state < states; ++state) after[state] = 0xFFFF;
  for (uint32_t step = view->steps; step--;) {
    uint16_t* own = trellis + step * states;
    multiply(after, weigh(decoder, step, &spare)->of, states, belief);
    propagate(belief, view->transition, states, 1, states, after);
    multiply(belief, own, states, belief);
    for (uint32_t state = 0; state < states; ++state) own[state] = (uint16_t)belief[state];
    if (!has_levels(view)) own[0] = (uint16_t)(128 + llr_of(own, view->rows, states));
  }
}

// Where code size is no concern, the usual number of states gets unrolled loops of its own.
#ifdef __OPTIMIZE_SIZE__
#define WITH_STATES(pass, decoder, trellis) pass(decoder, (decoder)->view.states, trellis)
#else
#define WITH_STATES(pass, decoder, trellis)                \
  ((decoder)->view.states == 4 ? pass(decoder, 4, trellis) \
                               : pass(decoder, (decoder)->view.states, trellis))
#endif

uint32_t hmpc_forward(hmpc_decoder* decoder, uint16_t* trellis) {
  if (!hmpc_spend(decoder, pass_work(&decoder->view))) return UINT32_MAX;
  return WITH_STATES(forward, decoder, trellis);
}

uint32_t hmpc_backward(hmpc_decoder* decoder, uint16_t* trellis, uint32_t column, int8_t* llrs) {
  // log2(1 + 2^-LLR) in 256ths: what following an LLR costs, which min-sum leaves out.
  static const uint8_t kCostOfLikeliest[] = {255, 216, 180, 150, 123, 101, 82, 67, 54, 44,
                                             35,  28,  22,  18,  14,  11,  9,  7,  6,  5,
                                             4,   3,   2,   2,   1,   1,   1,  1,  1,  0};
  const hmpc_code* code = &decoder->code;
  const hmpc_view* view = &decoder->view;
  const uint32_t size = column_size(code, column), states = view->states;
  const uint32_t llr_work = HMPC_WORK_LLR + 4 * HMPC_WORK_PRODUCT * states;
  const uint32_t work = (has_levels(view) ? size : view->steps) * llr_work + pass_work(view);
  if (!hmpc_spend(decoder, work + 3 * HMPC_WORK_SIMPLE * size)) return 0;
  WITH_STATES(backward, decoder, trellis);
  const uint16_t* positions = code->positions + column_start(code, column);
  uint32_t cost = 0;
  for (uint32_t at = 0; at < size; ++at) {
    const uint32_t position = positions[at];
    int8_t llr = HMPC_SHORTENED;
    if (position < code->bits) {
      const uint16_t* own = trellis + (position >> view->step_log) * states;
      llr =
          has_levels(view) ? llr_of(own, rows_at(view, position), states) : (int8_t)(own[0] - 128);
      if (view->erased && air_bit(view->erased, position)) llr = 0;
    }
    cost += kCostOfLikeliest[min32(magnitude(llr), sizeof kCostOfLikeliest - 1)];
    llrs[at] = llr;
  }
  return cost * (HMPC_BIT / 256);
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
    weigh_counts(view, count, 0, view->memo.right + count);
  }
  hmpc_reveal(decoder, code->indices);
  hmpc_place(decoder, NULL, 0);
  view->limit = hmpc_forward(decoder, NULL) + (decoder->equations + SLACK_BITS) * HMPC_BIT;
  // With every index known, the one pattern that fits is right at any cost.
  if (decoder->equations == code->bits) view->limit = UINT32_MAX - 1;
}
