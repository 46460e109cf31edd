// Every call on the code `radio`, with its output over its input. Returns the first that differs.
#include <stdlib.h>
#include <string.h>

#include "radio.h"

enum { PAYLOAD = RADIO_PAYLOAD_BYTES, PACKET = RADIO_PACKET_BYTES, CHECKS = RADIO_SYNDROME_BYTES };

static uint8_t workspace[RADIO_WORKSPACE_SOFT_BYTES], room[RADIO_PACKET_BITS + 3 * PACKET];
static uint8_t payload[PAYLOAD], packet[PACKET], block[PACKET], syndrome[CHECKS];

// The input begins `shift` bytes after the output.
static int differs(int shift) {
  uint8_t *const output = room + PACKET, *const input = output + shift;
  for (size_t i = 0; i < sizeof room; ++i) room[i] = (uint8_t)rand();
  memcpy(payload, input, PAYLOAD);
  hmpolar_encode(&radio, payload, packet);
  if (hmpolar_encode(&radio, input, output) || memcmp(output, packet, PACKET)) return 1;

  memcpy(input, packet, PACKET);
  if (hmpolar_decode(&radio, input, output, workspace) || memcmp(output, payload, PAYLOAD))
    return 2;
  memcpy(input, packet, PACKET);
  if (hmpolar_decode_erased(&radio, input, NULL, output, workspace)) return 3;
  if (memcmp(output, payload, PAYLOAD)) return 3;
  for (size_t i = 0; i < RADIO_PACKET_BITS; ++i)
    input[i] = (uint8_t)(packet[i / 8] << i % 8 & 0x80 ? -32 : 32);
  if (hmpolar_decode_soft(&radio, (const int8_t*)input, NULL, output, workspace)) return 4;
  if (memcmp(output, payload, PAYLOAD)) return 4;

  hmpolar_syndrome(&radio, packet, syndrome, workspace);
  memcpy(input, packet, PACKET);
  hmpolar_syndrome(&radio, input, output, workspace);
  if (memcmp(output, syndrome, CHECKS)) return 5;
  hmpolar_reconcile(&radio, packet, syndrome, block, workspace);
  memcpy(input, packet, PACKET);
  if (hmpolar_reconcile(&radio, input, syndrome, output, workspace)) return 6;
  if (memcmp(output, block, PACKET)) return 6;
  memcpy(input, syndrome, CHECKS);
  if (hmpolar_reconcile(&radio, packet, input, output, workspace)) return 7;
  return memcmp(output, block, PACKET) ? 7 : 0;
}

int main(void) {
  const int shifts[] = {0, 1, -1, -PAYLOAD, 1 - PAYLOAD, PACKET - PAYLOAD, PACKET - 1, PACKET};
  for (size_t i = 0; i < sizeof shifts / sizeof *shifts; ++i) {
    const int call = differs(shifts[i]);
    if (call) return call;
  }
  return 0;
}
