#include "trellis/trellis.hpp"

#include "bindings/binding.hpp"
#include "trellis/hmpolar_engine.h"

namespace hmpolar::trellis {
namespace {

void check_genie(size_t states, In<float, 1>, In<std::uint8_t, 2> noise, In<std::uint8_t, 2> side,
                 Out<float, 2> chances) {
  const size_t size = chances.shape(1);
  require(states >= 2 && states <= HMPOLAR_MOST_STATES, "bad number of states");
  require(noise.shape(1) >= 1 && noise.shape(1) <= size && !(size & (size - 1)), "bad length");
  require_size(side.shape(0), noise.shape(0), "the number of blocks");
  require_size(side.shape(1), noise.shape(1), "the length of the side information");
  require_size(chances.shape(0), noise.shape(0), "the number of blocks");
}

void check_risk(In<float, 3> odds, In<float, 2> shares, In<bool, 1> frozen, size_t, size_t,
                Out<double, 1> if_changed) {
  require_size(odds.shape(1), frozen.size(), "the number of indices");
  require_size(if_changed.size(), frozen.size(), "the number of indices");
  require_size(odds.shape(2), kTileBlocks, "the blocks in a tile");
  require_size(shares.shape(0), odds.shape(0), "the number of tiles");
  require_size(shares.shape(1), kTileBlocks, "the blocks in a tile");
}

void bind(nb::module_& module) {
  define(module, "trellis_encode", encode);
  define(module, "trellis_compress", compress);
  define(module, "trellis_correct", correct);
  define(module, "trellis_decode_packet", decode_packet);
  define(module, "trellis_memory_bytes", memory_bytes);
  define(module, "trellis_genie", genie, check_genie);
  define(module, "trellis_list_risk", list_risk, check_risk);
  module.attr("TILE_BLOCKS") = kTileBlocks;
}

const Binder binder(bind);

}  // namespace
}  // namespace hmpolar::trellis
