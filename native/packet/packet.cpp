#include "packet/packet.hpp"

#include <memory>
#include <mutex>
#include <unordered_map>
#include <vector>

#include "packet_decoder.h"

namespace hmpolar {
namespace {

constexpr size_t kCachedIndices = 1 << 24;  // about 40 MB

struct PreparedCode {
  hmpc_code code;
  std::vector<uint8_t> masks;
  std::vector<uint16_t> positions;

  PreparedCode(const hmpolar_codec& codec, uint32_t bytes)
      : masks(2 * span_of(bytes) + sizeof(uint16_t[HMPC_RANKS])), positions(8 * span_of(bytes)) {
    uint8_t* rest = masks.data();
    hmpc_prepare(&code, &codec, bytes, &rest);
    hmpc_map(&code, positions.data());
  }
};

std::shared_ptr<const PreparedCode> shared_code(uint32_t key, const hmpolar_codec& codec,
                                                uint32_t bytes) {
  static std::mutex mutex;
  static std::unordered_map<uint32_t, std::shared_ptr<const PreparedCode>> codes;
  static size_t indices = 0;
  const std::lock_guard lock(mutex);
  if (const auto found = codes.find(key); found != codes.end()) return found->second;
  if (indices > kCachedIndices) codes.clear(), indices = 0;
  const auto made = std::make_shared<const PreparedCode>(codec, bytes);
  indices += made->code.indices;
  return codes[key] = made;
}

// What a thread keeps between calls, so that a run of like packets takes no lock and no memory.
struct ThreadCache {
  uint32_t key = 0;
  std::shared_ptr<const PreparedCode> prepared;
  std::vector<uint8_t> workspace;

  const hmpc_code* code() const { return &prepared->code; }
};

bool is_packet_length(const hmpolar_codec& codec, size_t bytes) {
  return bytes > size_t(codec.parity_bytes) &&
         bytes - codec.parity_bytes <= HMPOLAR_CODEC_MAX_PAYLOAD;
}

ThreadCache& cache_for(const hmpolar_codec& codec, size_t bytes, bool decoding) {
  require(!hmpc_check_settings(&codec) && is_packet_length(codec, bytes), "packet settings");
  require(codec.paths >= 1 && codec.paths <= HMPOLAR_CODEC_MAX_PATHS, "packet list size");
  thread_local ThreadCache own;
  ThreadCache& cache = own;
  const uint32_t key = uint32_t(bytes) | uint32_t(codec.parity_bytes) << 16 |
                       uint32_t(codec.check_bits) << 24 | uint32_t(codec.lsb_first != 0) << 31;
  if (cache.key != key) cache.prepared = shared_code(key, codec, uint32_t(bytes));
  cache.key = key;
  const uint32_t span = 4 * cache.code()->words;
  const size_t needed =
      decoding ? HMPOLAR_DECODER_BYTES_(span, uint32_t(codec.paths)) : HMPOLAR_ENCODER_BYTES_(span);
  if (cache.workspace.size() < needed) cache.workspace.resize(needed);
  return cache;
}

template <class T>
const T* row_or_null(In<T, 2> rows, size_t row) {
  return rows.shape(1) ? &rows(row, 0) : nullptr;
}

}  // namespace

int encode_packet(const hmpolar_codec& codec, uint8_t* packet, size_t payload_bytes) {
  ThreadCache& cache = cache_for(codec, payload_bytes + codec.parity_bytes, false);
  return hmpc_encode(cache.code(), packet, cache.workspace.data());
}

int make_increment(const hmpolar_codec& codec, const uint8_t* packet, size_t packet_bytes,
                   uint8_t* increment, size_t increment_bytes) {
  require(increment_bytes <= packet_bytes, "increment length");
  ThreadCache& cache = cache_for(codec, packet_bytes, false);
  return hmpc_increment(cache.code(), packet, increment, uint32_t(increment_bytes),
                        cache.workspace.data());
}

int decode_packet(const hmpolar_codec& codec, uint8_t* packet, size_t packet_bytes,
                  const hmpolar_evidence& evidence) {
  if (!is_packet_length(codec, packet_bytes) || evidence.increment_bytes > packet_bytes) {
    return HMPOLAR_CODEC_LOST;
  }
  ThreadCache& cache = cache_for(codec, packet_bytes, true);
  return hmpc_decode(cache.code(), &codec, packet, &evidence, cache.workspace.data());
}

void encode_packets(const hmpolar_codec& codec, Out<uint8_t, 2> packets) {
  for (size_t row = 0; row < packets.shape(0); ++row) {
    encode_packet(codec, &packets(row, 0), packets.shape(1) - codec.parity_bytes);
  }
}

void decode_packets(const hmpolar_codec& codec, Out<uint8_t, 2> packets, In<uint8_t, 2> increments,
                    In<uint8_t, 2> erased, In<int8_t, 2> values, In<uint8_t, 2> copies,
                    Out<int64_t, 1> corrected) {
  const size_t rows = packets.shape(0), bytes = packets.shape(1);
  const size_t copy_count = bytes ? copies.shape(1) / bytes : 0;
  require(copy_count < HMPOLAR_CODEC_MAX_COPIES, "copy count");
  require_size(corrected.size(), rows, "corrected");
  require_size(increments.shape(0), rows, "increments");
  require_size(copies.size(), copy_count * packets.size(), "copies");
  if (erased.shape(1)) require_size(erased.size(), packets.size(), "erased");
  if (values.shape(1)) require_size(values.size(), 8 * packets.size(), "values");
  require(!!erased.shape(1) + !!values.shape(1) + !!copy_count <= 1, "kinds of evidence");
  for (size_t row = 0; row < rows; ++row) {
    const uint8_t* others[HMPOLAR_CODEC_MAX_COPIES];
    for (size_t copy = 0; copy < copy_count; ++copy) others[copy] = &copies(row, copy * bytes);
    const hmpolar_evidence evidence = {row_or_null(increments, row),
                                       increments.shape(1),
                                       row_or_null(erased, row),
                                       row_or_null(values, row),
                                       others,
                                       copy_count};
    corrected(row) = decode_packet(codec, packets.data() + row * bytes, bytes, evidence);
  }
}

}  // namespace hmpolar
