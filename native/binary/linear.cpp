// The linear maps of the binary path: the transform, selection by a mask, and the check hash.
#include <algorithm>
#include <bit>

#include "binary/binary.hpp"
#include "binary/transform.hpp"

namespace hmpolar::binary {
namespace {

size_t count_bits(const Word* words, size_t width) {
  size_t count = 0;
#pragma GCC unroll 8
  for (size_t i = 0; i < width; ++i) count += std::popcount(words[i]);
  return count;
}

}  // namespace

void transform(Out<Word, 2> words, In<std::int64_t, 1> lengths) {
  Word* row = words.data();
  for (size_t block = 0; block < words.shape(0); ++block) {
    for (size_t column = 0; column < lengths.size(); ++column) {
      transform_words(row, words_for(lengths(column)));
      row += words_for(lengths(column));
    }
  }
}

void weigh(In<Word, 2> words, Out<std::int64_t, 1> weights) {
  const size_t width = words.shape(1);
  for (size_t block = 0; block < words.shape(0); ++block)
    weights(block) = std::int64_t(count_bits(words.data() + block * width, width));
}

void extract(In<Word, 2> words, In<Word, 1> mask, Out<std::uint8_t, 2> digits) {
  const size_t width = mask.size(), count = count_bits(mask.data(), width);
  require(digits.shape(1) >= count, "too little room for the digits");
  const Word* chosen = mask.data();
  for (size_t block = 0; block < words.shape(0); ++block) {
    const Word* row = words.data() + block * width;
    std::uint8_t* to = digits.data() + block * digits.shape(1);
    for (size_t i = 0, done = 0; done < count; done += std::popcount(chosen[i++])) {
      if (chosen[i]) unpack_bits(extract_bits(row[i], chosen[i]), to + done, count - done);
    }
  }
}

void deposit(In<std::uint8_t, 2> digits, In<Word, 1> mask, Out<Word, 2> words) {
  const size_t width = mask.size(), count = count_bits(mask.data(), width);
  require(digits.shape(1) >= count, "too few digits");
  const Word* chosen = mask.data();
  for (size_t block = 0; block < words.shape(0); ++block) {
    Word* row = words.data() + block * width;
    const std::uint8_t* from = digits.data() + block * digits.shape(1);
    for (size_t i = 0, done = 0; i < width; done += std::popcount(chosen[i++])) {
      row[i] = chosen[i] ? deposit_bits(pack_bits(from + done, count - done), chosen[i]) : 0;
    }
  }
}

void hash(In<Word, 2> words, In<Word, 1> mask, In<Word, 1> key, Out<std::uint8_t, 2> digits) {
  const size_t width = mask.size(), count = digits.shape(1);
  constexpr size_t kStretch = 512;  // stays in the first-level cache for all the digits
  constexpr size_t kAtOnce = 8;
  alignas(64) Word masked[kStretch];
  std::fill_n(digits.data(), digits.size(), 0);
  for (size_t block = 0; block < words.shape(0); ++block) {
    for (size_t start = 0; start < width; start += kStretch) {
      const size_t stretch = std::min(kStretch, width - start);
      const Word *row = words.data() + block * width + start, *chosen = mask.data() + start;
      for (size_t i = 0; i < stretch; ++i) masked[i] = row[i] & chosen[i];
      const size_t whole = stretch / kWordLanes * kWordLanes;
      // Several digits share each load of the words.
      for (size_t first = 0; first < count; first += kAtOnce) {
        const Word* shifted[kAtOnce];
        for (size_t k = 0; k < kAtOnce; ++k)
          shifted[k] = key.data() + start + std::min(first + k, count - 1);
        Words sums[kAtOnce] = {};
        for (size_t i = 0; i < whole; i += kWordLanes) {
          const auto own = load<Words>(masked + i);
          for (size_t k = 0; k < kAtOnce; ++k) sums[k] ^= own & load<Words>(shifted[k] + i);
        }
        for (size_t k = 0; k < std::min(kAtOnce, count - first); ++k) {
          Word sum = 0;
          for (size_t lane = 0; lane < kWordLanes; ++lane) sum ^= sums[k][lane];
          for (size_t i = whole; i < stretch; ++i) sum ^= masked[i] & shifted[k][i];
          digits(block, first + k) ^= std::popcount(sum) & 1;
        }
      }
    }
  }
}

}  // namespace hmpolar::binary
