#include "dyadic/dyadic.hpp"

#include "bindings/binding.hpp"

namespace hmpolar::dyadic {
namespace {

using Sources = In<std::uint32_t, 1>;
using Positions = In<std::uint32_t, 1>;
using Slots = In<std::int32_t, 1>;

void check_rows(auto blocks, Positions starts, Positions extras, auto rows) {
  const size_t length = blocks.shape(1);
  require_size(rows.shape(0), blocks.shape(0), "the number of blocks");
  require_size(rows.shape(1), length / kWordBits + 1, "the number of words");
  require_size(starts.size(), kRows, "the number of rows");
  require(extras.size() <= length && (length - extras.size()) % kRows == 0, "unequal rows");
  const size_t width = (length - extras.size()) / kRows;
  for (size_t i = 0; i < kRows; ++i) require(starts(i) + width <= length, "no such position");
  for (size_t i = 0; i < extras.size(); ++i) require(extras(i) < length, "no such position");
}

void check_words(auto rows, Sources sources, auto columns) {
  require_size(columns.shape(0), rows.shape(0), "the number of blocks");
  require_size(columns.shape(1), sources.size(), "the number of words");
}

void check_evidence(auto grid, Sources sources, auto column) {
  require_size(column.shape(0), grid.shape(0), "the number of blocks");
  require_size(sources.size(), words_for(column.shape(1)), "the number of words");
}

void check_steps(size_t states, size_t steps, size_t spacing, size_t words) {
  require(states > 0 && states <= kMostStates, "too few or too many states");
  require(steps > 0, "a row needs a step");
  require(words > 0 && (steps == 1 || spacing <= (words - 1) / (steps - 1)), "too few words");
}

void check_extras(size_t states, In<Word, 1> lanes, In<float, 3> matrices) {
  require_size(matrices.size(), lanes.size() * states * states, "the extra matrices' size");
}

void check_packed(In<Word, 2> rows, In<Word, 2> erased, size_t spacing, In<float, 5> matrices,
                  In<float, 2> emission, In<float, 1> stationary, size_t, Slots slots,
                  In<Word, 1> extra_lanes, In<float, 3> extra_matrices, Out<binary::Llr, 2> llrs) {
  const size_t states = stationary.size();
  check_extras(states, extra_lanes, extra_matrices);
  check_steps(states, slots.size(), spacing, rows.shape(1));
  if (erased.size()) require_size(erased.size(), rows.size(), "the erasures' size");
  const size_t kinds = erased.size() ? 2 : 4;
  require_size(matrices.shape(1), kinds, "the kinds of matrices");
  require_size(matrices.size(), 12 * kinds * states * states, "the matrices' size");
  require_size(emission.size(), 2 * states, "the emission's size");
  require_size(llrs.shape(0), rows.shape(0), "the number of blocks");
}

void check_bytes(In<Word, 2> rows, size_t spacing, In<float, 3> middle, In<float, 3> last,
                 In<float, 1> stationary, size_t, Slots slots, In<Word, 1> extra_lanes,
                 In<float, 3> extra_matrices, Out<binary::Llr, 2> llrs) {
  const size_t states = stationary.size(), entry = step_lines(states) * kStepBits;
  require(states > 1 && states <= kMostByteStates, "too few or too many states");
  check_extras(states, extra_lanes, extra_matrices);
  check_steps(states, slots.size(), spacing, rows.shape(1));
  if (slots.size() > kStepBits) require_size(middle.size(), entry << kStepBits, "a table's size");
  require_size(last.size(), entry << ((slots.size() - 1) % kStepBits + 1), "a table's size");
  require_size(llrs.shape(0), rows.shape(0), "the number of blocks");
}

void check_soft(In<BitEvidence, 3> evidence, In<float, 2> transition, In<float, 2> likelihood,
                In<float, 2> joint, In<float, 1> stationary, size_t, Slots slots,
                In<Word, 1> extra_lanes, In<float, 3> extra_matrices, Out<binary::Llr, 2> llrs) {
  const size_t states = stationary.size();
  check_extras(states, extra_lanes, extra_matrices);
  check_steps(states, slots.size(), 1, evidence.shape(1));
  require_size(evidence.shape(2), kRows, "the number of rows");
  require(transition.shape(0) == states && transition.shape(1) == states, "no such transition");
  require_size(likelihood.shape(1), in_fours(states), "the likelihood's width");
  require_size(joint.size(), likelihood.shape(0) * in_fours(2 * states), "the joint's size");
  require_size(llrs.shape(0), evidence.shape(0), "the number of blocks");
}

void check_table(In<Evidence, 3> evidence, size_t spacing, In<float, 3> matrices,
                 In<float, 2> likelihood, In<float, 3> chances, In<float, 1> stationary, size_t,
                 Slots slots, In<Word, 1> extra_lanes, In<float, 3> extra_matrices,
                 Out<float, 3> priors) {
  const size_t states = stationary.size();
  check_extras(states, extra_lanes, extra_matrices);
  check_steps(states, slots.size(), spacing, evidence.shape(1));
  require_size(evidence.shape(2), kRows, "the number of rows");
  require_size(matrices.size(), 2 * states * states, "the matrices' size");
  require_size(likelihood.shape(1), states, "the likelihood's states");
  const size_t base = priors.shape(1);
  require_size(chances.shape(1), base, "the number of digits");
  require_size(chances.size(), likelihood.size() * base, "the chances' size");
  require_size(priors.shape(0), evidence.shape(0), "the number of blocks");
}

void bind(nb::module_& module) {
  define(module, "to_rows", to_rows, [](auto... arguments) { check_rows(arguments...); });
  define(module, "from_rows", from_rows, [](auto rows, auto starts, auto extras, auto blocks) {
    check_rows(blocks, starts, extras, rows);
  });
  const auto check_grid = [](auto blocks, auto starts, auto extras, auto grid) {
    check_rows(blocks, starts, extras, grid);
    require_size(grid.shape(2), kRows, "the number of rows");
  };
  define(module, "to_grid", to_grid<Evidence>, check_grid);
  define(module, "to_bit_grid", to_grid<BitEvidence>, check_grid);
  define(module, "learn_bits", learn_bits, [](auto columns, auto sources, auto, auto grid) {
    check_words(grid, sources, columns);
    require_size(grid.shape(2), kRows, "the number of rows");
  });
  define(module, "gather_words", gather_words,
         [](auto rows, auto sources, auto columns) { check_words(rows, sources, columns); });
  define(module, "scatter_words", scatter_words,
         [](auto columns, auto sources, auto rows) { check_words(rows, sources, columns); });
  define(module, "gather_evidence", gather_evidence,
         [](auto grid, auto sources, auto column) { check_evidence(grid, sources, column); });
  define(module, "scatter_evidence", scatter_evidence,
         [](auto column, auto sources, auto grid) { check_evidence(grid, sources, column); });
  define(module, "packed_priors", packed_llrs, check_packed);
  define(module, "byte_priors", byte_llrs, check_bytes);
  define(module, "soft_priors", soft_llrs, check_soft);
  define(module, "table_priors", table_priors, check_table);
  module.attr("MOST_BYTE_STATES") = kMostByteStates;
  module.attr("LEAST_ENTRY") = kLeastEntry;
  module.attr("ROW_OF_LANE") = nb::bytes(kRowOfLane.data(), kRows);
}

const Binder binder(bind);

}  // namespace
}  // namespace hmpolar::dyadic
