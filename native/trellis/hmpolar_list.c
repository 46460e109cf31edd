// Successive cancellation list decoding (Tal and Vardy) of the noise.
//
// All paths go through the tree in step, so nothing is copied when they fork: a node tells its
// parent where each survivor came from. As in Fast-SSC (Sarkis and others), a node is not entered
// if it is all frozen, or if one pattern of its bits leaves no rival above the threshold.
#include "hmpolar_chains.h"
#include "hmpolar_decoder.h"

// Nodes with more than one frozen index in so many seldom have a clear winner.
enum { SPARSE = 4 };

typedef struct {
  unsigned depth;
  size_t first, size;  // its indices
} node;

HMPOLAR_INLINE chain chain_of(const decoder* d, unsigned depth, size_t path) {
  const level* const at = d->levels + depth;
  const chain c = {d->pairs, at->places + path * at->row, at->stretches};
  return c;
}

// Turns a node's bits into its indices, at their reversed places, or back.
static void transform(uint32_t* bits, size_t words) {
  for (size_t i = 0; i < words; ++i) {
    uint32_t word = bits[i];
    word ^= word >> 1 & 0x55555555;
    word ^= word >> 2 & 0x33333333;
    word ^= word >> 4 & 0x0F0F0F0F;
    word ^= word >> 8 & 0x00FF00FF;
    bits[i] = word ^ word >> 16;
  }
  for (size_t half = 1; half < words; half *= 2) {
    for (size_t i = half; i < words; i = (i + 1) | half) bits[i - half] ^= bits[i];
  }
}

static void swap_histories(decoder* d) {
  uint32_t* const old = d->histories;
  d->histories = d->next_histories;
  d->next_histories = old;
}

static void keep_order(const decoder* d, decisions out) {
  for (size_t path = 0; path < d->paths; ++path) out.origins[path] = (uint16_t)path;
}

static void fill_frozen(decoder* d, node n, decisions out) {
  const size_t words = d->levels[n.depth].words, paths = d->paths;
  const uint32_t convolution = HMPOLAR_CONVOLUTION(d->code);
  memset(out.bits, 0, paths * words * sizeof *out.bits);
  for (size_t index = n.first, t = 0; index < n.first + n.size; ++index) {
    if (hmpolar_role(d->code, index)) {
      const uint32_t tag = hmpolar_tag(index), wanted = hmpolar_bit(d->wanted, d->frozen_seen++);
      for (size_t path = 0; path < paths; ++path) {
        const uint32_t bit = wanted ^ hmpolar_pass_frozen(convolution, tag, d->histories + path);
        out.bits[path * words + t / 32] |= bit << t % 32;
      }
    }
    t = hmpolar_next_reversed(t, index - n.first, n.size);
  }
  for (size_t path = 0; path < paths; ++path) transform(out.bits + path * words, words);
  keep_order(d, out);
}

// Charges each path for a frozen node's bits. Those that fall too far go at the next fork.
static void charge(decoder* d, node n, decisions out) {
  int32_t highest = INT32_MIN;
  for (size_t path = 0; path < d->paths; ++path) {
    const chain c = chain_of(d, n.depth, path);
    const uint32_t* const bits = out.bits + path * d->levels[n.depth].words;
    int32_t exponent;
    float metric = d->metrics[path];
    HMPOLAR_WITH_SHAPE(d->code->states, metric *= chance_of(s, d->code->start, c, bits, &exponent));
    exponent += (int32_t)(bits_of(metric) >> 23);
    d->metrics[path] = metric * float_of(scale_for(metric));
    d->exponents[path] = exponent;
    if (exponent > highest) highest = exponent;
  }
  for (size_t path = 0; path < d->paths; ++path) {
    const int32_t behind = highest - d->exponents[path];
    d->metrics[path] *= float_of((uint32_t)(127 - (behind < 48 ? behind : 48)) << 23);
  }
}

// Whether a path's bits in a node agree with the frozen indices there. Advances its history.
static int agrees(const decoder* d, node n, const uint32_t* bits, uint32_t* history) {
  const size_t words = d->levels[n.depth].words;
  size_t frozen = d->frozen_seen;
  const uint32_t convolution = HMPOLAR_CONVOLUTION(d->code);
  uint32_t sum = *history;
  memcpy(d->indices, bits, words * sizeof *bits);
  transform(d->indices, words);
  for (size_t index = n.first, t = 0; index < n.first + n.size; ++index) {
    const unsigned role = hmpolar_role(d->code, index), bit = d->indices[t / 32] >> t % 32 & 1;
    const uint32_t tag = hmpolar_tag(index);
    if (role == HMPOLAR_INFORMATION) {
      sum = hmpolar_remember(convolution, tag, sum, bit ^ hmpolar_convolved(convolution, sum));
    } else if (!role) {
      if (bit) return 0;
    } else if (bit !=
               (hmpolar_bit(d->wanted, frozen++) ^ hmpolar_pass_frozen(convolution, tag, &sum))) {
      return 0;
    }
    t = hmpolar_next_reversed(t, index - n.first, n.size);
  }
  *history = sum;
  return 1;
}

static int take_clear_winners(decoder* d, node n, decisions out) {
  const size_t words = d->levels[n.depth].words;
  for (size_t path = 0; path < d->paths; ++path) {
    const chain c = chain_of(d, n.depth, path);
    const float room = d->threshold / d->metrics[path], limit = room < 0.5f ? room : 0.5f;
    uint32_t* const bits = out.bits + path * words;
    int clear;
    memset(bits, 0, words * sizeof *bits);
    HMPOLAR_WITH_SHAPE(d->code->states,
                       clear = find_clear_winner(s, d->code->start, c, limit, bits));
    d->next_histories[path] = d->histories[path];
    if (!clear || !agrees(d, n, bits, d->next_histories + path)) return 0;
  }
  swap_histories(d);
  keep_order(d, out);
  return 1;
}

static size_t count_above(const float* scores, size_t count, float cut) {
  uint32_t above = 0;
  for (size_t i = 0; i < count; ++i) above += scores[i] > cut;
  return above;
}

// Raises the cut until no more than a list of scores exceeds it, and says how many of those that
// equal it fit too. Positive floats sort as their bits do.
static size_t fit_cut(const decoder* d, size_t count, float best, float* cut) {
  if (count <= d->list_size || count_above(d->scores, count, *cut) <= d->list_size) return 0;
  uint32_t low = bits_of(*cut), high = bits_of(best);
  size_t kept = 0;
  while (high - low > 1 && kept < d->list_size) {
    const uint32_t middle = low + (high - low) / 2;
    const size_t above = count_above(d->scores, count, float_of(middle));
    if (above > d->list_size) {
      low = middle;
    } else {
      high = middle;
      kept = above;
    }
  }
  *cut = float_of(high);
  return d->list_size - kept;
}

// Decides four indices at once: each path forks into every pattern that their frozen ones allow.
static void branch(decoder* d, node n, decisions out) {
  // What each index adds to the pattern of the four bits, and a pattern in the order of `bits`.
  static const uint8_t adds[4] = {8, 10, 12, 15};
  static const uint8_t reversed[16] = {0, 8, 4, 12, 2, 10, 6, 14, 1, 9, 5, 13, 3, 11, 7, 15};
  uint8_t patterns[16] = {0};
  // An index adds the parity of its mask with the history that the path had before this node.
  uint32_t changes[16] = {0}, masks[4] = {0};
  const uint32_t convolution = HMPOLAR_CONVOLUTION(d->code);
  unsigned forks = 0, shifts = 0;
  for (unsigned i = 0; i < 4; ++i) {
    const unsigned role = hmpolar_role(d->code, n.first + i), choices = 1u << forks;
    const uint32_t tag = hmpolar_tag(n.first + i);
    if (role == HMPOLAR_INFORMATION) {
      for (unsigned c = 0; c < choices; ++c) {
        patterns[c] ^= (uint8_t)(adds[i] * hmpolar_convolved(convolution, changes[c]));
        patterns[(choices + c) % 16] = patterns[c] ^ adds[i];
        changes[(choices + c) % 16] = hmpolar_remember(convolution, tag, changes[c], 1);
        changes[c] = hmpolar_remember(convolution, tag, changes[c], 0);
      }
      ++forks;
    } else if (role) {
      const unsigned wanted = hmpolar_bit(d->wanted, d->frozen_seen++);
      for (unsigned c = 0; c < choices; ++c) {
        patterns[c] ^=
            (uint8_t)(adds[i] * (wanted ^ hmpolar_pass_frozen(convolution, tag, changes + c)));
      }
      masks[i] = tag;
    }
    if (convolution && role) masks[i] = convolution >> ++shifts;
  }

  const size_t choices = (size_t)1 << forks, count = d->paths << forks;
  float *const scores = d->scores, best = 0;
  for (size_t path = 0; path < d->paths; ++path) {
    const chain c = chain_of(d, n.depth, path);
    float weights[16], total;
    unsigned offset = 0;
    HMPOLAR_WITH_SHAPE(d->code->states, total = weigh_patterns(s, d->code->start, c, weights));
    for (unsigned i = 0; i < 4; ++i) {
      offset ^= adds[i] * hmpolar_parity(d->histories[path] & masks[i]);
    }
    d->offsets[path] = (uint8_t)offset;
    const float scale = d->metrics[path] / total;
    for (size_t choice = 0; choice < choices; ++choice) {
      const float score = weights[patterns[choice] ^ offset] * scale;
      scores[(path << forks) + choice] = score;
      best = score > best ? score : best;
    }
  }

  float cut = best * d->threshold;
  size_t ties = fit_cut(d, count, best, &cut), kept = 0;
  const float scale = 1 / best;
  for (size_t i = 0; i < count; ++i) {
    if (scores[i] <= cut) {
      if (!ties || scores[i] < cut) continue;
      --ties;
    }
    const size_t path = i >> forks, choice = i & (choices - 1);
    d->metrics[kept] = scores[i] * scale;
    d->next_histories[kept] = d->histories[path] << shifts ^ changes[choice];
    out.bits[kept] = reversed[patterns[choice] ^ d->offsets[path]];
    out.origins[kept++] = (uint16_t)path;
  }
  d->paths = kept;
  swap_histories(d);
}

// Moves the low 16 bits to the even places.
static uint32_t spread(uint32_t bits) {
  bits = ((bits & 0xFFFF) | bits << 8) & 0x00FF00FF;
  bits = (bits | bits << 4) & 0x0F0F0F0F;
  bits = (bits | bits << 2) & 0x33333333;
  return (bits | bits << 1) & 0x55555555;
}

// A node's bits, from the sums of neighbours and the second of each.
static void ascend(const decoder* d, unsigned depth, decisions out) {
  const level* const below = d->levels + depth + 1;
  const decisions sums = below->children[0], seconds = below->children[1];
  const size_t words = d->levels[depth].words;
  for (size_t path = 0; path < d->paths; ++path) {
    const size_t earlier = seconds.origins[path];
    for (size_t i = 0; i < words; ++i) {
      const unsigned shift = i % 2 * 16;
      const uint32_t sum = sums.bits[earlier * below->words + i / 2] >> shift & 0xFFFF;
      const uint32_t second = seconds.bits[path * below->words + i / 2] >> shift & 0xFFFF;
      out.bits[path * words + i] = spread(sum ^ second) | spread(second) << 1;
    }
    out.origins[path] = sums.origins[earlier];
  }
}

static void decode_node(decoder* d, node n, const decisions* sibling, decisions out) {
  static const uint8_t ones[16] = {0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4};
  size_t frozen = 0, information = 0;
  for (size_t i = n.first / 4; i < (n.first + n.size) / 4; ++i) {
    frozen += ones[d->code->roles[i] & 15];
    information += ones[d->code->roles[i] >> 4];
  }
  if (!information && d->paths == 1) {
    fill_frozen(d, n, out);
    return;
  }
  if (n.depth == HMPOLAR_BYTE_DEPTH) {
    hmpolar_enter_bytes(d, (unsigned)(n.first / n.size));
  } else {
    hmpolar_descend(d, n.depth, sibling);
  }
  if (n.size == 4) {
    branch(d, n, out);
  } else if (!information) {
    fill_frozen(d, n, out);
    charge(d, n, out);
  } else if (SPARSE * frozen <= frozen + information && take_clear_winners(d, n, out)) {
    d->frozen_seen += frozen;
  } else {
    const decisions* const children = d->levels[n.depth + 1].children;
    const node f = {n.depth + 1, n.first, n.size / 2}, g = {f.depth, f.first + f.size, f.size};
    decode_node(d, f, NULL, children[0]);
    decode_node(d, g, children, children[1]);
    ascend(d, n.depth, out);
  }
}

void hmpolar_search(decoder* d) {
  const level* const top = d->levels + HMPOLAR_BYTE_DEPTH;
  const size_t bytes = top->stretches, size = (size_t)1 << (d->code->levels - HMPOLAR_BYTE_DEPTH);
  const decisions out = top->children[0];
  d->paths = 1;
  d->frozen_seen = 0;
  d->metrics[0] = 1;
  d->histories[0] = 0;
  memset(d->prefixes, 1, bytes);
  for (size_t first = 0; first < 8 * size; first += size) {
    const node n = {HMPOLAR_BYTE_DEPTH, first, size};
    uint8_t *const old = d->prefixes, *const next = d->next_prefixes;
    decode_node(d, n, NULL, out);
    for (size_t path = 0; path < d->paths; ++path) {
      const uint8_t* const from = old + out.origins[path] * bytes;
      const uint32_t* const bits = out.bits + path * top->words;
      uint8_t* const to = next + path * bytes;
      for (size_t t = 0; t < bytes; ++t)
        to[t] = (uint8_t)(2 * from[t] + (bits[t / 32] >> t % 32 & 1));
    }
    d->prefixes = next;
    d->next_prefixes = old;
  }
}
