// The twin of c/src/packet_column.c. In place of sharing slots, a node whose list forked tells its
// parent where each path came from, and the parent shuffles its rows.
#include "packet/lanes.hpp"

namespace hmpolar::packet {
namespace {

constexpr uint32_t kChunk = 32, kMostPaths = HMPOLAR_CODEC_MAX_PATHS;
constexpr int8_t kShortened = HMPC_SHORTENED;
constexpr Chunk kByteNumbers = {0,  1,  2,  3,  4,  5,  6,  7,  8,  9,  10, 11, 12, 13, 14, 15,
                                16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31};

inline Chunk magnitudes(Chunk llrs) { return Chunk(_mm256_abs_epi8(__m256i(llrs))); }
inline uint32_t signs(Chunk bytes) { return _mm256_movemask_epi8(__m256i(bytes)); }

// A load that straddles recent stores would wait for them, so short rows are shifted in registers.
inline Chunk second_half(const int8_t* rows, uint32_t half) {
  if (half >= kChunk) return load<Chunk>(rows + half);
  return shuffle(load<Chunk>(rows), kByteNumbers + int8_t(half));
}

inline void join(int8_t* left, const int8_t* right, uint32_t half) {
  if (half < kChunk) {
    const Chunk twice = shuffle(load<Chunk>(right), kByteNumbers & int8_t(half - 1));
    return store(left, twice ^ (load<Chunk>(left) & (kByteNumbers < int8_t(half))));
  }
  for (uint32_t at = 0; at < half; at += kChunk) {
    store(left + at, load<Chunk>(left + at) ^ load<Chunk>(right + at));
    store(left + half + at, load<Chunk>(right + at));
  }
}

// Every buffer of rows has a spare chunk after it, which short nodes read and overwrite.
struct Memory {
  std::vector<int8_t> llrs, bits;
  std::vector<uint32_t> words;
};

class ColumnDecoder {
 public:
  ColumnDecoder(hmpc_decoder& decoder, hmpc_paths& list, Memory& memory)
      : decoder_(decoder),
        list_(list),
        memory_(memory),
        row_(row_bytes(list)),
        row_log_(highest_one(row_)),
        count_(list.count) {
    for (uint32_t at = 0; at < std::max(row_, kLanes); ++at) {
      const hmpc_path& path = list.paths[at < count_ ? at : 0];
      metrics_[at] = path.metric, hashes_[at] = path.hash ^ path.word;
    }
  }

  void decode(uint32_t column) {
    const hmpc_code& code = decoder_.code;
    const uint32_t size = column_size(&code, column), start = column_start(&code, column);
    const uint32_t bytes = size << row_log_, room = 2 * bytes + 17 * kChunk;
    int8_t *llrs = at_least(memory_.llrs, room), *bits = at_least(memory_.bits, room);
    at_least(memory_.words, row_ * code.words);
    if (column || has_levels(&decoder_.view)) {
      std::copy_n(list_.llrs, bytes, llrs);
    } else {
      for (uint32_t at = 0; at < size; ++at)
        std::fill_n(llrs + (at << row_log_), row_, list_.llrs[at]);
    }
    uint8_t origins[kMostPaths];
    const bool moved = node(size, start, llrs, bits, origins);
    uint32_t* before = memory_.words.data();
    if (moved) std::copy_n(list_.errors, list_.count * code.words, before);
    for (uint32_t at = 0; at < count_; ++at) {
      uint32_t* errors = list_.errors + at * code.words;
      if (moved) std::copy_n(before + origins[at] * code.words, (start + 31) / 32, errors);
      std::fill(errors + (start + 31) / 32, errors + (start + size + 31) / 32, 0);
      list_.paths[at] = {metrics_[at], hashes_[at], 0, {}};
    }
    list_.count = count_;
    for_each_one(bits, size, [&](uint32_t index, uint32_t at) {
      add_index_bit(list_.errors + at * code.words, start + index, 1);
    });
  }

 private:
  // Calls `visit` with the row and path of each negative byte.
  template <class Visit>
  void for_each_one(const int8_t* rows, uint32_t size, Visit visit) const {
    const uint32_t bytes = size << row_log_, used = low_bits(std::min(bytes, kChunk));
    for (uint32_t first = 0; first < bytes; first += kChunk) {
      for (uint32_t ones = signs(load<Chunk>(rows + first)) & used; ones; ones &= ones - 1) {
        const uint32_t byte = first + std::countr_zero(ones);
        if ((byte & (row_ - 1)) < count_) visit(byte >> row_log_, byte & (row_ - 1));
      }
    }
  }

  void reorder(int8_t* rows, uint32_t bytes, const uint8_t* origins) const {
    if (row_ <= kChunk) {
      const Chunk lanes = kByteNumbers & int8_t(row_ - 1);
      const Chunk from = shuffle(load<Chunk>(origins), lanes) + (kByteNumbers - lanes);
      for (uint32_t at = 0; at < bytes; at += kChunk)
        store(rows + at, shuffle(load<Chunk>(rows + at), from));
      return;
    }
    for (int8_t old[kMostPaths]; bytes; bytes -= row_, rows += row_) {
      std::copy_n(rows, row_, old);
      for (uint32_t at = 0; at < count_; ++at) rows[at] = old[origins[at]];
    }
  }

  // Leaves the node's partial sums in `bits`, as 0 or -1. If the list forked, it sets `origins`.
  bool node(uint32_t size, uint32_t start, int8_t* llrs, int8_t* bits, uint8_t* origins) {
    const uint32_t all = low_bits(std::min(size, 32u)), *solving = decoder_.solving + start / 32;
    uint32_t any = *solving >> start % 32 & all;
    for (uint32_t at = 1; !any && at < size / 32; ++at) any = solving[at];
    if (size <= 32 && any == all) return decide_frozen(size, start, llrs, bits), false;
    if (!any && !may_fork(size, llrs)) return decide_free(size, start, llrs, bits), false;
    if (size == 1) return fork(start, llrs, bits, origins), true;

    const uint32_t half = size / 2 << row_log_;
    int8_t *child = llrs + 2 * half + kChunk, *right = bits + 2 * half + kChunk;
    for (uint32_t at = 0; at < half; at += kChunk) {
      const Chunk a = load<Chunk>(llrs + at), b = second_half(llrs + at, half);
      const Chunk least = magnitudes(a) < magnitudes(b) ? magnitudes(a) : magnitudes(b);
      store(child + at, _mm256_sign_epi8(__m256i(least), __m256i((a ^ b) | 1)));
    }
    const bool left_moved = node(size / 2, start, child, bits, origins);
    if (left_moved) reorder(llrs, 2 * half, origins);
    for (uint32_t at = 0; at < half; at += kChunk) {
      const Chunk flips = load<Chunk>(bits + at), b = second_half(llrs + at, half);
      Chunk sum =
          Chunk(_mm256_adds_epi8(__m256i((load<Chunk>(llrs + at) ^ flips) - flips), __m256i(b)));
      sum = sum < kShortened - 1 ? sum : kShortened - 1;
      sum = sum > 1 - kShortened ? sum : 1 - kShortened;
      store(child + at, b == kShortened ? b : sum);
    }
    uint8_t later[kMostPaths];
    const bool right_moved =
        node(size / 2, start + size / 2, child, right, left_moved ? later : origins);
    if (right_moved) reorder(bits, half, left_moved ? later : origins);
    join(bits, right, half);
    if (left_moved && right_moved) reorder(reinterpret_cast<int8_t*>(origins), row_, later);
    return left_moved || right_moved;
  }

  // Ends the words of the hash that end within this node.
  void advance_hashes(uint32_t end) {
    for (uint32_t at = 0; end % 32 == 0 && at < count_; at += kLanes) {
      Lanes hash = load<Lanes>(hashes_ + at);
      hash ^= hash << 13;
      hash ^= hash >> 17;
      store(hashes_ + at, hash ^ hash << 5);
    }
  }

  void decide_frozen(uint32_t size, uint32_t start, const int8_t* llrs, int8_t* bits) {
    const uint32_t first = start % 32, target = decoder_.target[start / 32] >> first;
    const uint32_t message = decoder_.code.message[start / 32];
    for (uint32_t at = 0; at < count_; at += kLanes) {
      Lanes hash = load<Lanes>(hashes_ + at), metric = load<Lanes>(metrics_ + at), word{};
      for (uint32_t i = 0; i < size; ++i) {
        Lanes sum = hash & index_key(start + i);
        sum ^= sum >> 1;
        sum ^= sum >> 2;
        const Lanes bit = ((sum & 0x11111111) * 0x11111111 >> 28 ^ target >> i) & 1;
        word |= bit << i;
        if (message >> (first + i) & 1) hash ^= bit << (first + i);
      }
      for (uint32_t half = 1; half < size; half *= 2)
        word ^= word >> half & kLeftHalves[std::countr_zero(half)];
      for (uint32_t i = 0; i < size; ++i) {
        const Lanes flips = -(word >> i & 1);
        const SignedLanes agreement =
            SignedLanes((widen(llrs + (i << row_log_) + at) ^ flips) - flips);
        metric -= Lanes(agreement < 0 ? agreement : 0);
        store(bits + (i << row_log_) + at, narrow(flips));
      }
      store(hashes_ + at, hash), store(metrics_ + at, metric);
    }
    advance_hashes(start + size);
    has_margins_ = false;
  }

  // The first of the worst paths.
  uint32_t find_worst() const {
    Lanes keys{};
    for (uint32_t at = 0; at < count_; at += kLanes) {
      const Lanes own = (load<Lanes>(metrics_ + at) << 8 | (255 - at - kLaneNumbers)) &
                        Lanes(SignedLanes(kLaneNumbers + at) < int(count_));
      keys = own > keys ? own : keys;
    }
    __m128i most = _mm_max_epu32(_mm256_castsi256_si128(__m256i(keys)),
                                 _mm256_extracti128_si256(__m256i(keys), 1));
    most = _mm_max_epu32(most, _mm_shuffle_epi32(most, 0x4E));
    return ~_mm_cvtsi128_si32(_mm_max_epu32(most, _mm_shuffle_epi32(most, 0xB1))) & 255;
  }

  // An LLR is worth flipping if its magnitude is below its path's margin.
  bool may_fork(uint32_t size, const int8_t* llrs) {
    const uint32_t bytes = size << row_log_, period = std::max(row_, kChunk);
    if (!has_margins_) {
      const uint32_t worst = count_ < list_.width ? INT32_MAX : metrics_[find_worst()];
      for (uint32_t at = 0; at < row_; at += kLanes) {
        const Lanes gaps = worst - load<Lanes>(metrics_ + at);
        store(margins_ + at, narrow(gaps & Lanes(SignedLanes(kLaneNumbers + at) < int(count_))));
      }
      if (row_ < kChunk)
        store(margins_, shuffle(load<Chunk>(margins_), kByteNumbers & int8_t(row_ - 1)));
      has_margins_ = true;
    }
    uint32_t worth = 0;
    for (uint32_t at = 0; at < bytes && !worth; at += kChunk) {
      worth =
          signs(magnitudes(load<Chunk>(llrs + at)) < load<Chunk>(margins_ + (at & (period - 1))));
    }
    return worth & low_bits(std::min(bytes, kChunk));
  }

  void decide_free(uint32_t size, uint32_t start, const int8_t* llrs, int8_t* bits) {
    Chunk any{};
    for (uint32_t at = 0; at < size << row_log_; at += kChunk) {
      any |= load<Chunk>(llrs + at);
      store(bits + at, load<Chunk>(llrs + at) < 0);
    }
    const uint32_t count = size / 32;
    if (size <= 32) {
      // A bit adds to the transform at every offset whose ones it has.
      for_each_one(llrs, size, [&](uint32_t index, uint32_t at) {
        hashes_[at] ^= transform_word(1u << index, 32) << start % 32;
      });
      return advance_hashes(start + size);
    }
    uint32_t* words = memory_.words.data();
    std::fill_n(words, count * count_, 0);
    if (signs(any)) {
      for_each_one(llrs, size, [&](uint32_t index, uint32_t at) {
        add_index_bit(words + at * count, index, 1);
      });
      for (uint32_t at = 0; at < count_; ++at) hmpc_transform(words + at * count, size);
    }
    for (uint32_t word = 0; word < count; ++word) {
      for (uint32_t at = 0; at < count_; ++at)
        hashes_[at] = next_hash(hashes_[at] ^ words[at * count + word]);
    }
  }

  void fork(uint32_t index, int8_t* llrs, int8_t* bits, uint8_t* origins) {
    const uint32_t own_bit = 1u << index % 32, count = count_;
    for (uint32_t at = 0; at < row_; at += kChunk) {
      store(bits + at, load<Chunk>(llrs + at) < 0);
      store(origins + at, kByteNumbers + int8_t(at));
    }
    for (uint32_t at = 0; at < count; at += kLanes) {
      store(hashes_ + at, load<Lanes>(hashes_ + at) ^ (widen(bits + at) & own_bit));
    }
    uint32_t worst = find_worst();
    for (uint32_t first = 0; first < count; first += kChunk) {
      const Chunk worth = magnitudes(load<Chunk>(llrs + first)) < load<Chunk>(margins_ + first);
      for (uint32_t ones = signs(worth) & low_bits(std::min(count - first, kChunk)); ones;
           ones &= ones - 1) {
        const uint32_t at = first + std::countr_zero(ones),
                       metric = metrics_[at] + magnitude(llrs[at]);
        if (llrs[at] == kShortened || (count_ == list_.width && metric >= metrics_[worst]))
          continue;
        const uint32_t copy = count_ < list_.width ? count_++ : worst;
        metrics_[copy] = metric, hashes_[copy] = hashes_[at] ^ own_bit;
        bits[copy] = int8_t(~bits[at]), origins[copy] = uint8_t(at), llrs[copy] = kShortened;
        if (count_ == list_.width) worst = find_worst();
      }
    }
    advance_hashes(index + 1);
    has_margins_ = false;
  }

  static constexpr uint32_t kLeftHalves[] = {0x55555555, 0x33333333, 0x0F0F0F0F, 0x00FF00FF,
                                             0xFFFF};

  hmpc_decoder& decoder_;
  hmpc_paths& list_;
  Memory& memory_;
  const uint32_t row_, row_log_;
  uint32_t count_;
  bool has_margins_ = false;
  alignas(32) uint32_t metrics_[kMostPaths], hashes_[kMostPaths];  // a hash has its word added
  alignas(32) int8_t margins_[kMostPaths];
};

}  // namespace
}  // namespace hmpolar::packet

void hmpc_decode_column(hmpc_decoder* decoder, hmpc_paths* list, uint32_t column) {
  thread_local hmpolar::packet::Memory memory;
  hmpolar::packet::ColumnDecoder(*decoder, *list, memory).decode(column);
}
