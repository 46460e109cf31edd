// What the stages of the decoder share. Each stage proposes error patterns that fit the frozen
// bits, and the CRC, which takes no part in that, judges a limited number of them.
#ifndef HMPOLAR_PACKET_DECODER_H
#define HMPOLAR_PACKET_DECODER_H

#include "packet_code.h"

#ifdef __cplusplus
extern "C" {
#endif

enum {
  HMPC_CANDIDATES = 1 << HMPC_SPARE_CHECK_BITS,
  HMPC_BIT = 1024,      // a cost, which is -log2 of a probability, counts in these parts of a bit
  HMPC_LLR_UNITS = 3,   // LLRs and path metrics count in these
  HMPC_SHORTENED = 127  // the LLR of a bit that is certain; no other reaches it
};

// A model is a table: a header, the start and transition probabilities of a bit in 65,536ths, and
// four rows of a value for each state. These rows come for hard bits, and again for each level.
enum { HMPC_TABLE_VERSION, HMPC_TABLE_STATES, HMPC_TABLE_LEVELS, HMPC_TABLE_HEADER };
enum { HMPC_RIGHT_COST, HMPC_WRONG_COST, HMPC_LEVEL_COST, HMPC_ERROR_RATE, HMPC_ROWS };
enum { HMPC_MODEL_VERSION = 1, HMPC_SOFT_LEVELS = 16 };
#define HMPC_MAX_COST (32 * (uint32_t)HMPC_BIT)

// packet_tables.c
extern const uint16_t hmpc_burst_model[], hmpc_scatter_model[], hmpc_soft_model[],
    hmpc_copies_model[], hmpc_vote_model[];

// How likely each state makes the bits of a step: the likeliest gets 2^15, at this cost.
typedef struct hmpc_weights {
  uint32_t cost;
  uint16_t of[HMPOLAR_CODEC_MAX_STATES];
} hmpc_weights;

// A model, and the evidence that it reads. Its state may change at each step of 1 to 8 bits.
typedef struct hmpc_view {
  const uint8_t *erased, *disputed;  // masks on the air; at most one of these three is set
  const int8_t* values;
  const uint16_t *start, *rows;
  uint32_t states, step_log, steps;
  uint32_t limit;  // the most that an error pattern may cost; 0 until a list needs it
  uint16_t transition[HMPOLAR_CODEC_MAX_STATES * HMPOLAR_CODEC_MAX_STATES];
  uint16_t transposed[HMPOLAR_CODEC_MAX_STATES * HMPOLAR_CODEC_MAX_STATES];
  union {
    hmpc_weights right[9];  // of hard steps with this many known bits, all right
    uint8_t level[129];     // of each magnitude
  } memo;
} hmpc_view;

// Positive while decoding goes on, and else what ended it.
enum { HMPC_SEARCHING = 1, HMPC_FOUND = 0 };

typedef struct hmpc_decoder {
  hmpc_code code;
  hmpc_view view;
  int status;
  uint32_t budget;    // what is left; 0 for no limit
  uint32_t tries;     // the candidates that the check may still see
  uint32_t reserved;  // those of them that are kept for later stages
  uint32_t seen_count, seen[HMPC_CANDIDATES];
  const uint8_t* increment;  // set if its first bits are a further check
  uint32_t equations, equations_in[HMPC_MAX_COLUMNS];
  uint32_t *solving, *target;  // the indices whose syndrome is known; that of the errors
  uint8_t *received, *trial;   // on the air, each with a zero byte after it
  uint32_t* scratch;           // a span and a word, which any call may overwrite
  uint8_t* arena;
  uint32_t arena_bytes;
} hmpc_decoder;

static inline uint32_t check_work(const hmpc_code* code) { return 1500 + 65 * code->bytes; }

static inline uint32_t syndrome_work(const hmpc_code* code, uint32_t equations) {
  return 1000 + 26 * code->indices + 100 * equations;
}

static inline uint8_t magnitude(int8_t llr) { return (uint8_t)(llr < 0 ? -llr : llr); }

static inline int has_levels(const hmpc_view* view) { return view->values || view->disputed; }

// Takes work from the budget before it is done. False once decoding has ended.
//
// Work is an upper bound on a Cortex-M0+'s instructions, which `make firmware` holds to the real
// ones. A little is taken afterwards, for errors or steps that had to be counted. Every call keeps
// back enough for that and for its way out: the work of a sound packet, which a search never does.
static inline int hmpc_spend(hmpc_decoder* decoder, uint32_t work) {
  if (decoder->status != HMPC_SEARCHING) return 0;
  if (!decoder->budget) return 1;
  if (work >= decoder->budget) {
    decoder->status = HMPOLAR_CODEC_OUT_OF_BUDGET;
    return 0;
  }
  decoder->budget -= work;
  return 1;
}

// Whether this stage may still propose a candidate.
static inline int may_try(const hmpc_decoder* decoder) {
  return decoder->status == HMPC_SEARCHING && decoder->tries > decoder->reserved;
}

// packet_check.c

// Shows the check the error pattern in `trial`. If it passes, `trial` holds the packet.
void hmpc_try(hmpc_decoder* decoder);

// packet_pair.c

// Finds which of two copies is right in each stretch in which they differ.
void hmpc_solve_pair(hmpc_decoder* decoder, const uint8_t* differ);

// packet_light.c

// Looks for one wrong byte or two flipped bits, given the received packet's residue. It does as
// much of that as takes at most `allowed` candidates.
void hmpc_search_light(hmpc_decoder* decoder, uint64_t residue, uint32_t allowed);

// packet_model.c

int hmpc_is_model(const uint16_t* table);

// Makes a model the view, whose evidence is already set.
void hmpc_set_model(hmpc_decoder* decoder, const uint16_t* table);

// Sets the positions of the indices before `end` in `scratch`, as the bits that paths know.
void hmpc_reveal(hmpc_decoder* decoder, uint32_t end);

// Puts a path's errors before the index `end` on the air, in `trial`, and counts them.
uint32_t hmpc_place(hmpc_decoder* decoder, const uint32_t* errors, uint32_t end);

void hmpc_weigh_counts(const hmpc_view* view, uint32_t right, uint32_t wrong, hmpc_weights* out);

// packet_trellis.c

typedef struct hmpc_path {
  uint32_t metric;
  uint32_t hash, word;  // of its message indices: in earlier words; so far in this one
  uint8_t slot[16];     // for each level, whose LLRs it shares
} hmpc_path;

typedef struct hmpc_paths {
  hmpc_path* paths;
  uint32_t count, width;
  uint32_t* errors;  // for each path, the partial sums of all indices, in place
  int8_t* llrs;
  uint16_t* trellis;
} hmpc_paths;

// Gives each path its LLRs of a column. Its metric becomes the cost of its earlier columns and of
// this one's likeliest bits; past the last column, its whole cost. Returns the least earlier cost.
uint32_t hmpc_weigh_paths(hmpc_decoder* decoder, const hmpc_paths* list, uint32_t column);

// packet_column.c

// Takes each path's LLRs of a column, one after the other, and its metric in their units. It
// updates the count, the errors and the paths.
void hmpc_decode_column(hmpc_decoder* decoder, hmpc_paths* paths, uint32_t column);

// packet_list.c

void hmpc_search_list(hmpc_decoder* decoder, uint32_t width);

// packet_solve.c

void hmpc_solve_erasures(hmpc_decoder* decoder, const uint8_t* erased);
void hmpc_trap_burst(hmpc_decoder* decoder);

#ifdef __cplusplus
}
#endif

#endif
