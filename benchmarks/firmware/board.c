// Starts a program on QEMU's mps2-an386, a Cortex-M4, and meters its calls. It runs one built
// for the Cortex-M0+ too, whose instructions are a subset, and then faults on unaligned access.
//
// Under `-icount shift=0` an instruction takes a nanosecond, and the timer ticks every 40.
#include <stdint.h>
#include <stdlib.h>

#define COPROCESSOR_ACCESS (*(volatile uint32_t*)0xE000ED88)
#define CONFIGURATION (*(volatile uint32_t*)0xE000ED14)
#define TIMER ((volatile uint32_t*)0x40000000)
enum { CONTROL, VALUE, RELOAD };
enum { INSTRUCTIONS_PER_TICK = 40, WATCHED_WORDS = 4096, PAINT = 0x5AC3A53C };

extern char stack_top[];
extern void _start(void);

static volatile uint32_t* stack_at_start;

void start_meter(void) {
  __asm__ volatile("mov %0, sp" : "=r"(stack_at_start));
  for (int i = 1; i <= WATCHED_WORDS; ++i) stack_at_start[-i] = PAINT;
  TIMER[RELOAD] = TIMER[VALUE] = UINT32_MAX;
  TIMER[CONTROL] = 1;
}

// Writes the instructions and the bytes of stack that were used since.
void stop_meter(int32_t* readings) {
  readings[0] = (int32_t)((UINT32_MAX - TIMER[VALUE]) * INSTRUCTIONS_PER_TICK);
  int words = WATCHED_WORDS;
  while (words && stack_at_start[-words] == PAINT) --words;
  readings[1] = 4 * words;
}

// A loop of a known length checks the meter.
__attribute__((constructor)) static void calibrate(void) {
  int32_t readings[2], turns = 50000;
  start_meter();
  __asm__ volatile(".syntax unified\n1: subs %0, #1\n bne 1b" : "+l"(turns) : : "cc");
  stop_meter(readings);
  if (abs(readings[0] - 100000) > 2 * INSTRUCTIONS_PER_TICK) _Exit(3);
}

static void reset(void) {
  COPROCESSOR_ACCESS |= 0xF << 20;  // the floating-point unit
#ifndef __ARM_FEATURE_UNALIGNED
  CONFIGURATION |= 1 << 3;
#endif
  __asm__ volatile("dsb\n isb");
  _start();
}

static void fault(void) { _Exit(4); }

__attribute__((section(".vectors"), used)) static const struct {
  char* stack;
  void (*handlers[3])(void);
} VECTORS = {stack_top, {reset, fault, fault}};
