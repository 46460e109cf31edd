// The packet codec's C engine on a host, which can afford to keep each length's code.
#pragma once

#include <cstdint>

#include "common/span.hpp"
#include "hmpolar/packet.h"

namespace hmpolar {

// These take what the C library's calls of the same names do, and return the same.
int encode_packet(const hmpolar_codec& codec, uint8_t* packet, size_t payload_bytes);
int make_increment(const hmpolar_codec& codec, const uint8_t* packet, size_t packet_bytes,
                   uint8_t* increment, size_t increment_bytes);
int decode_packet(const hmpolar_codec& codec, uint8_t* packet, size_t packet_bytes,
                  const hmpolar_evidence& evidence);

// A packet in each row. A kind of evidence that is absent has no columns, and a row of `copies`
// holds the further receptions end to end.
void encode_packets(const hmpolar_codec& codec, Out<uint8_t, 2> packets);
void decode_packets(const hmpolar_codec& codec, Out<uint8_t, 2> packets, In<uint8_t, 2> increments,
                    In<uint8_t, 2> erased, In<int8_t, 2> values, In<uint8_t, 2> copies,
                    Out<int64_t, 1> corrected);

}  // namespace hmpolar
