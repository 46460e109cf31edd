// Makes the calls in calls.bin, and writes answers.bin; library_calls.py has the forms.
#include <stdio.h>

#include "call.h"

static FILE *calls, *answers;

static uint8_t next_byte(void) { return (uint8_t)fgetc(calls); }

static void write_number(int32_t number) {
  for (int at = 0; at < 4; ++at) fputc((uint8_t)((uint32_t)number >> 8 * at), answers);
}

int main(void) {
  calls = fopen("calls.bin", "rb");
  answers = fopen("answers.bin", "wb");
  if (!calls || !answers) return 2;
  for (uint32_t turn = 0; fgetc(calls) == 1; ++turn) {
    call own;
    int32_t readings[2] = {0, 0};
    read_call(&own, next_byte, turn);
    write_number(make_call(&own, readings));
    write_number(readings[0]);
    write_number(readings[1]);
    fwrite(own.output.start, 1, own.output.bytes, answers);
    free_call(&own);
  }
  return fclose(answers) != 0;
}
