// Polar codes for packets on links with bursts of errors.
//
// No call allocates or keeps state, so tasks may share a code if each has its own workspace. Bits
// are packed with the most significant first. A call's output may overlap its inputs, but its
// workspace may overlap neither.
#ifndef HMPOLAR_H
#define HMPOLAR_H

#include <stddef.h>
#include <stdint.h>

// An exported folder has this file; the Python package, whose tables are never stale, does not.
#if !defined(__has_include)
#include "hmpolar_version.h"
#elif __has_include("hmpolar_version.h")
#include "hmpolar_version.h"
#endif

#ifdef __cplusplus
extern "C" {
#endif

// A decoder's result when no candidate passed the check. Its output is then all zeros.
#define HMPOLAR_LOST (-1)
// The result of a call with a null pointer, or with a code that lacks the tables for it.
#define HMPOLAR_BAD_ARGUMENT (-2)

// `hmpolar export` fills this in. Programs may read the sizes.
typedef struct hmpolar_code {
  uint16_t payload_bytes, packet_bytes, syndrome_bytes;
  uint16_t length, message_bits, frozen_bits, check_bits;
  uint16_t levels, states, list_size;
  const uint8_t* roles;  // of four indices a byte: frozen in the low half, information in the high
  const uint8_t* key;    // of the check's hash
  const uint8_t* mask;   // scrambles packets
  const float* start;    // the first state's distribution
  const float* leaves;   // one bit's pair of matrices, for each value of its side information
  const struct hmpolar_soft* soft;  // null unless the model is one of soft values
  const uint8_t* engine;            // keeps the tables from linking with another version's engine
#ifndef HMPOLAR_ENGINE_MARK
  // Only the Python package has these kinds of code, so firmware pays nothing for them.
  uint32_t convolution;  // a precoder's taps, from the least significant; 1 for a plain polar code
  int whole_list;        // one search with the full list, whose paths all meet the check
#endif
} hmpolar_code;

#ifdef HMPOLAR_ENGINE_MARK
extern const uint8_t HMPOLAR_ENGINE_MARK;
#endif

// The working memory that hmpolar_decode and hmpolar_reconcile need, at any alignment.
size_t hmpolar_workspace_bytes(const hmpolar_code* code);

// Turns `payload_bytes` into `packet_bytes`, and returns 0. It is slower in place.
int hmpolar_encode(const hmpolar_code* code, const uint8_t* payload, uint8_t* packet);

// Undoes that, and the noise. Returns the number of bits corrected, or a negative number.
int hmpolar_decode(const hmpolar_code* code, const uint8_t* packet, uint8_t* payload,
                   void* workspace);

// Writes the `syndrome_bytes` of a block of `packet_bytes`, and returns 0. Twice `packet_bytes` of
// workspace are enough.
int hmpolar_syndrome(const hmpolar_code* code, const uint8_t* block, uint8_t* syndrome,
                     void* workspace);

// Finds the block with this syndrome from a noisy copy of it. Returns as hmpolar_decode does.
int hmpolar_reconcile(const hmpolar_code* code, const uint8_t* copy, const uint8_t* syndrome,
                      uint8_t* block, void* workspace);

// The larger working memory that the two decoders below need.
size_t hmpolar_workspace_soft_bytes(const hmpolar_code* code);

// As hmpolar_decode, but ignores the packet's bits that are set in `erased`, which is as long as
// the packet, or null.
int hmpolar_decode_erased(const hmpolar_code* code, const uint8_t* packet, const uint8_t* erased,
                          uint8_t* payload, void* workspace);

// The same from `length` soft values, positive for bit 0, at any gain, offset and sign. The code
// must have been designed for soft values.
int hmpolar_decode_soft(const hmpolar_code* code, const int8_t* values, const uint8_t* erased,
                        uint8_t* payload, void* workspace);

#ifdef __cplusplus
}
#endif

#endif
