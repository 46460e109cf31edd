#include "binary/binary.hpp"

#include <bit>

#include "bindings/binding.hpp"

namespace hmpolar::binary {
namespace {

void check_transform(Out<Word, 2> words, In<std::int64_t, 1> lengths) {
  size_t total = 0;
  for (size_t column = 0; column < lengths.size(); ++column) {
    require(size_t(lengths(column)) <= words.shape(1) * kWordBits, "a column is too long");
    total += words_for(lengths(column));
  }
  require_size(words.shape(1), total, "the number of words");
}

void check_selection(auto words, In<Word, 1> mask, auto digits) {
  require_size(words.shape(1), mask.size(), "the number of words");
  require_size(digits.shape(0), words.shape(0), "the number of blocks");
}

void check_hash(In<Word, 2> words, In<Word, 1> mask, In<Word, 1> key, Out<std::uint8_t, 2> digits) {
  check_selection(words, mask, digits);
  require(key.size() >= mask.size() + digits.shape(1), "the key is too short");
}

void check_llrs(In<float, 3> probabilities, Out<Llr, 2> llrs) {
  require(probabilities.shape(0) == llrs.shape(0) && probabilities.shape(1) == 2 &&
              probabilities.shape(2) == llrs.shape(1),
          "probabilities must be [blocks, 2, length]");
}

void check_decode(In<Llr, 2> llrs, In<Word, 1> frozen, In<Word, 2> cosets, Out<Word, 2> columns) {
  const size_t blocks = llrs.shape(0), words = words_for(llrs.shape(1));
  require(words > 0, "a column cannot be empty");
  require_size(frozen.size(), words, "the mask's words");
  require(cosets.shape(0) == blocks && cosets.shape(1) == words, "cosets must match the LLRs");
  require(columns.shape(0) == blocks && columns.shape(1) == words, "columns must match the LLRs");
}

void check_segments(In<Word, 1> checks, In<Word, 1> key, size_t words) {
  require_size(checks.size(), words, "the checks' words");
  require(key.size() > kWordBits && std::has_single_bit(key.size() - kWordBits),
          "the key must be 64 words longer than a segment, which is a power of two");
}

void check_list_decode(In<Llr, 2> llrs, In<Word, 1> frozen, In<Word, 1> checks, In<Word, 1> key,
                       bool, size_t list_size, In<Word, 2> cosets, Out<Word, 2> columns,
                       Out<bool, 1> lost) {
  check_decode(llrs, frozen, cosets, columns);
  check_segments(checks, key, frozen.size());
  require(list_size >= 1 && list_size <= kLongestList, "the list size must be from 1 to 1,024");
  require_size(lost.size(), llrs.shape(0), "the number of blocks");
}

void check_density(In<double, 1> histogram, double, size_t first, size_t, Out<float, 1> errors) {
  require_size(histogram.size(), 2 * kLlrLimit + 1, "the number of bins");
  require(first < errors.size(), "no such index");
}

void bind(nb::module_& module) {
  define(module, "binary_transform", transform, check_transform);
  define(module, "binary_weigh", weigh, [](auto words, auto weights) {
    require_size(weights.size(), words.shape(0), "the number of blocks");
  });
  define(module, "binary_extract", extract,
         [](auto words, auto mask, auto digits) { check_selection(words, mask, digits); });
  define(module, "binary_deposit", deposit,
         [](auto digits, auto mask, auto words) { check_selection(words, mask, digits); });
  define(module, "binary_hash", hash, check_hash);
  define(module, "binary_llrs", to_llrs, check_llrs);
  define(module, "binary_erase", erase, [](auto erased, auto llrs) {
    require_size(erased.shape(0), llrs.shape(0), "the number of blocks");
    require_size(erased.shape(1), words_for(llrs.shape(1)), "the number of words");
  });
  define(module, "bin_values", bin_values,
         [](auto values, auto table, auto, auto bins, auto signs) {
           require_size(table.size(), size_t{1} << (32 - kCellShift), "the number of cells");
           require_size(bins.size(), values.size(), "the number of bins");
           if (signs.size()) require_size(signs.size(), values.size(), "the number of signs");
         });
  define(module, "binary_decode", decode, check_decode);
  define(module, "binary_list_decode", list_decode, check_list_decode);
  define(module, "binary_precode", precode,
         [](auto words, auto, auto frozen, auto checks, auto key, bool, bool) {
           require_size(frozen.size(), words.shape(1), "the mask's words");
           check_segments(checks, key, words.shape(1));
         });
  define(module, "binary_errors", evolve_density, check_density);
  module.attr("LLR_LIMIT") = int(kLlrLimit);
  module.attr("LLR_PER_NAT") = kLlrPerNat;
}

const Binder binder(bind);

}  // namespace
}  // namespace hmpolar::binary
