// Runs a program on simavr's ATmega1284, which reads calls.bin and writes answers.bin; see avr.c.
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>
#include <stdio.h>
#include <stdlib.h>

enum { GPIOR1 = 0x4A, GPIOR2 = 0x4B };

static uint8_t get(avr_t* avr, avr_io_addr_t address, void* file) { return (uint8_t)fgetc(file); }

static void put(avr_t* avr, avr_io_addr_t address, uint8_t byte, void* file) { fputc(byte, file); }

static void stop(avr_t* avr, avr_io_addr_t address, uint8_t status, void* unused) { exit(status); }

int main(int count, char** arguments) {
  static elf_firmware_t program;
  avr_t* avr = avr_make_mcu_by_name("atmega1284p");
  FILE *calls = fopen("calls.bin", "rb"), *answers = fopen("answers.bin", "wb");
  if (count != 2 || !avr || !calls || !answers || elf_read_firmware(arguments[1], &program))
    return 2;
  avr_init(avr);
  avr_load_firmware(avr, &program);
  avr_register_io_read(avr, GPIOR1, get, calls);
  avr_register_io_write(avr, GPIOR1, put, answers);
  avr_register_io_write(avr, GPIOR2, stop, NULL);
  while (avr_run(avr) == cpu_Running) continue;
  return 4;
}
