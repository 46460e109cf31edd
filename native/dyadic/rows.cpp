// The dyadic layout's packed form: a block as 64 rows, with one bit of each row in every word.
#include <algorithm>

#include "common/transpose.hpp"
#include "dyadic/dyadic.hpp"
#include "dyadic/row_lanes.hpp"

namespace hmpolar::dyadic {
namespace {

constexpr size_t kSquares = 8;  // of 64 x 64 bits, transposed side by side in a vector
constexpr size_t kStretch = kSquares * kWordBits;
using Squares = Word[kWordBits][kSquares];

// Swaps the off-diagonal quarters of ever smaller squares.
void transpose(Squares& squares) {
  Word mask = 0x00000000ffffffff;
  for (size_t half = 32; half; half /= 2, mask ^= mask << half) {
    for (size_t row = 0; row < kWordBits; row = (row + half + 1) & ~half) {
      for (size_t i = 0; i < kSquares; i += kWordLanes) {
        const auto upper = load<Words>(squares[row] + i),
                   lower = load<Words>(squares[row + half] + i);
        const Words moved = (upper >> half ^ lower) & mask;
        store(squares[row] + i, upper ^ moved << half);
        store(squares[row + half] + i, lower ^ moved);
      }
    }
  }
}

// Calls `move(word of the rows, rotation, word of the column)` for each source.
template <class Rows, class Columns, class Move>
void for_each_word(Rows rows, In<std::uint32_t, 1> sources, Columns columns, Move move) {
  const size_t count = sources.size(), words = rows.shape(1);
  const std::uint32_t* source = sources.data();
  std::uint32_t last = 0;
  for (size_t i = 0; i < count; ++i) last = std::max(last, source[i]);
  require(last / kWordBits < words, "no such word");
  for (size_t block = 0; block < rows.shape(0); ++block) {
    auto* word = rows.data() + block * words;
    auto* packed = columns.data() + block * count;
    for (size_t i = 0; i < count; ++i) {
      move(word[source[i] / kWordBits], int(source[i] % kWordBits), packed[i]);
    }
  }
}

// Calls `copy(in the grid, in the column, count)` for the two runs of lanes that a rotation makes.
template <class Grid, class Column, class Copy>
void for_each_run(Grid grid, In<std::uint32_t, 1> sources, Column column, Copy copy) {
  const size_t length = column.shape(1), size = grid.shape(1);
  for (size_t block = 0; block < grid.shape(0); ++block) {
    for (size_t i = 0; i < sources.size(); ++i) {
      const size_t start = sources(i) / kRows * kRows, rotation = sources(i) % kRows;
      const size_t count = std::min(kRows, length - i * kRows),
                   head = std::min(count, kRows - rotation);
      require(start + kRows <= size, "no such word");
      auto* word = grid.data() + block * size + start;
      auto* values = column.data() + block * length + i * kRows;
      copy(word + rotation, values, head);
      copy(word, values + head, count - head);
    }
  }
}

void put(Sixteen values, BitEvidence* to) { store(to, values); }

void put(Sixteen values, Evidence* to) {
  store(to, interleaved<0>(values, Sixteen{}));
  store(to + 8, interleaved<1>(values, Sixteen{}));
}

}  // namespace

void to_rows(In<std::uint8_t, 2> blocks, In<std::uint32_t, 1> starts, In<std::uint32_t, 1> extras,
             Out<Word, 2> rows) {
  const size_t length = blocks.shape(1), width = (length - extras.size()) / kRows;
  alignas(64) Squares squares = {};
  for (size_t block = 0; block < blocks.shape(0); ++block) {
    const std::uint8_t* bits = blocks.data() + block * length;
    Word* words = rows.data() + block * rows.shape(1);
    for (size_t start = 0; start < width; start += kStretch) {
      const size_t count = std::min(kStretch, width - start);
      for (size_t row = 0; row < kWordBits; ++row) {
        const size_t lane = kLaneOfRow[row], at = starts(lane) + start;
        const auto pack = [&](size_t i, size_t most) {
          __builtin_prefetch(bits + at + i + kStretch, 0, 2);
          squares[lane][i / kWordBits] = pack_bits(bits + at + i, most);
        };
        if (count == kStretch) {
          for (size_t i = 0; i < kStretch; i += kWordBits) pack(i, kWordBits);
        } else {
          for (size_t i = 0; i < count; i += kWordBits) pack(i, length - at - i);
        }
      }
      transpose(squares);
      for (size_t i = 0; i < count; ++i) words[start + i] = squares[i % kWordBits][i / kWordBits];
    }
    std::fill(words + width, words + rows.shape(1), 0);
    for (size_t i = 0; i < extras.size(); ++i) {
      words[width + i / kWordBits] |= Word(bits[extras(i)] != 0) << i % kWordBits;
    }
  }
}

void from_rows(In<Word, 2> rows, In<std::uint32_t, 1> starts, In<std::uint32_t, 1> extras,
               Out<std::uint8_t, 2> blocks) {
  const size_t length = blocks.shape(1), width = (length - extras.size()) / kRows;
  alignas(64) Squares squares = {};
  for (size_t block = 0; block < blocks.shape(0); ++block) {
    std::uint8_t* bits = blocks.data() + block * length;
    const Word* words = rows.data() + block * rows.shape(1);
    for (size_t start = 0; start < width; start += kStretch) {
      const size_t count = std::min(kStretch, width - start);
      for (size_t i = 0; i < count; ++i) squares[i % kWordBits][i / kWordBits] = words[start + i];
      transpose(squares);
      for (size_t row = 0; row < kWordBits; ++row) {
        for (size_t i = 0, at = starts(kLaneOfRow[row]) + start; i < count; i += kWordBits) {
          unpack_bits(squares[kLaneOfRow[row]][i / kWordBits], bits + at + i, count - i);
        }
      }
    }
    for (size_t i = 0; i < extras.size(); ++i) {
      bits[extras(i)] = words[width + i / kWordBits] >> i % kWordBits & 1;
    }
  }
}

template <class Value>
void to_grid(In<std::uint8_t, 2> blocks, In<std::uint32_t, 1> starts, In<std::uint32_t, 1> extras,
             Out<Value, 3> grid) {
  constexpr size_t kSide = 16, kTile = 128;  // a tile of the grid stays in the cache
  const size_t length = blocks.shape(1), width = (length - extras.size()) / kRows;
  const size_t whole = width / kSide * kSide, size = grid.shape(1) * kRows;
  for (size_t block = 0; block < blocks.shape(0); ++block) {
    const std::uint8_t* from = blocks.data() + block * length;
    Value* to = grid.data() + block * size;
    for (size_t start = 0; start < whole; start += kTile) {
      for (size_t lane = 0; lane < kRows; lane += kSide) {
        const std::uint8_t* rows[kSide];
        for (size_t i = 0; i < kSide; ++i) rows[i] = from + starts(lane + i);
        for (size_t place = start; place < std::min(start + kTile, whole); place += kSide) {
          Sixteen square[kSide];
          unrolled<kSide>([&](auto i) { square[i] = load<Sixteen>(rows[i] + place); });
          hmpolar::transpose(square);
          unrolled<kSide>([&](auto i) { put(square[i], to + (place + i) * kRows + lane); });
        }
      }
    }
    for (size_t i = whole * kRows; i < width * kRows; ++i)
      to[i] = from[starts(i % kRows) + i / kRows];
    for (size_t i = 0; i < extras.size(); ++i) to[width * kRows + i] = from[extras(i)];
    std::fill(to + length, to + size, 0);
  }
}

template void to_grid(In<std::uint8_t, 2>, In<std::uint32_t, 1>, In<std::uint32_t, 1>,
                      Out<Evidence, 3>);
template void to_grid(In<std::uint8_t, 2>, In<std::uint32_t, 1>, In<std::uint32_t, 1>,
                      Out<BitEvidence, 3>);

void learn_bits(In<Word, 2> columns, In<std::uint32_t, 1> sources, BitEvidence first,
                Out<BitEvidence, 3> grid) {
  using Lanes = BitEvidence __attribute__((vector_size(kVectorBytes)));
  using Place = BitEvidence[kRows];
  const Out<Place, 2> places{reinterpret_cast<Place*>(grid.data()), {grid.shape(0), grid.shape(1)}};
  for_each_word(places, sources, columns, [=](Place& place, int rotation, Word packed) {
    const Word bits = std::rotl(packed, rotation);
    for (size_t lane = 0; lane < kRows; lane += kVectorBytes) {
      const auto own = load<Lanes>(place + lane);
      store(place + lane, own + own + first - Lanes(byte_mask<Bytes>(bits >> lane)));
    }
  });
}

void gather_words(In<Word, 2> rows, In<std::uint32_t, 1> sources, Out<Word, 2> columns) {
  for_each_word(rows, sources, columns,
                [](Word word, int rotation, Word& packed) { packed = std::rotr(word, rotation); });
}

void scatter_words(In<Word, 2> columns, In<std::uint32_t, 1> sources, Out<Word, 2> rows) {
  for_each_word(rows, sources, columns,
                [](Word& word, int rotation, Word packed) { word = std::rotl(packed, rotation); });
}

void gather_evidence(In<Evidence, 2> grid, In<std::uint32_t, 1> sources, Out<Evidence, 2> column) {
  for_each_run(grid, sources, column,
               [](auto* word, auto* values, size_t count) { std::copy_n(word, count, values); });
}

void scatter_evidence(In<Evidence, 2> column, In<std::uint32_t, 1> sources, Out<Evidence, 2> grid) {
  for_each_run(grid, sources, column,
               [](auto* word, auto* values, size_t count) { std::copy_n(values, count, word); });
}

}  // namespace hmpolar::dyadic
