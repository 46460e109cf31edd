// The sender's calls.
#include "packet_code.h"

HMPC_STATIC_ASSERT(the_ranks_fit, HMPOLAR_ENCODER_BYTES_(4) >= 3 + 3 * 4 + 2 * HMPC_RANKS);

// Encodes a packet's payload in the workspace, in the order on the air.
static uint8_t* encode_aside(const hmpc_code* code, const uint8_t* packet, uint8_t* rest) {
  uint32_t* words = (uint32_t*)carve(&rest, 4 * code->words);
  const int lsb_first = code->lsb_first;
  for (uint32_t at = 0, end = code->payload_bytes; at < end; ++at) {
    rest[at] = air_byte(packet[at], lsb_first);
  }
  uint8_t* parity = rest + code->payload_bytes;
  memset(parity, 0, (size_t)(code->check_width + 7) / 8);
  for (uint64_t crc = hmpc_residue(code, rest); crc; crc <<= 8) *parity++ = (uint8_t)(crc >> 56);
  hmpc_fill_frozen(code, rest, words);
  return rest;
}

int hmpc_encode(const hmpc_code* code, uint8_t* packet, uint8_t* workspace) {
  const uint8_t* air = encode_aside(code, packet, workspace);
  for (uint32_t at = code->payload_bytes; at < code->bytes; ++at) {
    packet[at] = air_byte(air[at], code->lsb_first);
  }
  return (int)code->bytes;
}

static int is_sound(const hmpc_code* code, const uint8_t* packet, uint8_t* workspace) {
  const uint8_t* air = encode_aside(code, packet, workspace);
  for (uint32_t at = code->payload_bytes; at < code->bytes; ++at) {
    if (packet[at] != air_byte(air[at], code->lsb_first)) return 0;
  }
  return 1;
}

typedef struct increment_writer {
  const uint32_t* syndrome;
  uint8_t* increment;
} increment_writer;

static void write_bit(void* context, uint32_t index, uint32_t place) {
  const increment_writer* writer = (const increment_writer*)context;
  add_air_bit(writer->increment, place, index_bit(writer->syndrome, index));
}

int hmpc_increment(const hmpc_code* code, const uint8_t* packet, uint8_t* increment,
                   uint32_t increment_bytes, uint8_t* workspace) {
  if (!is_sound(code, packet, workspace)) return HMPOLAR_CODEC_BAD_PACKET;
  // That left the packet after the words, where the histogram then goes.
  uint32_t* words = (uint32_t*)carve(&workspace, 4 * code->words);
  hmpc_gather(code, workspace, words);
  hmpc_syndrome(code, words, code->message);
  increment_writer writer = {words, increment};
  memset(increment, 0, (size_t)increment_bytes);
  hmpc_visit_increment(code, 8 * increment_bytes, (uint16_t*)(void*)workspace, write_bit, &writer);
  return (int)increment_bytes;
}

// Checks what both of the sender's calls take, and works out the code.
static int prepare(hmpc_code* code, const hmpolar_codec* codec, const uint8_t* packet,
                   size_t payload_bytes, uint8_t** workspace, size_t workspace_bytes) {
  if (!packet || !*workspace) return HMPOLAR_CODEC_NULL_POINTER;
  if (payload_bytes < 1 || payload_bytes > HMPOLAR_CODEC_MAX_PAYLOAD)
    return HMPOLAR_CODEC_BAD_LENGTH;
  const uint32_t bytes = (uint32_t)payload_bytes + (uint32_t)codec->parity_bytes;
  const uint32_t span = span_of(bytes);
  if (workspace_bytes < HMPOLAR_ENCODER_BYTES_(span)) return HMPOLAR_CODEC_SMALL_WORKSPACE;
  hmpc_prepare(code, codec, bytes, workspace);
  return 0;
}

int hmpolar_codec_encode(const hmpolar_codec* codec, uint8_t* packet, size_t payload_bytes,
                         void* workspace, size_t workspace_bytes) {
  hmpc_code code;
  uint8_t* rest = (uint8_t*)workspace;
  int error = hmpc_check_settings(codec);
  if (!error) error = prepare(&code, codec, packet, payload_bytes, &rest, workspace_bytes);
  return error ? error : hmpc_encode(&code, packet, rest);
}

int hmpolar_codec_increment(const hmpolar_codec* codec, const uint8_t* packet, size_t packet_bytes,
                            uint8_t* increment, size_t increment_bytes, void* workspace,
                            size_t workspace_bytes) {
  hmpc_code code;
  uint8_t* rest = (uint8_t*)workspace;
  int error = hmpc_check_settings(codec);
  if (error) return error;
  if (!increment) return HMPOLAR_CODEC_NULL_POINTER;
  const size_t parity_bytes = (size_t)codec->parity_bytes;
  if (packet_bytes < parity_bytes || increment_bytes > packet_bytes)
    return HMPOLAR_CODEC_BAD_LENGTH;
  error = prepare(&code, codec, packet, packet_bytes - parity_bytes, &rest, workspace_bytes);
  return error ? error : hmpc_increment(&code, packet, increment, (uint32_t)increment_bytes, rest);
}
