// Makes the calls in calls.bin on the code `radio`, and writes answers.bin; c_calls.py has the
// forms. Each buffer is exactly as large as promised, so a sanitizer sees any step beyond it.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "radio.h"

enum { ENCODE, DECODE, SYNDROME, RECONCILE, ERASED, SOFT, SOFT_ERASED, IN_PLACE };
enum { PAYLOAD = RADIO_PAYLOAD_BYTES, PACKET = RADIO_PACKET_BYTES, CHECKS = RADIO_SYNDROME_BYTES };

static const struct {
  size_t first, second, output, workspace;
} SIZES[] = {
    {PAYLOAD, 0, PACKET, 0},
    {PACKET, 0, PAYLOAD, RADIO_WORKSPACE_BYTES},
    {PACKET, 0, CHECKS, 2 * PACKET},
    {PACKET, CHECKS, PACKET, RADIO_WORKSPACE_BYTES},
    {PACKET, PACKET, PAYLOAD, RADIO_WORKSPACE_SOFT_BYTES},
    {RADIO_PACKET_BITS, 0, PAYLOAD, RADIO_WORKSPACE_SOFT_BYTES},
    {RADIO_PACKET_BITS, PACKET, PAYLOAD, RADIO_WORKSPACE_SOFT_BYTES},
    {PAYLOAD, 0, PACKET, 0},
};

// A board counts the instructions and the bytes of stack between these two.
#ifdef METERED
void start_meter(void);
void stop_meter(int32_t* readings);
#else
#define start_meter()
#define stop_meter(readings)
#endif

static int call(int kind, const uint8_t* first, const uint8_t* second, uint8_t* output,
                void* workspace) {
  if (kind == ENCODE) return hmpolar_encode(&radio, first, output);
  if (kind == IN_PLACE) return hmpolar_encode(&radio, memcpy(output, first, PAYLOAD), output);
  if (kind == DECODE) return hmpolar_decode(&radio, first, output, workspace);
  if (kind == SYNDROME) return hmpolar_syndrome(&radio, first, output, workspace);
  if (kind == RECONCILE) return hmpolar_reconcile(&radio, first, second, output, workspace);
  if (kind == ERASED) return hmpolar_decode_erased(&radio, first, second, output, workspace);
  return hmpolar_decode_soft(&radio, (const int8_t*)first, second, output, workspace);
}

// Neither the contents of a workspace nor its alignment may matter.
static uint8_t* dirty(size_t bytes, size_t turn) {
  uint8_t* const memory = bytes ? malloc(bytes) : NULL;
  if (bytes && !memory) exit(2);
  return bytes ? memset(memory, (int)(turn * 51 % 256), bytes) : NULL;
}

int main(void) {
  FILE *const calls = fopen("calls.bin", "rb"), *const answers = fopen("answers.bin", "wb");
  if (!calls || !answers) return 2;
  int kind;
  for (size_t turn = 0; (kind = fgetc(calls)) != EOF; ++turn) {
    const size_t shift = 1 + turn % 16;
    uint8_t *const first = dirty(SIZES[kind].first, turn), *const second =
                                                               dirty(SIZES[kind].second, turn);
    uint8_t* const output = dirty(SIZES[kind].output, turn);
    uint8_t* const workspace = dirty(shift + SIZES[kind].workspace, turn);
    if (!fread(first, SIZES[kind].first, 1, calls)) return 2;
    if (second && !fread(second, SIZES[kind].second, 1, calls)) return 2;

    int32_t numbers[3] = {0};
    start_meter();
    numbers[0] = call(kind, first, second, output, workspace + shift);
    stop_meter(numbers + 1);

    fwrite(numbers, sizeof numbers, 1, answers);
    fwrite(output, SIZES[kind].output, 1, answers);
    free(first), free(second), free(output), free(workspace);
  }
  return fclose(answers) != 0;
}
