// Which indices are frozen, and where each goes on the air.
#include "packet_code.h"

int hmpc_check_settings(const hmpolar_codec* codec) {
  if (!codec) return HMPOLAR_CODEC_NULL_POINTER;
  if (codec->parity_bytes < 2 || codec->parity_bytes > HMPOLAR_CODEC_MAX_PARITY) {
    return HMPOLAR_CODEC_BAD_PARITY;
  }
  if (codec->check_bits < 1 || codec->check_bits > HMPOLAR_CODEC_MAX_CHECK_BITS ||
      codec->check_bits > 8 * codec->parity_bytes) {
    return HMPOLAR_CODEC_BAD_CHECK_BITS;
  }
  return 0;
}

// The bits of the packet in a column; the rest of its indices are shortened.
static uint32_t column_bits(const hmpc_code* code, uint32_t column) {
  const uint32_t halvings = code->columns - 1 - column, last = code->bits - 1;
  return (last >> halvings) + 1 - (column ? (last >> (halvings + 1)) + 1 : 0);
}

// An index's *weakness* is how clean a channel must be for it to be safe: the log-odds against an
// erasure, in 256ths of a bit above EVEN_ODDS. Density evolution runs backwards, from what a leaf
// may risk to the channel, so one pass ranks the indices for every noise level.
enum { EVEN_ODDS = 8192, LEAF_WEAKNESS = EVEN_ODDS + 1408, TOP_WEAKNESS = EVEN_ODDS + 18 * 256 };

// The largest of three lines.
HMPC_INLINE uint32_t before_check_node(uint32_t weakness) {
  if (weakness >= 8616) return weakness + 256;
  return weakness >= 7488 ? (13 * weakness >> 4) + 1872 : (9 * weakness >> 4) + 3744;
}

// Fills in the weaknesses after `own` up to `end`: a bit node's, if asked, and then check nodes'.
HMPC_APART uint32_t climb(uint16_t* own, const uint16_t* end, uint32_t by_bit_node) {
  uint32_t weakness = *own;
  if (by_bit_node) {
    *++own = (uint16_t)(weakness = 2 * EVEN_ODDS - before_check_node(2 * EVEN_ODDS - weakness));
  }
  while (own != end) *++own = (uint16_t)(weakness = before_check_node(weakness));
  return weakness;
}

// Early columns see bursts coming least well, so they count as weaker, by up to this much. Without
// any tilt it is the last column, which needs its full share to solve for a burst or erasures.
static const uint8_t kHandicaps[2][HMPC_MAX_COLUMNS] = {{230, 115, 32, 0}, {230, 140, 64, 13, 0}};
enum { FULL_TILT = 256, LAST_HANDICAP = 56 };

static uint32_t handicap_of(const hmpc_code* code, uint32_t column, uint32_t tilt) {
  if (column + 1 < code->columns) return kHandicaps[code->columns - 4][column] * tilt / FULL_TILT;
  return LAST_HANDICAP * excess(FULL_TILT, tilt) / FULL_TILT;
}

// A column's indices take their turns in bit-reversed order, and the last ones are shortened.
HMPC_APART uint32_t index_in_turn(uint32_t turn, uint32_t start, uint32_t depth) {
  turn = (turn & 0x5555) << 1 | (turn >> 1 & 0x5555);
  turn = (turn & 0x3333) << 2 | (turn >> 2 & 0x3333);
  turn = (turn & 0x0F0F) << 4 | (turn >> 4 & 0x0F0F);
  return start + (((turn & 0xFF) << 8 | turn >> 8) >> (16 - depth));
}

typedef struct ranking {
  uint32_t tilt;         // of the handicaps
  uint32_t end;          // the message indices below this take part; 0 for every bit of the packet
  uint32_t first, last;  // the weakest indices get the places from the one up to the other
  uint16_t* places;      // for each rank, its count, and later the place of its next index
  hmpc_visitor* visit;
  void* context;
  uint32_t cut, taken;  // no later rank gets a place; those up to it reach this place
} ranking;

static void count_rank(ranking* order, uint32_t rank) {
  ++order->places[rank];
  ++order->taken;
  while (order->taken - order->places[order->cut] >= order->last) {
    order->taken -= order->places[order->cut--];
  }
}

// Counts a column's indices by rank, or else gives each its place. Neighbours in turn share most of
// their way from the leaf, and the first of a subtree is its weakest: if that is cut, so are all.
static void rank_column(const hmpc_code* code, uint32_t column, ranking* order, int placing) {
  const uint32_t depth = lowest_one(column_size(code, column)), start = column_start(code, column);
  const uint32_t count = column_bits(code, column);
  const uint32_t top = TOP_WEAKNESS - handicap_of(code, column, order->tilt);
  uint16_t weaknesses[16], *const end = weaknesses + depth;
  weaknesses[0] = LEAF_WEAKNESS;
  for (uint32_t turn = 0; turn < count;) {
    const uint32_t height = turn ? lowest_one(turn) : depth - 1;
    const uint32_t rank =
        min32(excess(top, climb(end - height - 1, end, turn)) >> 4, HMPC_RANKS - 1);
    if (rank > order->cut) {
      turn += HMPC_ONE << height;
      continue;
    }
    const uint32_t index = placing || order->end ? index_in_turn(turn, start, depth) : 0;
    ++turn;
    if (order->end && (index >= order->end || !index_bit(code->message, index))) continue;
    if (!placing) {
      count_rank(order, rank);
    } else if (order->places[rank] < order->last) {
      order->visit(order->context, index, order->places[rank]++);
    }
  }
}

// A counting sort, which needs no memory for the order itself.
static void rank_indices(const hmpc_code* code, ranking* order) {
  if (order->first >= order->last) return;
  memset(order->places, 0, HMPC_RANKS * sizeof *order->places);
  order->cut = HMPC_RANKS - 1;
  order->taken = order->first;
  for (uint32_t column = code->columns; column--;) rank_column(code, column, order, 0);
  for (uint32_t rank = 0, place = order->first; rank <= order->cut; ++rank) {
    const uint32_t count = order->places[rank];
    order->places[rank] = (uint16_t)place;
    place += count;
  }
  for (uint32_t column = 0; column < code->columns; ++column) rank_column(code, column, order, 1);
}

static void freeze(void* context, uint32_t index, uint32_t place) {
  hmpc_code* code = (hmpc_code*)context;
  (void)place;
  ++code->frozen_in[column_of_index(code, index)];
  add_index_bit(code->frozen, index, 1);
  add_index_bit(code->message, index, 1);
}

void hmpc_prepare(hmpc_code* code, const hmpolar_codec* codec, uint32_t packet_bytes,
                  uint8_t** rest) {
  const uint32_t parity_bytes = (uint32_t)codec->parity_bytes, span = span_of(packet_bytes);
  const uint32_t check_bits = (uint32_t)codec->check_bits;
  memset(code, 0, sizeof *code);
  code->bytes = packet_bytes;
  code->payload_bytes = packet_bytes - parity_bytes;
  code->bits = 8 * packet_bytes;
  code->indices = 8 * span;
  code->words = span / 4;
  code->columns = packet_bytes > 75 ? 5 : 4;
  code->check_bits = check_bits;
  code->check_width = min32(check_bits + HMPC_SPARE_CHECK_BITS, 8 * parity_bytes);
  code->polynomial = hmpc_polynomial(code);
  code->frozen_count = 8 * parity_bytes - code->check_width;
  code->seed = scramble(packet_bytes | parity_bytes << 16 | check_bits << 24);
  code->lsb_first = codec->lsb_first;
  code->frozen = (uint32_t*)carve(rest, 2 * span);
  code->message = code->frozen + code->words;
  memset(code->frozen, 0, (size_t)span);
  memset(code->message, 0xFF, (size_t)span);
  for (uint32_t column = 0; column < code->columns; ++column) {
    const uint32_t size = column_size(code, column), depth = lowest_one(size);
    for (uint32_t turn = column_bits(code, column); turn < size; ++turn) {
      add_index_bit(code->message, index_in_turn(turn, column ? size : 0, depth), 1);
    }
  }

  const uint32_t tilt = min32(excess(parity_bytes, 16) * min32(packet_bytes, 256) / 16, FULL_TILT);
  ranking order = {tilt, 0, 0, code->frozen_count, (uint16_t*)(void*)*rest, freeze, code, 0, 0};
  rank_indices(code, &order);
}

void hmpc_visit_increment(const hmpc_code* code, uint32_t count, uint16_t histogram[HMPC_RANKS],
                          hmpc_visitor* visit, void* context) {
  // The last indices depend on all the others through the hash, so they make a check.
  const uint32_t checks = increment_check_bits(code);
  uint32_t end = code->indices;
  for (uint32_t place = 0; place < min32(checks, count);) {
    if (index_bit(code->message, --end)) visit(context, end, place++);
  }
  ranking order = {FULL_TILT, end, checks, count, histogram, visit, context, 0, 0};
  rank_indices(code, &order);
}

// Deals the positions of one part of the packet, the message or the frozen bits, to the columns.
// Each column's are evenly spaced among those of the earlier ones, and go to shuffled indices.
typedef struct hand {
  int32_t share, total, debt;  // its own bits; with those of the earlier columns
  uint32_t start, mask, shift, drawn;
} hand;

typedef struct dealer {
  hand* last;
  const uint32_t* part;
  hand hands[HMPC_MAX_COLUMNS];
} dealer;

HMPC_APART void start_dealing(dealer* deal, const hmpc_code* code, const uint32_t* part) {
  int32_t total = 0;
  for (uint32_t column = 0; column < code->columns; ++column) {
    hand* own = deal->last = deal->hands + column;
    const uint32_t frozen = code->frozen_in[column], size = column_size(code, column);
    own->share = (int32_t)(part == code->frozen ? frozen : column_bits(code, column) - frozen);
    own->total = total += own->share;
    own->debt = (total + 1) >> 1;
    own->start = column ? size : 0;
    own->mask = size - 1;
    own->shift = (lowest_one(size) + 1) / 2;
    own->drawn = 0;
  }
  deal->part = part;
}

HMPC_APART uint32_t next_index(dealer* deal) {
  hand* own = deal->last;
  while ((own->debt -= own->share) > 0) --own;
  own->debt += own->total;
  for (;;) {
    uint32_t offset = (own->drawn += 0x6F4D) & own->mask;
    offset = (offset ^ offset >> own->shift) * 0x2C9B & own->mask;
    const uint32_t index = own->start + (offset ^ offset >> own->shift);
    if (index_bit(deal->part, index)) return index;
  }
}

void hmpc_map(hmpc_code* code, uint16_t* positions) {
  dealer deal;
  for (uint32_t index = 0; index < code->indices; ++index) positions[index] = (uint16_t)code->bits;
  start_dealing(&deal, code, code->message);
  for (uint32_t position = 0; position < code->bits; ++position) {
    if (position == code->bits - code->frozen_count) start_dealing(&deal, code, code->frozen);
    positions[next_index(&deal)] = (uint16_t)position;
  }
  code->positions = positions;
}

void hmpc_gather(const hmpc_code* code, const uint8_t* air, uint32_t* words) {
  if (code->positions) {
    const uint16_t* position = code->positions;
    for (uint32_t at = 0; at < code->words; ++at) {
      uint32_t word = 0;
      for (uint32_t bit = 0; bit < 32; ++bit) word |= air_bit(air, *position++) << bit;
      words[at] = word;
    }
    return;
  }
  dealer deal;
  memset(words, 0, (size_t)code->words * sizeof *words);
  start_dealing(&deal, code, code->message);
  const uint32_t end = code->bits - code->frozen_count;
  for (uint32_t position = 0, byte = 0; position < end; ++position, byte <<= 1) {
    if (position % 8 == 0) byte = (uint32_t)*air++ << 24;
    const uint32_t index = next_index(&deal);
    if (byte >> 31) add_index_bit(words, index, 1);
  }
}

void hmpc_scatter_frozen(const hmpc_code* code, const uint32_t* words, uint8_t* air) {
  if (code->positions) {
    for (uint32_t at = 0; at < code->words; ++at) {
      for (uint32_t ones = words[at] & code->frozen[at]; ones; ones &= ones - 1) {
        add_air_bit(air, code->positions[32 * at + lowest_one(ones)], 1);
      }
    }
    return;
  }
  dealer deal;
  start_dealing(&deal, code, code->frozen);
  for (uint32_t position = code->bits - code->frozen_count; position < code->bits; ++position) {
    add_air_bit(air, position, index_bit(words, next_index(&deal)));
  }
}
