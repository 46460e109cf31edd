// A sender and a receiver, and between them a radio that wipes out ever more of each packet.
#include <hmpolar/packet.h>
#include <stdio.h>
#include <string.h>

enum { PARITY = 16, MAX_PACKET = 128, PATHS = 8 };

static const hmpolar_codec codec = HMPOLAR_CODEC(PARITY);

// Returns the packet's length, or a negative error.
static int send_text(const char* text, uint8_t packet[MAX_PACKET]) {
  static uint8_t workspace[HMPOLAR_CODEC_ENCODER_WORKSPACE(MAX_PACKET)];
  const size_t length = strlen(text);
  if (length > MAX_PACKET - PARITY) return HMPOLAR_CODEC_BAD_LENGTH;
  memcpy(packet, text, length);
  return hmpolar_codec_encode(&codec, packet, length, workspace, sizeof workspace);
}

// Decoding is slow for an interrupt handler, so call this from a task or the main loop.
static void receive_text(uint8_t* packet, size_t length) {
  static uint8_t workspace[HMPOLAR_CODEC_WORKSPACE(MAX_PACKET, PATHS)];
  hmpolar_codec receiver = codec;
  receiver.paths = PATHS;
  receiver.budget = 12000000;
  const int corrected =
      hmpolar_codec_decode(&receiver, packet, length, workspace, sizeof workspace);
  if (corrected < 0) {
    puts("lost");
  } else {
    printf("%d bits corrected: %.*s\n", corrected, (int)length - PARITY, (const char*)packet);
  }
}

int main(void) {
  for (size_t burst = 0; burst <= 20; burst += 10) {
    uint8_t packet[MAX_PACKET];
    const int length = send_text("The quick brown fox jumps over the lazy dog.", packet);
    if (length < 0) return 1;
    memset(packet + 4, 0, burst);
    printf("A burst of %d bytes: ", (int)burst);
    receive_text(packet, (size_t)length);
  }
  return 0;
}
