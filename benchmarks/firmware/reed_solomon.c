// libfec's code of PACKET bytes with PARITY of them parity, in place of the library's two calls.
#include <hmpolar/packet.h>

#include "fec.h"

static void* peer;

__attribute__((constructor)) static void prepare(void) {
  peer = init_rs_char(8, 0x11D, 1, 1, PARITY, 255 - PACKET);
}

int __wrap_hmpolar_codec_encode(const hmpolar_codec* codec, uint8_t* packet, size_t payload_bytes,
                                void* workspace, size_t workspace_bytes) {
  encode_rs_char(peer, packet, packet + payload_bytes);
  return PACKET;
}

int __wrap_hmpolar_codec_decode(const hmpolar_codec* codec, uint8_t* packet, size_t packet_bytes,
                                void* workspace, size_t workspace_bytes) {
  return decode_rs_char(peer, packet, NULL, 0);
}
