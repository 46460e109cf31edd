// Encodes a packet, damages it and repairs it. The decoder needs a board with 8 KB of RAM.
#include <hmpolar_packet.h>

const size_t PAYLOAD = 24, PARITY = 8, PATHS = 4;

hmpolar_codec codec = HMPOLAR_CODEC(PARITY);
uint8_t workspace[HMPOLAR_CODEC_WORKSPACE(PAYLOAD + PARITY, PATHS)];

void setup() {
  Serial.begin(9600);
  codec.paths = PATHS;

  uint8_t packet[PAYLOAD + PARITY] = "Hello from the far end.";
  hmpolar_codec_encode(&codec, packet, PAYLOAD, workspace, sizeof workspace);
  memset(packet + 6, 0, 3);

  if (hmpolar_codec_decode(&codec, packet, sizeof packet, workspace, sizeof workspace) >= 0) {
    Serial.println((const char*)packet);
  } else {
    Serial.println("lost");
  }
}

void loop() {}
