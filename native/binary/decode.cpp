// Decoding batches of binary columns: by SC, or by SC with SCL for segments that fail a check.
#include "binary/binary.hpp"
#include "binary/checked.hpp"

namespace hmpolar::binary {
namespace {

Segments segments_of(In<Word, 1> frozen, In<Word, 1> checks, In<Word, 1> key, bool dynamic) {
  return {frozen.data(), checks.data(), key.data(), key.size() - kWordBits, dynamic};
}

}  // namespace

void to_llrs(In<float, 3> probabilities, Out<Llr, 2> llrs) {
  const size_t blocks = llrs.shape(0), length = llrs.shape(1);
  for (size_t block = 0; block < blocks; ++block) {
    const float* zero = probabilities.data() + 2 * block * length;
    Llr* to = llrs.data() + block * length;
    const auto convert = [&](size_t first, size_t count) {
      Floats zeros[4] = {}, ones[4] = {};
      std::memcpy(zeros, zero + first, count * sizeof(float));
      std::memcpy(ones, zero + length + first, count * sizeof(float));
      const Bytes converted = llrs_of(zeros, ones);
      std::memcpy(to + first, &converted, count);
    };
    size_t i = 0;
    for (; i + kVectorBytes <= length; i += kVectorBytes) convert(i, kVectorBytes);
    convert(i, length - i);
  }
}

void erase(In<Word, 2> erased, Out<Llr, 2> llrs) {
  const size_t length = llrs.shape(1);
  for (size_t block = 0; block < llrs.shape(0); ++block) {
    const Word* bits = erased.data() + block * erased.shape(1);
    Llr* own = llrs.data() + block * length;
    size_t i = 0;
    for (; i + kVectorBytes <= length; i += kVectorBytes) {
      store(own + i, load<Bytes>(own + i) & ~byte_mask_at(bits, i));
    }
    for (; i < length; ++i) {
      if (bits[i / kWordBits] >> i % kWordBits & 1) own[i] = 0;
    }
  }
}

bool bin_values(In<float, 1> values, In<std::uint8_t, 1> table, std::uint8_t first,
                Out<std::uint8_t, 1> bins, Out<bool, 1> negative) {
  constexpr size_t kStretch = 1024, kLine = 64 / sizeof(float);
  const std::uint8_t* entries = table.data();
  std::uint8_t greatest = 0;
  for (size_t start = 0; start < values.size(); start += kStretch) {
    const size_t count = std::min(kStretch, values.size() - start);
    const float* from = &values(start);
    std::uint8_t* to = &bins(start);
    const auto bin = [&](size_t i) {
      to[i] = entries[load<std::uint32_t>(from + i) >> kCellShift];
    };
    size_t i = 0;
    for (; i + kLine <= count; i += kLine) {
      __builtin_prefetch(from + i + kStretch);
      unrolled<kLine>([&](auto k) { bin(i + k); });
    }
    for (; i < count; ++i) bin(i);
    for (i = 0; i < count; ++i) greatest = std::max(greatest, to[i]), to[i] += first;
    if (!negative.size()) continue;
    bool* signs = &negative(start);
    for (i = 0; i < count; ++i) signs[i] = from[i] < 0;
  }
  return greatest != kNotFinite;
}

void decode(In<Llr, 2> llrs, In<Word, 1> frozen, In<Word, 2> cosets, Out<Word, 2> columns) {
  const size_t length = llrs.shape(1), words = words_for(length);
  ScDecoder decoder(frozen.data(), length);
  for (size_t block = 0; block < llrs.shape(0); ++block) {
    decoder.decode(llrs.data() + block * length, cosets.data() + block * words,
                   columns.data() + block * words);
  }
}

void list_decode(In<Llr, 2> llrs, In<Word, 1> frozen, In<Word, 1> checks, In<Word, 1> key,
                 bool dynamic, size_t list_size, In<Word, 2> cosets, Out<Word, 2> columns,
                 Out<bool, 1> lost) {
  const size_t length = llrs.shape(1), words = words_for(length);
  CheckedDecoder decoder(segments_of(frozen, checks, key, dynamic), length, list_size);
  for (size_t block = 0; block < llrs.shape(0); ++block) {
    lost(block) = decoder.decode(llrs.data() + block * length, cosets.data() + block * words,
                                 columns.data() + block * words, lost(block));
  }
}

void precode(Out<Word, 2> transformed, In<std::int64_t, 1> ends, In<Word, 1> frozen,
             In<Word, 1> checks, In<Word, 1> key, bool dynamic, bool undo) {
  const Segments segments = segments_of(frozen, checks, key, dynamic);
  for (size_t block = 0; block < transformed.shape(0); ++block) {
    for (size_t i = 0, start = 0; i < ends.size(); start = ends(i++)) {
      const size_t end = ends(i);
      require(end <= checks.size() && end - start <= segments.words, "no such segment");
      segments.precode(transformed.data() + block * checks.size() + start, start, end - start,
                       undo);
    }
  }
}

}  // namespace hmpolar::binary
