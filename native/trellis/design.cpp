// The two hot loops of a trellis design: genie-aided SC, and the risk of a frozen set.
#include <algorithm>

#include "common/simd.hpp"
#include "trellis/hmpolar_pairs.h"
#include "trellis/trellis.hpp"

namespace hmpolar::trellis {
namespace {

// Walks the whole tree of a node with `size` stretches, of which the first `count` are in the
// block. The children's pairs and bits go behind the node's own.
struct Genie {
  size_t states;
  const float *start, *padding;
  float* chances;

  void walk(float* pairs, std::uint8_t* bits, size_t count, size_t size) {
    const shape form = shape_of(states);
    const size_t step = pair_size(form), half = size / 2, joined = (count + 1) / 2;
    if (size == 1) {
      float after[2 * HMPOLAR_MOST_STATES], sums[2] = {};
      HMPOLAR_WITH_SHAPE(states, cross(s, start, pairs, after));
      for (size_t j = 0; j < states; ++j) sums[0] += after[j], sums[1] += after[form.width + j];
      *chances++ = sums[bits[0]] / (sums[0] + sums[1]);
      return;
    }
    float* const below = pairs + count * step;
    const auto join_all = [&](const shape s, const bool is_g) __attribute__((always_inline)) {
      for (size_t t = 0; t < joined; ++t) {
        const float* const second = 2 * t + 1 < count ? pairs + (2 * t + 1) * step : padding;
        join(s, pairs + 2 * t * step, second, is_g, bits[2 * t] ^ bits[2 * t + 1],
             below + t * step);
      }
    };
    for (size_t t = 0; t < half; ++t) bits[size + t] = bits[2 * t] ^ bits[2 * t + 1];
    HMPOLAR_WITH_SHAPE(states, join_all(s, false));
    walk(below, bits + size, joined, half);
    for (size_t t = 0; t < half; ++t) bits[size + t] = bits[2 * t + 1];
    HMPOLAR_WITH_SHAPE(states, join_all(s, true));
    walk(below, bits + size, joined, half);
  }
};

constexpr size_t kVectors = kTileBlocks / kFloatLanes;

Floats bounded(Floats x) {
  const Floats high = Floats{} + 1e18f;
  return (x < high ? x : high) + 1e-18f;
}

// A list loses half the blocks whose crowding is 1, and the odds of that go with the crowding.
Floats risk_of(Floats crowding) {
  const Floats odds = bounded(crowding);
  return odds / (1 + odds);
}

// *Rivals* are the wrong paths, and their weight is counted over the true path's. At an information
// index, every path has a sibling. At a frozen one, a rival has the right bit by chance.
Floats born(Floats rivals, Floats odds) { return (rivals + 1) * odds; }
Floats surviving(Floats rivals, Floats odds) { return rivals * (1 + odds) * 0.5f; }

// Fitted to the blocks that 32 paths lose: `benchmarks/constants.py tuning` compares the two.
constexpr float kRoomPerPath = 48, kRoomPerCandidate = 4;

double sum_in_order(const float* values) {
  float sums[4] = {};
  for (size_t i = 0; i < kTileBlocks; ++i) sums[i % 4] += values[i];
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

}  // namespace

void genie(size_t states, In<float, 1> weights, In<std::uint8_t, 2> noise, In<std::uint8_t, 2> side,
           Out<float, 2> chances) {
  const size_t length = noise.shape(1), size = chances.shape(1);
  const size_t step = pair_size(shape_of(states));
  const Scratch<float> pairs(2 * size * step), padding(step);
  const Scratch<std::uint8_t> bits(2 * size);
  fill_padding(shape_of(states), padding.data());
  for (size_t row = 0; row < noise.shape(0); ++row) {
    for (size_t i = 0; i < size; ++i) bits[i] = i < length && noise(row, i);
    for (size_t i = 0; i < length; ++i) {
      const size_t leaf = states + side(row, i) * step;
      require(leaf + step <= weights.size(), "no such side information");
      std::copy_n(weights.data() + leaf, step, pairs.data() + i * step);
    }
    Genie walker{states, weights.data(), padding.data(), &chances(row, 0)};
    walker.walk(pairs.data(), bits.data(), length, size);
  }
}

// A block's *crowding* is the weight of all rivals that are born, over the room in the list, plus
// that of those left at the end, over the room among the candidates for the check. It is linear in
// the rivals' weight at any one index, so a backward pass gives the exact effect of changing each.
double list_risk(In<float, 3> odds, In<float, 2> shares, In<bool, 1> frozen, size_t list_size,
                 size_t candidates, Out<double, 1> if_changed) {
  const size_t length = frozen.size();
  const float each = 1 / (kRoomPerPath * list_size);
  const float at_end = 1 / (kRoomPerCandidate * std::min(list_size, candidates));
  const Scratch<float> stored(2 * length * kTileBlocks);
  float *const rivals_before = stored.data(), *const sums_before = &stored[length * kTileBlocks];
  float risks[kTileBlocks];
  double total = 0;
  std::fill_n(if_changed.data(), length, 0.0);
  for (size_t tile = 0; tile < odds.shape(0); ++tile) {
    const float* const tile_odds = &odds(tile, 0, 0);
    Floats rivals[kVectors] = {}, sums[kVectors] = {}, slopes[kVectors], later[kVectors] = {};
    for (size_t i = 0, at = 0; i < length; ++i) {
      for (size_t v = 0; v < kVectors; ++v, at += kFloatLanes) {
        store(rivals_before + at, rivals[v]);
        store(sums_before + at, sums[v]);
        const auto odd = load<Floats>(tile_odds + at);
        if (!frozen(i)) sums[v] += born(rivals[v], odd) * each;
        rivals[v] =
            bounded(frozen(i) ? surviving(rivals[v], odd) : rivals[v] + born(rivals[v], odd));
      }
    }
    const auto weigh = [&](size_t v, Floats crowded) {
      const auto share = load<Floats>(&shares(tile, v * kFloatLanes));
      store(risks + v * kFloatLanes, risk_of(crowded) * share);
    };
    for (size_t v = 0; v < kVectors; ++v) {
      weigh(v, sums[v] + rivals[v] * at_end);
      slopes[v] = Floats{} + at_end;
    }
    total += sum_in_order(risks);
    // The crowding after index i is `slopes` times the rivals' weight there, plus `later`.
    for (size_t i = length; i--;) {
      for (size_t v = 0, at = i * kTileBlocks; v < kVectors; ++v, at += kFloatLanes) {
        const auto odd = load<Floats>(tile_odds + at), before = load<Floats>(rivals_before + at);
        const Floats others = load<Floats>(sums_before + at) + later[v], slope = slopes[v];
        if (frozen(i)) {
          weigh(v, others + before * slope + bounded(born(before, odd)) * (slope + each));
          slopes[v] = bounded(surviving(slope, odd));
        } else {
          weigh(v, others + bounded(surviving(before, odd)) * slope);
          later[v] = bounded(later[v] + (slope + each) * odd);
          slopes[v] = bounded(slope + (slope + each) * odd);
        }
      }
      if_changed(i) += sum_in_order(risks);
    }
  }
  return total;
}

}  // namespace hmpolar::trellis
