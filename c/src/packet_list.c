// Successive cancellation list decoding of the errors, with one list across all the columns.
#include "packet_decoder.h"

// A pattern may cost this many bits more than the equations, since the check also vouches for it.
enum { SLACK_BITS = 10 };
// A list up to this width shows the check all its paths, which is quicker than weighing them.
enum { NARROW = 2 };

// HMPOLAR_LIST_BYTES_ counts on this.
HMPC_STATIC_ASSERT(a_path_fits, sizeof(hmpc_path) == 28);

// Hard bits all look alike until some are known, so any one LLR serves the first column.
static void start_hard(hmpc_decoder* decoder, int8_t* llrs) {
  const hmpc_code* code = &decoder->code;
  const uint8_t* erased = decoder->view.erased;
  const uint32_t size = column_size(code, 0);
  if (!hmpc_spend(decoder, 100 + 30 * size)) return;
  for (uint32_t index = 0; index < size; ++index) {
    const uint32_t position = code->positions[index];
    llrs[index] = (int8_t)(position == code->bits ? HMPC_SHORTENED : 4 * HMPC_LLR_UNITS);
    if (erased && air_bit(erased, position)) llrs[index] = 0;
  }
}

// Gives each path its LLRs of a column, and its exact cost so far. False if none can succeed.
static int start_column(hmpc_decoder* decoder, const hmpc_paths* list, uint32_t column) {
  uint32_t least = 0;
  if (column || has_levels(&decoder->view)) {
    least = hmpc_weigh_paths(decoder, list, column);
  } else {
    start_hard(decoder, list->llrs);
  }
  if (!hmpc_spend(decoder, 250 + 50 * list->count)) return 0;
  for (uint32_t at = 0; at < list->count; ++at) {
    list->paths[at].metric = list->paths[at].metric / 4 * HMPC_LLR_UNITS / (HMPC_BIT / 4);
  }
  return list->width <= NARROW || least <= decoder->view.limit;
}

// Shows the check the paths, the cheapest first.
static void try_paths(hmpc_decoder* decoder, const hmpc_paths* list) {
  const hmpc_code* code = &decoder->code;
  const int is_narrow = list->width <= NARROW;
  if (!is_narrow) hmpc_weigh_paths(decoder, list, code->columns);
  while (may_try(decoder) && hmpc_spend(decoder, 120 + 12 * list->count)) {
    uint32_t best = 0;
    for (uint32_t at = 1; at < list->count; ++at) {
      if (list->paths[at].metric < list->paths[best].metric) best = at;
    }
    const uint32_t cost = list->paths[best].metric;
    if (cost == UINT32_MAX || (!is_narrow && cost > decoder->view.limit)) return;
    list->paths[best].metric = UINT32_MAX;
    hmpc_place(decoder, list->errors + best * code->words, code->indices);
    hmpc_try(decoder);
  }
}

void hmpc_search_list(hmpc_decoder* decoder, uint32_t width) {
  const hmpc_code* code = &decoder->code;
  if (!may_try(decoder) || !hmpc_spend(decoder, 400 + 4 * code->bytes)) return;
  hmpc_paths list;
  list.count = 1;
  list.width = width;
  list.paths = (hmpc_path*)(void*)decoder->arena;
  list.errors = (uint32_t*)(void*)(list.paths + width);
  list.llrs = (int8_t*)(list.errors + width * code->words);
  // Between columns only the widest level of LLRs is in use, so the trellis borrows the others.
  list.trellis = (uint16_t*)(void*)(list.llrs + width * code->indices / 2);
  memset(list.paths, 0, sizeof *list.paths);
  if (width > NARROW && !decoder->view.limit) {
    memset(list.errors, 0, (size_t)code->words * sizeof *list.errors);
    decoder->view.limit = hmpc_weigh_paths(decoder, &list, code->columns) +
                          (decoder->equations + SLACK_BITS) * HMPC_BIT;
  }
  for (uint32_t column = 0; column < code->columns; ++column) {
    if (!may_try(decoder) || !start_column(decoder, &list, column)) return;
    hmpc_decode_column(decoder, &list, column);
  }
  try_paths(decoder, &list);
}
