// Reed-Solomon on rows of packets, so that libfec is timed without a call from Python for each.
#include <fec.h>
#include <stddef.h>

void encode_rows(void* code, unsigned char* packets, size_t rows, size_t bytes, size_t parity) {
  for (; rows--; packets += bytes) encode_rs_char(code, packets, packets + bytes - parity);
}

void decode_rows(void* code, unsigned char* packets, size_t rows, size_t bytes) {
  for (; rows--; packets += bytes) decode_rs_char(code, packets, NULL, 0);
}
