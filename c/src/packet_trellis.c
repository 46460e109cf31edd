// The forward and backward passes, a path at a time. Python's build has a twin of this file, with a
// path in each lane of a vector.
#include "packet_model.h"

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
  hmpc_weigh_counts(view, ones_in_byte(known ^ wrong), ones_in_byte(wrong), spare);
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

static uint32_t run_forward(hmpc_decoder* decoder, uint16_t* trellis) {
  if (!hmpc_spend(decoder, pass_work(&decoder->view))) return UINT32_MAX;
  return WITH_STATES(forward, decoder, trellis);
}

// Turns the beliefs into a column's LLRs, and returns what its likeliest bits cost.
static uint32_t run_backward(hmpc_decoder* decoder, uint16_t* trellis, uint32_t column,
                             int8_t* llrs) {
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
    cost += cost_of_likeliest(llr);
    llrs[at] = llr;
  }
  return cost;
}

uint32_t hmpc_weigh_paths(hmpc_decoder* decoder, const hmpc_paths* list, uint32_t column) {
  const hmpc_code* code = &decoder->code;
  const int is_whole = column == code->columns;
  const uint32_t end = is_whole ? code->indices : column_start(code, column);
  uint32_t least = UINT32_MAX;
  hmpc_reveal(decoder, end);
  for (uint32_t at = 0; at < list->count && decoder->status == HMPC_SEARCHING; ++at) {
    hmpc_place(decoder, list->errors + at * code->words, end);
    uint32_t cost = run_forward(decoder, is_whole ? NULL : list->trellis);
    least = min32(least, cost);
    if (!is_whole) {
      cost +=
          run_backward(decoder, list->trellis, column, list->llrs + at * column_size(code, column));
    }
    list->paths[at].metric = cost;
  }
  return least;
}
