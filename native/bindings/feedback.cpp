#include "feedback/feedback.hpp"

#include <bit>

#include "bindings/binding.hpp"
#include "dyadic/dyadic.hpp"

namespace hmpolar::feedback {
namespace {

using Classes = In<std::uint16_t, 1>;

void check_priors(In<Word, 1> known, In<float, 5> matrices, In<float, 2> emission,
                  In<float, 1> stationary, size_t, In<std::int32_t, 1> slots, Out<std::uint16_t, 1>,
                  Out<double, 1> counts) {
  const size_t states = stationary.size();
  require(states > 0 && states <= dyadic::kMostStates, "too few or too many states");
  require(slots.size() > 0, "a row needs a step");
  require_size(matrices.shape(1), 4, "the kinds of matrices");
  require_size(known.size(), slots.size(), "the number of known words");
  require_size(matrices.size(), 48 * states * states, "the matrices' size");
  require_size(emission.size(), 2 * states, "the emission's size");
  require_size(counts.size(), kPriorClasses, "the number of classes");
}

void check_parities(Classes classes, In<float, 1> fades, In<Word, 1>, Out<double, 2> census) {
  require_size(fades.size(), kPriorClasses, "the number of classes");
  require(census.shape(0) == 3 && census.shape(1) == kParityClasses, "census has the wrong shape");
  require(classes.size() % kWordBits == 0, "a column must be whole words");
}

void check_density(In<double, 1> counts, In<float, 1> odds, Out<float, 1>) {
  require_size(odds.size(), counts.size(), "the number of odds");
}

void check_tree(Classes classes, In<float, 1> table, Out<float, 1> tree) {
  require(std::has_single_bit(table.size()), "the table's size must be a power of two");
  require_size(tree.size(), 2 * std::bit_ceil(classes.size()), "the tree's size");
}

void check_node(Out<float, 1> tree, Out<std::int64_t, 1> held, In<Word, 1> bits, size_t start,
                size_t words) {
  const size_t size = std::bit_ceil(bits.size());
  require_size(tree.size(), 2 * size * kWordBits, "the tree's size");
  require_size(held.size(), std::bit_width(size), "the tree's depth");
  require(std::has_single_bit(words) && start < bits.size(), "the node must lie in the column");
}

void check_list(In<float, 1> odds, In<Word, 1> frozen, In<Word, 1> bits, double beam,
                Out<Word, 2> paths, Out<float, 1> metrics, Out<float, 1> unreliability) {
  const size_t size = odds.size(), words = frozen.size();
  require(std::has_single_bit(size) && words > 0 && words * kWordBits <= size,
          "the odds must be a power of two, and cover the words");
  require(bits.size() == words && paths.shape(1) == words, "the masks must match the bits");
  require_size(unreliability.size(), words * kWordBits, "the number of indices");
  require_size(paths.shape(0), metrics.size(), "the number of paths");
  require(metrics.size() >= 1 && metrics.size() <= 1 << 15, "a list has from 1 to 32,768 paths");
  require(beam >= 1 && beam <= 40, "the beam must be from 1 to 40 bits");
}

void check_runs(Out<Word, 1> wanted, In<Word, 1> known, Out<Byte, 1> runs) {
  require_size(wanted.size(), known.size(), "the number of words");
  require(runs.size() >= known.size() * kWordBits, "too little room for the runs");
}

void check_disclose(In<Byte, 1>, In<Word, 1> bits, Out<Byte, 1> values) {
  require(values.size() >= bits.size() * kWordBits, "too little room for the bits");
}

void check_absorb(In<Byte, 1>, In<Byte, 1>, In<Word, 1> own, Out<Word, 1> known,
                  Out<Word, 1> bits) {
  require(known.size() == own.size() && bits.size() == own.size(), "the masks must match the bits");
}

void check_horner(In<Byte, 1>, In<Byte, 1> key, Out<Byte, 1> state) {
  require(key.size() == 16 && state.size() == 16, "an element is 16 bytes");
}

void bind(nb::module_& module) {
  define(module, "feedback_priors", classify_priors, check_priors);
  define(module, "feedback_parities", count_parities, check_parities);
  define(module, "feedback_evolve", evolve_density, check_density);
  define(module, "feedback_plant", start_tree, check_tree);
  define(module, "feedback_node", reach_node, check_node);
  define(module, "feedback_list", decode_list, check_list);
  define(module, "feedback_name", write_runs, check_runs);
  define(module, "feedback_disclose", disclose, check_disclose);
  define(module, "feedback_absorb", absorb, check_absorb);
  define(module, "feedback_horner", horner, check_horner);
  module.attr("FEEDBACK_ERASURE_LIKE") = kErasureLike;
  module.attr("FEEDBACK_BY_RANK") = nb::bytes(kByRank, kWordBits);
}

const Binder binder(bind);

}  // namespace
}  // namespace hmpolar::feedback
