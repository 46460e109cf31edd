// What the header promises, other than Python's results. It is built as C and as C++.
#include <assert.h>
#include <hmpolar/packet.h>
#include <string.h>

enum { PARITY = 16, PAYLOAD = 48, PACKET = PAYLOAD + PARITY };
enum { SMALL = HMPOLAR_CODEC_ENCODER_WORKSPACE(PACKET), ROOM = HMPOLAR_CODEC_WORKSPACE(PACKET, 8) };

static const hmpolar_codec kUsual = HMPOLAR_CODEC(PARITY);
static uint8_t sent[PACKET], packet[PACKET], before[PACKET], more[PACKET], space[ROOM];
static int8_t values[8 * PACKET];

// A call that fails has changed nothing.
#define FAILS(error, call)                                                  \
  assert((memcpy(before, packet, PACKET), call) == HMPOLAR_CODEC_##error && \
         !memcmp(before, packet, PACKET))

static void refuse_to_receive(const hmpolar_codec* codec, int error) {
  assert(hmpolar_codec_workspace(codec, PACKET) == 0);
  assert(hmpolar_codec_decode(codec, packet, PACKET, space, ROOM) == error);
  assert(hmpolar_codec_decode_erased(codec, packet, PACKET, more, space, ROOM) == error);
  assert(hmpolar_codec_decode_soft(codec, packet, PACKET, values, space, ROOM) == error);
}

static void check_settings(void) {
  static const int kCases[][4] = {
      {1, 8, 8, HMPOLAR_CODEC_BAD_PARITY},       {256, 16, 8, HMPOLAR_CODEC_BAD_PARITY},
      {-16, 16, 8, HMPOLAR_CODEC_BAD_PARITY},    {16, 0, 8, HMPOLAR_CODEC_BAD_CHECK_BITS},
      {16, 33, 8, HMPOLAR_CODEC_BAD_CHECK_BITS}, {2, 17, 8, HMPOLAR_CODEC_BAD_CHECK_BITS},
      {16, 16, 0, HMPOLAR_CODEC_BAD_PATHS},      {16, 16, 257, HMPOLAR_CODEC_BAD_PATHS}};
  for (size_t at = 0; at < sizeof kCases / sizeof *kCases; ++at) {
    const hmpolar_codec codec = {kCases[at][0], kCases[at][1], 0, kCases[at][2], 0, NULL};
    const int error = kCases[at][3], for_sender = error == HMPOLAR_CODEC_BAD_PATHS ? PACKET : error;
    refuse_to_receive(&codec, error);
    assert(hmpolar_codec_encode(&codec, packet, PAYLOAD, space, ROOM) == for_sender);
    assert(hmpolar_codec_increment(&codec, packet, PACKET, more, PACKET, space, ROOM) ==
           for_sender);
  }
  refuse_to_receive(NULL, HMPOLAR_CODEC_NULL_POINTER);
}

static void check_models(void) {
  static const uint16_t kGood[] = {1, 1, 0, 65535, 65535, 15, 6803, 0, 655};
  static const uint16_t kChanges[][2] = {{0, 2}, {1, 0}, {1, 9}, {2, 3}, {4, 100}, {6, 65535}};
  uint16_t table[sizeof kGood / sizeof *kGood];
  hmpolar_codec codec = kUsual;
  codec.model = kGood;
  assert(hmpolar_codec_workspace(&codec, PACKET) == ROOM);
  codec.model = table;
  for (size_t at = 0; at < sizeof kChanges / sizeof *kChanges; ++at) {
    memcpy(table, kGood, sizeof table);
    table[kChanges[at][0]] = kChanges[at][1];
    refuse_to_receive(&codec, HMPOLAR_CODEC_BAD_MODEL);
  }
}

static void check_arguments(const hmpolar_codec* codec) {
  FAILS(NULL_POINTER, hmpolar_codec_encode(NULL, packet, PAYLOAD, space, ROOM));
  FAILS(NULL_POINTER, hmpolar_codec_encode(codec, NULL, PAYLOAD, space, ROOM));
  FAILS(NULL_POINTER, hmpolar_codec_encode(codec, packet, PAYLOAD, NULL, ROOM));
  FAILS(NULL_POINTER, hmpolar_codec_increment(codec, sent, PACKET, NULL, 4, space, ROOM));
  FAILS(NULL_POINTER, hmpolar_codec_decode(codec, NULL, PACKET, space, ROOM));
  FAILS(NULL_POINTER, hmpolar_codec_decode(codec, packet, PACKET, NULL, ROOM));
  FAILS(NULL_POINTER, hmpolar_codec_decode_erased(codec, packet, PACKET, NULL, space, ROOM));
  FAILS(NULL_POINTER, hmpolar_codec_decode_soft(codec, packet, PACKET, NULL, space, ROOM));
  FAILS(NULL_POINTER, hmpolar_codec_decode_with(codec, packet, PACKET, NULL, space, ROOM));
  FAILS(SMALL_WORKSPACE, hmpolar_codec_encode(codec, packet, PAYLOAD, space, SMALL - 1));
  FAILS(SMALL_WORKSPACE, hmpolar_codec_increment(codec, sent, PACKET, packet, 4, space, SMALL - 1));
  FAILS(SMALL_WORKSPACE, hmpolar_codec_decode(codec, packet, PACKET, space, ROOM - 1));
  FAILS(BAD_LENGTH, hmpolar_codec_encode(codec, packet, 0, space, ROOM));
  FAILS(BAD_LENGTH, hmpolar_codec_encode(codec, packet, 4097, space, ROOM));
  FAILS(BAD_LENGTH, hmpolar_codec_encode(codec, packet, SIZE_MAX, space, ROOM));
  FAILS(BAD_LENGTH, hmpolar_codec_increment(codec, sent, PACKET, packet, PACKET + 1, space, ROOM));
  FAILS(BAD_PACKET, hmpolar_codec_increment(codec, packet, PACKET, more, 4, space, ROOM));
  FAILS(LOST, hmpolar_codec_decode(codec, packet, 0, space, ROOM));
  FAILS(LOST, hmpolar_codec_decode(codec, packet, PARITY, space, ROOM));
  FAILS(LOST, hmpolar_codec_decode(codec, packet, SIZE_MAX, space, ROOM));

  const uint8_t* copies[HMPOLAR_CODEC_MAX_COPIES] = {sent, NULL};
  const hmpolar_evidence cases[] = {{NULL, 0, more, values, NULL, 0},
                                    {NULL, 0, more, NULL, copies, 1},
                                    {NULL, 0, NULL, NULL, copies, HMPOLAR_CODEC_MAX_COPIES},
                                    {NULL, 0, NULL, NULL, copies, 2},
                                    {NULL, 0, NULL, NULL, NULL, 1},
                                    {NULL, 4, NULL, NULL, NULL, 0}};
  for (int at = 0; at < 3; ++at) {
    FAILS(BAD_EVIDENCE, hmpolar_codec_decode_with(codec, packet, PACKET, cases + at, space, ROOM));
    FAILS(NULL_POINTER,
          hmpolar_codec_decode_with(codec, packet, PACKET, cases + 3 + at, space, ROOM));
  }
}

static void check_workspaces(void) {
  hmpolar_codec codec = kUsual;
  for (codec.paths = 1; codec.paths <= HMPOLAR_CODEC_MAX_PATHS; ++codec.paths) {
    for (size_t bytes = 3, last = 0; bytes <= 4096 + 255; ++bytes) {
      const size_t room = hmpolar_codec_workspace(&codec, bytes);
      assert(room == HMPOLAR_CODEC_WORKSPACE(bytes, codec.paths));
      assert(room >= last && room >= HMPOLAR_CODEC_ENCODER_WORKSPACE(bytes));
      last = room;
    }
  }
  assert(hmpolar_codec_workspace(&kUsual, 4096 + 256) == 0);
}

// A call that runs out leaves the packet as it came, and every budget that is large enough saves
// it.
static void check_budgets(void) {
  hmpolar_codec codec = kUsual;
  memcpy(packet, sent, PACKET);
  for (int at = 20; at < 28; ++at) packet[at] ^= 0x5B;
  for (codec.budget = 1; memcmp(packet, sent, PACKET); codec.budget += 1 + codec.budget / 8) {
    memcpy(before, packet, PACKET);
    const int result = hmpolar_codec_decode(&codec, packet, PACKET, space, ROOM);
    assert(result == HMPOLAR_CODEC_OUT_OF_BUDGET ? !memcmp(packet, before, PACKET) : result == 40);
  }
  assert(codec.budget > 100000);
  for (; codec.budget < UINT32_MAX / 2; codec.budget *= 2) {
    for (int at = 20; at < 28; ++at) packet[at] ^= 0x5B;
    assert(hmpolar_codec_decode(&codec, packet, PACKET, space, ROOM) == 40);
  }
}

int main(void) {
  for (int at = 0; at < PAYLOAD; ++at) sent[at] = (uint8_t)(at * at);
  assert(hmpolar_codec_encode(&kUsual, sent, PAYLOAD, space, SMALL) == PACKET);
  memcpy(packet, sent, PACKET);
  check_settings();
  check_models();
  memset(packet + 10, 0xFF, 40);
  FAILS(LOST, hmpolar_codec_decode(&kUsual, packet, PACKET, space, ROOM));
  check_arguments(&kUsual);
  check_workspaces();
  check_budgets();
  return 0;
}
