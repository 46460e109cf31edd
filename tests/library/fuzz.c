// A libFuzzer target. An input is a call as driver.c reads it, padded with zeros, but its packet,
// increment and evidence are changes to those of a sound packet. So short inputs have little noise.
#include <assert.h>

#include "call.h"

static const uint8_t *input, *input_end;

static uint8_t next_byte(void) { return input < input_end ? *input++ : 0; }

static void add(uint8_t* to, const uint8_t* from, size_t bytes) {
  for (size_t at = 0; at < bytes; ++at) to[at] ^= from[at];
}

static void add_sound_packet(const call* own) {
  static uint8_t packet[UINT16_MAX], more[UINT16_MAX], space[HMPOLAR_CODEC_ENCODER_WORKSPACE(4351)];
  const size_t bytes = own->packet.bytes, count = own->increment.bytes;
  const size_t payload = bytes - (size_t)own->codec.parity_bytes;
  memset(packet, 0x6C, bytes);
  if (hmpolar_codec_encode(&own->codec, packet, payload, space, sizeof space) < 0) return;
  add(own->packet.start, packet, bytes);
  if (hmpolar_codec_increment(&own->codec, packet, bytes, more, count, space, sizeof space) >= 0) {
    add(own->increment.start, more, count);
  }
  for (size_t at = 0; own->kind == COPIES && at < own->side.bytes; at += bytes) {
    add(own->side.start + at, packet, bytes);
  }
  for (size_t at = 0; own->kind == SOFT && at < own->side.bytes; ++at) {
    const int one = packet[at / 8] >> (own->codec.lsb_first ? at % 8 : 7 - at % 8) & 1;
    own->side.start[at] ^= (uint8_t)(one ? -24 : 24);
  }
}

static int start_and_make(call* own, const uint8_t* data, size_t size, uint32_t salt,
                          uint8_t* before) {
  input = data;
  input_end = data + size;
  read_call(own, next_byte, salt);
  add_sound_packet(own);
  memcpy(before, own->output.start, own->output.bytes);
  return make_call(own, NULL);
}

// Leaves out what driver.c is never given, and what would be slow.
static int is_wanted(const uint8_t* data, size_t size) {
  if (size < 22 || data[0] > COPIES || data[15] >= (data[0] == COPIES ? 16 : 1)) return 0;
  const unsigned bytes = data[11] | (unsigned)data[12] << 8,
                 words = data[9] | (unsigned)data[10] << 8;
  const unsigned states = data[18], levels = data[20];
  if (words && words < 3 + states * (states + 1 + 4 * (levels + 1))) return 0;
  return bytes <= 4400 && (bytes + 8) * (data[4] + 2u) * (data[15] + 1u) < 10000;
}

int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static uint8_t before[UINT16_MAX];
  call own, again;
  if (!is_wanted(data, size)) return -1;
  const int result = start_and_make(&own, data, size, (uint32_t)size, before);
  // Other alignments and other garbage change nothing.
  assert(start_and_make(&again, data, size, 7 * (uint32_t)size + 1, before) == result);
  assert(!memcmp(own.output.start, again.output.start, own.output.bytes));
  assert(result != HMPOLAR_CODEC_SMALL_WORKSPACE);
  if (result < 0) {
    assert(!memcmp(own.output.start, before, own.output.bytes));
  } else if (own.kind != INCREMENT) {
    again.kind = ENCODE;
    assert(make_call(&again, NULL) == (int)own.packet.bytes);
    assert(!memcmp(own.packet.start, again.packet.start, own.packet.bytes));
  }
  free_call(&own);
  free_call(&again);
  return 0;
}
