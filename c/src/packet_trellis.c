// The forward and backward passes, a path at a time. Python's build has a twin of this file, with a
// path in each lane of a vector.
#include "packet_model.h"

HMPC_APART void weigh_levels(const hmpc_decoder* decoder, uint32_t step, hmpc_weights* out) {
  const hmpc_view* view = &decoder->view;
  const uint32_t states = view->states, end = (step + 1) << view->step_log;
  uint32_t costs[HMPOLAR_CODEC_MAX_STATES] = {0};
  for (uint32_t position = step << view->step_log; position < end; ++position) {
    const int known = air_bit((const uint8_t*)decoder->scratch, position) != 0;
    const uint32_t row = known ? air_bit(decoder->trial, position) : (uint32_t)HMPC_LEVEL_COST;
    const uint16_t* own = rows_at(view, position) + row * states;
    for (uint32_t state = 0; state < states; ++state) costs[state] += own[state];
  }
  hmpc_set_weights(out, costs, states);
}

// What a pass over one path needs, kept together so that a small core reaches it by one register.
typedef struct pass {
  const hmpc_decoder* decoder;
  const uint8_t *known, *trial;
  const hmpc_weights* right;  // null with levels
  uint32_t bits, step_log, first_mask, states;
  hmpc_weights spare;
} pass;

HMPC_APART const hmpc_weights* weigh(pass* self, uint32_t step) {
  if (!self->right) {
    weigh_levels(self->decoder, step, &self->spare);
    return &self->spare;
  }
  const uint32_t first = step << self->step_log;
  const uint32_t known = self->known[first >> 3] & self->first_mask >> (first & 7);
  const uint32_t wrong = self->trial[first >> 3] & known, right = ones_in_byte(known ^ wrong);
  if (!wrong) return self->right + right;
  hmpc_weigh_counts(&self->decoder->view, right, ones_in_byte(wrong), &self->spare);
  return &self->spare;
}

HMPC_INLINE uint32_t halvings_of(uint32_t eighths) {
  return eighths >> 24 ? highest_one(eighths >> 24) + 12 : highest_one(eighths >> 12 | 1);
}

HMPC_APART uint32_t multiply_any(const uint16_t* a, const uint16_t* b, uint16_t* product,
                                 uint32_t states) {
  uint32_t eighths = states, state = states - 1;
  do eighths += (uint32_t)a[state] * b[state] >> 3;
  while (state--);
  const uint32_t halvings = halvings_of(eighths);
  state = states - 1;
  do product[state] = (uint16_t)((uint32_t)a[state] * b[state] >> halvings);
  while (state--);
  return halvings;
}

// Multiplies two sets of weights, scaled down to a sum below 2^16. Returns the halvings it took.
HMPC_APART uint32_t multiply(const uint16_t* a, const uint16_t* b, uint16_t* product,
                             uint32_t states) {
  if (states != 4) return multiply_any(a, b, product, states);
  const uint32_t p = (uint32_t)a[0] * b[0], q = (uint32_t)a[1] * b[1];
  const uint32_t r = (uint32_t)a[2] * b[2], s = (uint32_t)a[3] * b[3];
  const uint32_t halvings = halvings_of(4 + (p >> 3) + (q >> 3) + (r >> 3) + (s >> 3));
  product[0] = (uint16_t)(p >> halvings);
  product[1] = (uint16_t)(q >> halvings);
  product[2] = (uint16_t)(r >> halvings);
  product[3] = (uint16_t)(s >> halvings);
  return halvings;
}

HMPC_APART uint32_t pass_work(const hmpc_view* view, uint32_t errors) {
  const uint32_t states = view->states, weighing = 130 + 55 * states;
  const uint32_t step = states == 4 ? 188 : 135 + states * (32 + 8 * states);
  if (!has_levels(view)) return 300 + view->steps * step + min32(errors, view->steps) * weighing;
  return view->steps * (step + weighing + ((60 + 9 * states) << view->step_log));
}

static uint32_t verdict_work(const hmpc_view* view, uint32_t size) {
  const uint32_t states = view->states, verdict = 110 + 8 * states;
  const uint32_t posteriors = view->steps * (states == 4 ? 50 : 40 + 17 * states);
  return posteriors + (has_levels(view) ? size * (verdict + 60)
                                        : view->steps * verdict + (view->erased ? 50 : 22) * size);
}

// The cost of the known bits of `trial`. It keeps its beliefs in `trellis`, unless that is null.
HMPC_APART uint32_t forward(pass* self, uint16_t* trellis) {
  const hmpc_view* view = &self->decoder->view;
  const uint32_t states = self->states, stride = trellis ? states : 0;
  uint16_t latest[HMPOLAR_CODEC_MAX_STATES], belief[HMPOLAR_CODEC_MAX_STATES];
  uint16_t* before = trellis ? trellis : latest;
  uint32_t cost = (16 + 15 * view->steps) * HMPC_BIT, sum = 0;
  for (uint32_t state = 0; state < states; ++state) before[state] = view->start[state] | 1;
  for (uint32_t step = 0;;) {
    const hmpc_weights* weights = weigh(self, step);
    cost += weights->cost - multiply(before, weights->of, belief, states) * HMPC_BIT;
    if (++step == view->steps) break;
    hmpc_propagate(belief, view->transposed, before += stride, states);
  }
  for (uint32_t state = 0; state < states; ++state) sum += belief[state];
  // Rounding may take a cost of nearly nothing below zero.
  cost -= log_of(sum | 1);
  return cost >> 31 ? 0 : cost;
}

// A bit's LLR plus 128 in the low byte, and the cost of following it, in 256ths, in the high one.
HMPC_APART uint16_t verdict_of(const uint16_t* posterior, const uint16_t* rows, uint32_t states) {
  const uint16_t* rates = rows + HMPC_ERROR_RATE * states;
  uint32_t sum = 0, wrong = 0, state = states - 1;
  do {
    sum += posterior[state];
    wrong += (uint32_t)posterior[state] * rates[state];
  } while (state--);
  const uint32_t odds =
      32 * (uint32_t)HMPC_BIT + log_of(((sum << 16) - wrong) | 1) - log_of(wrong | 1);
  const int llr = (int)((HMPC_LLR_UNITS * odds + HMPC_BIT / 2) / HMPC_BIT) - 32 * HMPC_LLR_UNITS;
  return (uint16_t)(cost_of_likeliest((int8_t)llr) / (HMPC_BIT / 256) << 8 | (uint32_t)(llr + 128));
}

// Replaces each step's belief with its posterior; with hard bits, with just their one verdict.
HMPC_APART void backward(pass* self, uint16_t* trellis) {
  const hmpc_view* view = &self->decoder->view;
  const uint32_t states = self->states;
  uint16_t after[HMPOLAR_CODEC_MAX_STATES], belief[HMPOLAR_CODEC_MAX_STATES];
  memset(after, 0xFF, sizeof after);
  for (uint32_t step = view->steps; step--;) {
    uint16_t* own = trellis + step * states;
    multiply(after, weigh(self, step)->of, belief, states);
    hmpc_propagate(belief, view->transition, after, states);
    multiply(belief, own, own, states);
    if (self->right) own[0] = verdict_of(own, view->rows, states);
  }
}

enum { SHORTENED_VERDICT = 128 + HMPC_SHORTENED };
#define ERASED_VERDICT (cost_of_likeliest(0) / (HMPC_BIT / 256) << 8 | 128)

// Turns the posteriors into a column's LLRs, and returns what its likeliest bits cost in 256ths.
HMPC_APART uint32_t write_llrs(const pass* self, const uint16_t* trellis, const uint16_t* positions,
                               int8_t* llrs, uint32_t count) {
  const hmpc_view* view = &self->decoder->view;
  uint32_t cost = 0;
  while (count--) {
    const uint32_t position = *positions++;
    uint32_t verdict = SHORTENED_VERDICT;
    if (position < self->bits) {
      const uint16_t* own = trellis + (position >> self->step_log) * self->states;
      if (!self->right) {
        verdict = verdict_of(own, rows_at(view, position), self->states);
      } else {
        verdict = air_bit(view->erased, position) ? ERASED_VERDICT : own[0];
      }
    }
    cost += verdict >> 8;
    *llrs++ = (int8_t)((int)(verdict & 0xFF) - 128);
  }
  return cost;
}

// The same for hard bits without erasures, the usual case.
HMPC_APART uint32_t copy_llrs(const pass* self, const uint16_t* trellis, const uint16_t* positions,
                              int8_t* llrs, uint32_t count) {
  const int8_t* end = llrs + count;
  uint32_t cost = 0;
  do {
    const uint32_t position = *positions++;
    const uint32_t verdict = position < self->bits
                                 ? trellis[(position >> self->step_log) * self->states]
                                 : (uint32_t)SHORTENED_VERDICT;
    cost += verdict >> 8;
    *llrs = (int8_t)((int)(verdict & 0xFF) - 128);
  } while (++llrs != end);
  return cost;
}

uint32_t hmpc_weigh_paths(hmpc_decoder* decoder, const hmpc_paths* list, uint32_t column) {
  const hmpc_code* code = &decoder->code;
  const hmpc_view* view = &decoder->view;
  const uint32_t size = column < code->columns ? column_size(code, column) : 0;
  const uint32_t end = size ? column_start(code, column) : code->indices;
  uint32_t least = UINT32_MAX;
  pass self;
  self.decoder = decoder;
  self.known = (const uint8_t*)decoder->scratch;
  self.trial = decoder->trial;
  self.right = has_levels(view) ? NULL : view->memo.right;
  self.bits = code->bits;
  self.step_log = view->step_log;
  self.first_mask = UINT32_C(0xFF00) >> (1 << view->step_log) & 0xFF;
  self.states = view->states;
  hmpc_reveal(decoder, end);
  for (uint32_t at = 0; at < list->count && decoder->status == HMPC_SEARCHING; ++at) {
    const uint32_t errors = hmpc_place(decoder, list->errors + at * code->words, end);
    if (!hmpc_spend(decoder, pass_work(view, errors))) break;
    uint32_t cost = forward(&self, size ? list->trellis : NULL);
    least = min32(least, cost);
    if (size && hmpc_spend(decoder, pass_work(view, errors) + verdict_work(view, size))) {
      backward(&self, list->trellis);
      cost += (self.right && !view->erased ? copy_llrs : write_llrs)(
                  &self, list->trellis, code->positions + end, list->llrs + at * size, size) *
              (HMPC_BIT / 256);
    }
    list->paths[at].metric = cost;
  }
  return least;
}
