// Successive cancellation (SC) of a binary column.
//
// Rate-0 and rate-1 nodes are decided without descending into them, as in Fast-SSC: Sarkis, Giard,
// Vardy, Thibeault and Gross, "Fast polar decoders: algorithm and implementation", 2014. Its
// repetition and parity-check nodes are not used. Nor does it descend into a node whose hard
// decisions already agree with its frozen bits, which is most of those that have few.
#pragma once

#include "binary/nodes.hpp"
#include "binary/transform.hpp"
#include "binary/word.hpp"

namespace hmpolar::binary {

// A node's bits start as its coset, and end as its estimate. A tie leaves a bit as it was.
class ScDecoder {
 public:
  ScDecoder(const Word* frozen, size_t length)
      : frozen_(frozen),
        length_(length),
        size_(std::max(std::bit_ceil(length), kWordBits)),
        llrs_(2 * size_ + kSlack),
        frozen_before_(words_for(length) + 1),
        decisions_(size_ / kWordBits),
        transformed_(size_ / kWordBits) {
    frozen_before_[0] = 0;
    for (size_t i = 0; i < words_for(length); ++i) {
      frozen_before_[i + 1] = frozen_before_[i] + std::popcount(frozen[i]);
    }
    // Vectors read past a shortened node's end, where arbitrary bytes could overflow a sum.
    if (length != size_) std::fill_n(llrs_.data(), 2 * size_ + kSlack, 0);
  }

  // SC's estimate of the column whose transform agrees with its coset's at the frozen indices.
  // No LLR may exceed `kLlrLimit`.
  void decode(const Llr* llrs, const Word* coset, Word* column) {
    codeword_ = column;
    std::copy_n(coset, words_for(length_), column);
    if (length_ % kWordBits) llrs = std::copy_n(llrs, length_, llrs_.data()) - length_;
    any_node(llrs, llrs_.data() + size_, size_, 0);
  }

 protected:
  // Decodes a node whose coset is zero. Its own LLRs are left as they are.
  void plain_node(Llr* llrs, size_t size, size_t first) {
    std::fill_n(codeword_ + first / kWordBits, words_for(std::min(size, length_ - first)), 0);
    any_node(llrs, llrs + size, size, first);
  }

  // Of whole words. All of a rate-0 node's indices are frozen, and none of a rate-1 node's.
  size_t frozen_in(size_t first, size_t size) const {
    return frozen_before_[(first + size) / kWordBits] - frozen_before_[first / kWordBits];
  }

  const Word* frozen_;
  size_t length_, size_;
  Scratch<Llr> llrs_;
  Word* codeword_ = nullptr;

 private:
  static constexpr size_t kSlack = 16 * kWordBits;  // for `part_of_word`

  // Small nodes are many, and their loops short. So their sizes are constants, which unrolls those.
  static constexpr size_t kLargestFixed = 512;
  template <size_t kSize>
  using Fixed = std::integral_constant<size_t, kSize>;

  static size_t half_of(size_t size) { return size / 2; }

  template <size_t kSize>
  static auto half_of(Fixed<kSize>) {
    return Fixed<std::max(kSize / 2, kWordBits)>{};
  }

  // `room` takes the LLRs of a child, and then those of its descendants.
  void any_node(const Llr* llrs, Llr* room, size_t size, size_t first) {
    const size_t count = length_ - first, half = size / 2;
    Word* bits = codeword_ + first / kWordBits;
    if (count >= size) {
      full_node(llrs, room, size, first);
    } else if (count < kWordBits) {
      shift_to_codeword(llrs, kWordBits, bits, room);
      *bits ^= part_of_word(room, count, frozen_[first / kWordBits] & low_bits(count));
    } else if (count <= half) {
      any_node(llrs, room, half, first);
    } else {
      left_child(llrs, room, half, count - half, first);
      g_stage(llrs, half, count - half, bits, room);
      any_node(room, room + half, half, first + half);
      add_words(bits, bits + half / kWordBits, words_for(count - half));
    }
  }

  template <class Size>
  [[gnu::noinline]] void full_node(const Llr* llrs, Llr* room, Size size, size_t first) {
    if constexpr (std::is_integral_v<Size>) {
      if (size <= kLargestFixed) {
        return unrolled<std::bit_width(kLargestFixed / kWordBits)>([&](auto i) {
          if (size == kWordBits << i) full_node(llrs, room, Fixed<kWordBits << i>{}, first);
        });
      }
    }
    Word* bits = codeword_ + first / kWordBits;
    const size_t words = size / kWordBits, frozen = frozen_in(first, size);
    if (!frozen) {
      for (size_t i = 0; i < words; ++i) bits[i] = decide(llrs + i * kWordBits, bits[i]);
      return;
    }
    if (may_be_right(frozen, size) && takes_decisions(llrs, words, first)) return;
    if (size == kWordBits) {
      *bits = decode_word(llrs, *bits, frozen_[first / kWordBits]);
    } else {
      const auto half = half_of(size);
      left_child(llrs, room, half, half, first);
      g_stage(llrs, half, half, bits, room);
      full_node(room, room + half, half, first + half);
      add_words(bits, bits + half / kWordBits, half / kWordBits);
    }
  }

  [[gnu::always_inline]] void left_child(const Llr* llrs, Llr* room, auto half, size_t pairs,
                                         size_t first) {
    Word* bits = codeword_ + first / kWordBits;
    add_words(bits, bits + half / kWordBits, words_for(pairs));
    if (frozen_in(first, half) == half) return;
    f_stage(llrs, half, pairs, room);
    full_node(room, room + half, half, first);
  }

  // A node has many frozen indices because its LLRs are often wrong. This limit saved the most time
  // on long blocks, though half or twice as much did nearly as well.
  static bool may_be_right(size_t frozen, size_t size) { return frozen * frozen <= 12 * size; }

  static Word decide(const Llr* llrs, Word ties) {
    Word zeros = 0;
    for (size_t i = 0; i < kWordBits; i += kVectorBytes)
      zeros |= sign_bits(Bytes(load<Bytes>(llrs + i) == 0)) << i;
    return decide_word(llrs) | (zeros & ties);
  }

  // If a node's hard decisions lie in its coset, and none is a tie, SC would end with them.
  [[gnu::always_inline]] bool takes_decisions(const Llr* llrs, size_t words, size_t first) {
    Word *bits = codeword_ + first / kWordBits, sum = 0, wrong = 0;
    const Word* frozen = frozen_ + first / kWordBits;
    Bytes ties{};
    for (size_t i = 0; i < words; ++i, llrs += kWordBits) {
      sum ^= transformed_[i] = bits[i] ^ (decisions_[i] = decide_word(llrs));
      for (size_t k = 0; k < kWordBits; k += kVectorBytes) ties |= load<Bytes>(llrs + k) == 0;
    }
    // The transform's first word has the most frozen indices, and is quick to find.
    if ((transform_word(sum) & frozen[0]) | sign_bits(ties)) return false;
    if (words > 1) {
      transform_words(transformed_.data(), words);
      for (size_t i = 0; i < words; ++i) wrong |= transformed_[i] & frozen[i];
    }
    if (!wrong) std::copy_n(decisions_.data(), words, bits);
    return !wrong;
  }

  // The codeword of a node of fewer than 64 LLRs, whose coset is zero.
  static Word part_of_word(Llr* llrs, size_t count, Word frozen) {
    if (frozen == low_bits(count)) return 0;
    if (!frozen) return decide_word(llrs) & low_bits(count);
    const size_t half = std::bit_floor(count - 1);
    Llr* child = llrs + 2 * kWordBits;
    f_stage(llrs, half, count - half, child);
    const Word sums = part_of_word(child, half, frozen & low_bits(half));
    g_stage(llrs, half, count - half, &sums, child);
    const Word second = part_of_word(child, count - half, frozen >> half);
    return (sums ^ second) | second << half;
  }

  Scratch<std::uint32_t> frozen_before_;  // each word
  Scratch<Word> decisions_, transformed_;
};

}  // namespace hmpolar::binary
