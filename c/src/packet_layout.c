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

static uint32_t before_check_node(uint32_t weakness) {
  const uint32_t high = weakness + 256, middle = (13 * weakness >> 4) + 1872;
  const uint32_t low = (9 * weakness >> 4) + 3744, upper = high > middle ? high : middle;
  return upper > low ? upper : low;
}

static uint32_t before_bit_node(uint32_t weakness) {
  return 2 * EVEN_ODDS - before_check_node(2 * EVEN_ODDS - weakness);
}

// Early columns see bursts coming least well, so they count as weaker, by up to this much. Without
// any tilt it is the last column, which needs its full share to solve for a burst or erasures.
static const uint8_t kHandicaps[2][HMPC_MAX_COLUMNS] = {{230, 115, 32, 0}, {230, 140, 64, 13, 0}};
enum { FULL_TILT = 256, LAST_HANDICAP = 56 };

static uint32_t handicap_of(const hmpc_code* code, uint32_t column, uint32_t tilt) {
  if (column + 1 < code->columns) return kHandicaps[code->columns - 4][column] * tilt / FULL_TILT;
  return LAST_HANDICAP * excess(FULL_TILT, tilt) / FULL_TILT;
}

typedef struct ranking {
  uint32_t tilt;     // of the handicaps
  uint32_t end;      // the message indices below this take part; 0 for every bit of the packet
  uint32_t count;    // of the weakest, which are visited
  uint16_t* places;  // for each rank, the place of its next index
  hmpc_visitor* visit;
  void* context;
} ranking;

// Counts a column's indices by rank, or else gives each its place.
static void rank_column(const hmpc_code* code, uint32_t column, const ranking* order, int placing) {
  const uint32_t size = column_size(code, column), start = column_start(code, column);
  const uint32_t depth = highest_one(size), count = column_bits(code, column);
  const uint32_t handicap = handicap_of(code, column, order->tilt);
  uint16_t weakness[17];
  uint32_t offset = 0, level = 0;
  weakness[0] = LEAF_WEAKNESS;
  // Offsets come in bit-reversed order, so neighbours share most of their way up from the leaf.
  for (uint32_t done = 0; done < count; ++done) {
    for (; level < depth; ++level)
      weakness[level + 1] = (uint16_t)before_check_node(weakness[level]);
    const uint32_t index = start + offset, total = weakness[depth] + handicap;
    if (!order->end || (index < order->end && index_bit(code->message, index))) {
      const uint32_t rank = total < TOP_WEAKNESS ? (TOP_WEAKNESS - total) >> 4 : 0;
      const uint32_t place = order->places[min32(rank, HMPC_RANKS - 1)]++;
      if (placing && (place < order->count || !order->end)) {
        order->visit(order->context, index, place);
      }
    }
    while (level && offset >> --level & 1) offset ^= HMPC_ONE << level;
    offset ^= HMPC_ONE << level;
    weakness[level + 1] = (uint16_t)before_bit_node(weakness[level]);
    ++level;
  }
}

// A counting sort, which needs no memory for the order itself.
static void rank_indices(const hmpc_code* code, const ranking* order) {
  memset(order->places, 0, HMPC_RANKS * sizeof *order->places);
  for (uint32_t column = 0; column < code->columns; ++column) rank_column(code, column, order, 0);
  for (uint32_t rank = 0, place = 0; rank < HMPC_RANKS; ++rank) {
    const uint32_t count = order->places[rank];
    order->places[rank] = (uint16_t)place;
    place += count;
  }
  for (uint32_t column = 0; column < code->columns; ++column) rank_column(code, column, order, 1);
}

static void assign_role(void* context, uint32_t index, uint32_t place) {
  hmpc_code* code = (hmpc_code*)context;
  if (place >= code->frozen_count) {
    add_index_bit(code->message, index, 1);
    return;
  }
  ++code->frozen_in[column_of_index(code, index)];
  add_index_bit(code->frozen, index, 1);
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
  memset(code->frozen, 0, (size_t)(2 * span));

  const uint32_t tilt = min32(excess(parity_bytes, 16) * min32(packet_bytes, 256) / 16, FULL_TILT);
  const ranking order = {tilt, 0, code->frozen_count, (uint16_t*)(void*)*rest, assign_role, code};
  rank_indices(code, &order);
}

typedef struct shifted_visitor {
  hmpc_visitor* visit;
  void* context;
  uint32_t shift;
} shifted_visitor;

static void visit_shifted(void* context, uint32_t index, uint32_t place) {
  const shifted_visitor* inner = (const shifted_visitor*)context;
  inner->visit(inner->context, index, place + inner->shift);
}

void hmpc_visit_increment(const hmpc_code* code, uint32_t count, uint16_t histogram[HMPC_RANKS],
                          hmpc_visitor* visit, void* context) {
  // The last indices depend on all the others through the hash, so they make a check.
  const uint32_t checks = increment_check_bits(code);
  uint32_t end = code->indices;
  for (uint32_t place = 0; place < min32(checks, count);) {
    if (index_bit(code->message, --end)) visit(context, end, place++);
  }
  if (count <= checks) return;
  shifted_visitor inner = {visit, context, checks};
  const ranking order = {FULL_TILT, end, count - checks, histogram, visit_shifted, &inner};
  rank_indices(code, &order);
}

// Deals the positions of one part of the packet, the message or the frozen bits, to the columns.
// Each column's are evenly spaced among those of the earlier ones, and go to shuffled indices.
typedef struct hand {
  uint32_t share, total, credit;  // its own bits; with those of the earlier columns
  uint32_t start, mask, shift, drawn;
} hand;

typedef struct dealer {
  hand hands[HMPC_MAX_COLUMNS], *last;
  const uint32_t* part;
} dealer;

static void start_dealing(dealer* deal, const hmpc_code* code, const uint32_t* part) {
  uint32_t total = 0;
  for (uint32_t column = 0; column < code->columns; ++column) {
    hand* own = deal->last = deal->hands + column;
    const uint32_t frozen = code->frozen_in[column], size = column_size(code, column);
    own->share = part == code->frozen ? frozen : column_bits(code, column) - frozen;
    own->total = total += own->share;
    own->credit = total / 2;
    own->start = column_start(code, column);
    own->mask = size - 1;
    own->shift = (highest_one(size) + 1) / 2;
    own->drawn = 0;
  }
  deal->part = part;
}

static inline uint32_t next_index(dealer* deal) {
  hand* own = deal->last;
  while ((own->credit += own->share) < own->total) --own;
  own->credit -= own->total;
  for (;;) {
    uint32_t offset = ++own->drawn * 0x6F4D & own->mask;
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

void hmpc_gather(const hmpc_code* code, const uint8_t* air, uint32_t end, uint32_t* words) {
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
  for (uint32_t position = 0; position < end; ++position) {
    if (position == code->bits - code->frozen_count) start_dealing(&deal, code, code->frozen);
    add_index_bit(words, next_index(&deal), air_bit(air, position));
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
