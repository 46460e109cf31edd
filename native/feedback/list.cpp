// List decoding (SCL; Tal and Vardy) of one segment, with exact path metrics.
//
// Each path has its own row of odds at each level. A node tells its parent which row each surviving
// path came from, so no row is ever copied. Paths far behind the best are dropped, which keeps the
// list short except where it is needed.
#include <algorithm>
#include <bit>
#include <cmath>

#include "binary/transform.hpp"
#include "feedback/feedback.hpp"
#include "feedback/odds.hpp"

namespace hmpolar::feedback {
namespace {

// Costs are -log2 P in fixed point, so that sums are the same in any order.
using Cost = std::int32_t;
using Path = std::uint16_t;
constexpr Cost kBit = 4096;

// The true path's Fano metric falls by this much with a probability of about 2^-40.
constexpr Cost kPatience = 40 * kBit;

// How much a rise of the Fano metric says that the true path is still in the list. It would be 1 if
// a wrong path went astray at once. This value asked for the fewest bits at 2% errors.
constexpr float kFanoWeight = 0.02f;

// log2 of a number of at least 1, to within 0.001.
Cost cost_of(float value) {
  const auto bits = std::bit_cast<std::int32_t>(value);
  const float t = std::bit_cast<float>((bits & 0x7fffff) | 0x3f800000) - 1;
  const float fraction = t + t * (1 - t) * (0.4380f + t * (0.0821f * t - 0.2367f));
  return ((bits >> 23) - 127) * kBit + Cost(fraction * kBit + 0.5f);
}

// 2^cost, rounded up by at most 6%.
float power_of(Cost cost) { return std::bit_cast<float>((cost + 127 * kBit) * (0x800000 / kBit)); }

float odds_against(float odds) { return std::min(odds, 1 / odds); }

class ListDecoder {
 public:
  ListDecoder(const Word* frozen, const Word* bits, size_t words, size_t size, size_t list_size,
              double beam, float* unreliability)
      : frozen_(frozen),
        bits_(bits),
        words_(words),
        list_size_(list_size),
        beam_(Cost(beam * kBit)),
        unreliability_(unreliability),
        odds_(list_size * size),
        sums_(list_size * (size / kWordBits + 6)),
        origins_(list_size * std::bit_width(size)),
        metrics_(3 * list_size),
        charges_(list_size) {
    metrics_[0] = 0;
  }

  // Returns the number of paths, whose codewords it leaves in `sums`; or 0 if it gave up.
  size_t run(const float* odds, size_t size, Word* sums) {
    const Room room{odds_.data(), sums_.data(), origins_.data() + list_size_};
    node<0>(odds, 0, size, sums, origins_.data(), room);
    return paths_;
  }

  Cost cost(size_t path) const { return metrics_[path]; }

 private:
  // The working memory of a node and those below it.
  struct Room {
    float* odds;
    Word* sums;
    Path* origins;
  };

  enum Kind { kFrozen, kInformation, kMixed };

  // Decodes `size` indices from `first` on. `kSize` is that size, or 0 for a word or more.
  // Gives each surviving path's codeword in `sums`, and its row of `odds` in `origins`.
  template <size_t kSize>
  void node(const float* odds, size_t first, size_t given_size, Word* sums, Path* origins,
            Room room) {
    const size_t size = kSize ? kSize : given_size, half = size / 2;
    if constexpr (kSize == 0) {
      if (size == kWordBits) return node<kWordBits>(odds, first, size, sums, origins, room);
    }
    const Kind kind = kind_of(first, size);
    if (kind == kFrozen) return frozen_node<kSize>(odds, first, size, sums, origins);
    if constexpr (kSize == 1) {
      fork(odds, first, sums, origins);
    } else {
      if (kind == kInformation && is_sure<kSize>(odds, size)) {
        return sure_node<kSize>(odds, size, sums, origins);
      }
      const size_t stride = words_for(half);
      const Room below{room.odds + list_size_ * half, room.sums + list_size_ * stride,
                       room.origins + list_size_};
      for (size_t p = 0; p < paths_; ++p) f_stage(odds + p * size, half, room.odds + p * half);
      node<kSize / 2>(room.odds, first, half, room.sums, room.origins, below);
      if (!paths_) return;
      for (size_t p = 0; p < paths_; ++p) {
        const float* row = odds + room.origins[p] * size;
        if constexpr (kSize) {
          g_stage<kSize / 2>(row, row + half, room.sums[p], room.odds + p * half);
        } else {
          g_stage(row, half, room.sums + p * stride, room.odds + p * half);
        }
      }
      node<kSize / 2>(room.odds, first + half, half, sums, origins, below);
      // The right halves lie packed in `sums`, so they are spread out from the last one down.
      for (size_t p = paths_; p-- > 0;) {
        const Word* left = room.sums + origins[p] * stride;
        if constexpr (kSize) {
          sums[p] = (*left ^ sums[p]) | sums[p] << half;
        } else {
          Word* both = sums + 2 * p * stride;
          std::copy_n(sums + p * stride, stride, both + stride);
          for (size_t i = 0; i < stride; ++i) both[i] = left[i] ^ both[stride + i];
        }
        origins[p] = room.origins[origins[p]];
      }
    }
  }

  // Indices past the column's end are frozen to zero.
  Kind kind_of(size_t first, size_t size) const {
    Word any = 0, all = low_bits(size);
    for (size_t i = first / kWordBits; i < words_for(first + size); ++i) {
      const Word mask = (i < words_ ? frozen_[i] : ~Word{0}) >> first % kWordBits & low_bits(size);
      any |= mask;
      all &= mask;
    }
    return all == low_bits(size) ? kFrozen : any ? kMixed : kInformation;
  }

  template <size_t kSize>
  void frozen_node(const float* odds, size_t first, size_t size, Word* sums, Path* origins) {
    const size_t stride = words_for(size), word = first / kWordBits;
    const size_t present = std::min(stride, words_ - std::min(words_, word));
    constexpr size_t kCount = kSize ? kSize : kWordBits;
    std::fill_n(sums, stride, 0);
    if constexpr (kSize) {
      if (present)
        *sums = binary::transform_word(bits_[word] >> first % kWordBits & low_bits(size));
    } else if (present) {
      std::copy_n(bits_ + word, present, sums);
      binary::transform_words(sums, present);
    }
    std::fill_n(charges_.data(), paths_, 0);
    for (size_t i = 0; i < present; ++i) {
      std::int32_t ones[kCount];
      for (size_t j = 0; j < kCount; ++j) ones[j] = sums[i] >> j & 1;
      for (size_t p = 0; p < paths_; ++p) {
        const float* row = odds + p * size + i * kCount;
        Cost sum = 0;
        for (size_t j = 0; j < kCount; ++j) sum += cost_of(1 + (ones[j] ? 1 / row[j] : row[j]));
        charges_[p] += sum;
      }
    }
    settle(present * kCount, origins);
    for (size_t p = 1; p < paths_; ++p) std::copy_n(sums, stride, sums + p * stride);
  }

  // Whether no path could flip a bit of this node and stay in the list.
  template <size_t kSize>
  bool is_sure(const float* odds, size_t size) const {
    const Cost* metrics = metrics_.data();
    const Cost cutoff = paths_ < list_size_ ? beam_ : *std::max_element(metrics, metrics + paths_);
    for (size_t p = 0; p < paths_; ++p) {
      const float high = power_of(cutoff - metrics[p]), low = 1 / high, *row = odds + p * size;
      int weak = 0;
      for (size_t i = 0; i < (kSize ? kSize : size); ++i) weak |= (row[i] > low) & (row[i] < high);
      if (weak) return false;
    }
    return true;
  }

  template <size_t kSize>
  void sure_node(const float* odds, size_t size, Word* sums, Path* origins) {
    constexpr size_t kCount = kSize ? kSize : kWordBits;
    const size_t stride = words_for(size);
    for (size_t p = 0; p < paths_; ++p) {
      charges_[p] = 0;
      for (size_t i = 0; i < stride; ++i) {
        Cost sum = 0;
        const float* row = odds + p * size + i * kCount;
        for (size_t j = 0; j < kCount; ++j) sum += cost_of(1 + odds_against(row[j]));
        charges_[p] += sum;
      }
    }
    settle(0, origins);
    for (size_t p = 0; p < paths_; ++p) {
      for (size_t i = 0; i < stride; ++i) {
        sums[p * stride + i] = likely_bits<kCount>(odds + origins[p] * size + i * kCount);
      }
    }
  }

  // Adds the charges for a node with that many frozen indices, and drops the paths that fall
  // behind.
  void settle(size_t frozen, Path* origins) {
    std::int64_t least = INT64_MAX;
    for (size_t p = 0; p < paths_; ++p) least = std::min(least, charges_[p] += metrics_[p]);
    size_t count = 0;
    for (size_t p = 0; p < paths_; ++p) {
      origins[count] = Path(p);
      metrics_[count] = Cost(charges_[p] - least);
      count += charges_[p] - least <= beam_;
    }
    slack_ += std::int64_t(frozen) * kBit - least;
    peak_ = std::max(peak_, slack_);
    paths_ = peak_ - slack_ > kPatience ? 0 : count;
  }

  // An information index: each path goes on with both values, and the best candidates survive.
  void fork(const float* odds, size_t index, Word* sums, Path* origins) {
    const size_t n = paths_;
    Cost *metrics = metrics_.data(), *candidates = metrics + list_size_;
    Cost zero = INT32_MAX, one = INT32_MAX;
    for (size_t p = 0; p < n; ++p) {
      candidates[p] = metrics[p] + cost_of(1 + odds[p]);
      candidates[n + p] = metrics[p] + cost_of(1 + 1 / odds[p]);
      zero = std::min(zero, candidates[p]);
      one = std::min(one, candidates[n + p]);
    }
    const Cost least = std::min(zero, one);
    slack_ -= least;

    const auto count_below = [&](Cost limit) {
      std::uint32_t count = 0;
      for (size_t i = 0; i < 2 * n; ++i) count += candidates[i] < limit;
      return count;
    };
    // Candidates below `low` survive, and as many of those below `high` as there is room for.
    Cost low = least + beam_, high = low;
    size_t room = 0;
    if (count_below(high) > list_size_) {
      for (low = least; high - low > kBit / 8;) {
        const Cost middle = (low + high) / 2;
        (count_below(middle) > list_size_ ? high : low) = middle;
      }
      room = list_size_ - count_below(low);
      attrition_ += loss(candidates, 2 * n, least, high);
    }
    // Disclosing an index helps if both values are likely, and the true path is still in the list.
    unreliability_[index] =
        (kFanoWeight * float(slack_) - float(attrition_ + std::abs(zero - one))) / kBit;
    size_t count = 0;
    for (size_t i = 0; i < 2 * n && count < list_size_; ++i) {
      const bool tied = (candidates[i] >= low) & (candidates[i] < high) & (room > 0);
      metrics[count] = candidates[i] - least;
      origins[count] = Path(i < n ? i : i - n);
      sums[count] = i >= n;
      count += (candidates[i] < low) | tied;
      room -= tied;
    }
    paths_ = count;
  }

  // -log2 of the share of the candidates' probability that those below `cutoff` have.
  static Cost loss(const Cost* candidates, size_t count, Cost least, Cost cutoff) {
    std::int32_t all = 0, kept = 0;
    for (size_t i = 0; i < count; ++i) {
      const auto weight = std::int32_t(power_of(14 * kBit + least - candidates[i]));
      all += weight;
      kept += candidates[i] < cutoff ? weight : 0;
    }
    return cost_of(float(all) / float(kept));
  }

  const Word *frozen_, *bits_;
  size_t words_, list_size_, paths_ = 1;
  Cost beam_;
  // The Fano metric of the best path: the frozen indices so far, less its cost. It climbs while the
  // true path is in the list, and falls once that is lost.
  std::int64_t slack_ = 0, peak_ = 0;
  std::int64_t attrition_ = 0;  // -log2 of the probability that no fork has dropped the true path
  float* unreliability_;
  Scratch<float> odds_;
  Scratch<Word> sums_;
  Scratch<Path> origins_;
  Scratch<Cost> metrics_;  // relative to the best path's; then room for the candidates of a fork
  Scratch<std::int64_t> charges_;
};

}  // namespace

size_t decode_list(In<float, 1> odds, In<Word, 1> frozen, In<Word, 1> bits, double beam,
                   Out<Word, 2> paths, Out<float, 1> metrics, Out<float, 1> unreliability) {
  const size_t size = odds.size(), words = frozen.size(), stride = size / kWordBits;
  std::fill_n(unreliability.data(), unreliability.size(), -INFINITY);
  ListDecoder decoder(frozen.data(), bits.data(), words, size, metrics.size(), beam,
                      unreliability.data());
  Scratch<Word> sums(metrics.size() * stride);
  const size_t count = decoder.run(odds.data(), size, sums.data());
  for (size_t p = 0; p < count; ++p) {
    std::copy_n(sums.data() + p * stride, words, &paths(p, 0));
    binary::transform_words(&paths(p, 0), words);
    metrics(p) = float(decoder.cost(p)) / kBit;
  }
  return count;
}

}  // namespace hmpolar::feedback
