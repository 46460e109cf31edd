// Gives a program on an AVR its two files, through a register that avr_simulator.c watches.
#include <avr/io.h>
#include <stdio.h>

static int get(FILE* file) { return (void)file, GPIOR1; }

static int put(char byte, FILE* file) { return (void)file, GPIOR1 = (uint8_t)byte, 0; }

FILE* __wrap_fopen(const char* name, const char* mode) {
  return (void)name, (void)mode, fdevopen(put, get);
}

void exit(int status) {
  for (;;) GPIOR2 = (uint8_t)status;
}

void abort(void) { exit(3); }
