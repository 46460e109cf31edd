// A packet codec for links with bursts of errors. Like Reed-Solomon, it asks only for a number of
// parity bytes, which it appends to the unchanged payload.
//
//   hmpolar_codec codec = HMPOLAR_CODEC(32);
//   static uint8_t workspace[HMPOLAR_CODEC_WORKSPACE(255, 8)];
//   hmpolar_codec_encode(&codec, packet, 223, workspace, sizeof workspace);
//   int corrected = hmpolar_codec_decode(&codec, packet, 255, workspace, sizeof workspace);
//
// No call allocates or keeps state. A workspace may have any alignment and any content, and tasks
// may share a codec if each has its own. It must not overlap the call's other buffers.
#ifndef HMPOLAR_PACKET_H
#define HMPOLAR_PACKET_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define HMPOLAR_CODEC_MAX_PAYLOAD 4096
#define HMPOLAR_CODEC_MAX_PARITY 255
#define HMPOLAR_CODEC_MAX_CHECK_BITS 32
#define HMPOLAR_CODEC_MAX_PATHS 256
#define HMPOLAR_CODEC_MAX_STATES 8
#define HMPOLAR_CODEC_MAX_COPIES 16

// What a call returns when it fails. It has then changed nothing but the workspace.
enum {
  HMPOLAR_CODEC_LOST = -1,             // beyond repair, or of a length that no sender makes
  HMPOLAR_CODEC_OUT_OF_BUDGET = -2,    // lost, but a larger budget might have saved it
  HMPOLAR_CODEC_NULL_POINTER = -3,     //
  HMPOLAR_CODEC_SMALL_WORKSPACE = -4,  //
  HMPOLAR_CODEC_BAD_PARITY = -5,       // not from 2 to 255
  HMPOLAR_CODEC_BAD_CHECK_BITS = -6,   // not from 1 to 32, or more than the parity holds
  HMPOLAR_CODEC_BAD_PATHS = -7,        // not from 1 to 256
  HMPOLAR_CODEC_BAD_MODEL = -8,        // not a table that `hmpolar export` prints
  HMPOLAR_CODEC_BAD_LENGTH = -9,       // of a payload or an increment
  HMPOLAR_CODEC_BAD_EVIDENCE = -10,    // two kinds that do not combine, or too many copies
  HMPOLAR_CODEC_BAD_PACKET = -11       // an increment was asked of what the encoder did not make
};

typedef struct hmpolar_codec {
  // Both ends must agree on these.
  int parity_bytes;  // the check included
  int check_bits;    // a wrong packet passes at most once in 2^check_bits
  int lsb_first;     // nonzero if each byte goes on the air with its lowest bit first

  // These are the receiver's own.
  int paths;              // the widest list; more lose fewer packets, in more time and memory
  uint32_t budget;        // the most work in one call, in Cortex-M0+ instructions; 0 for no limit
  const uint16_t* model;  // a table from `hmpolar export MODEL`; null for the built-in one
} hmpolar_codec;

#define HMPOLAR_CODEC(parity_bytes) {(parity_bytes), 16, 0, 8, 0, NULL}

// Appends the parity to the payload, in a buffer with room for it. Returns the packet's length.
int hmpolar_codec_encode(const hmpolar_codec* codec, uint8_t* packet, size_t payload_bytes,
                         void* workspace, size_t workspace_bytes);

// Repairs a packet in place, its parity too. Returns the number of bits corrected, up to INT_MAX.
int hmpolar_codec_decode(const hmpolar_codec* codec, uint8_t* packet, size_t packet_bytes,
                         void* workspace, size_t workspace_bytes);

// The same, distrusting the bits that are set in `erased`, which is as long as the packet.
int hmpolar_codec_decode_erased(const hmpolar_codec* codec, uint8_t* packet, size_t packet_bytes,
                                const uint8_t* erased, void* workspace, size_t workspace_bytes);

// Writes the packet from a value for each of its bits, in their order on the air. A value is
// negative for a 1. Any gain will do; a typical magnitude near 24 leaves room to see impulses.
int hmpolar_codec_decode_soft(const hmpolar_codec* codec, uint8_t* packet, size_t packet_bytes,
                              const int8_t* values, void* workspace, size_t workspace_bytes);

// Writes further parity for a packet that the encoder made, and returns its length. A longer
// increment starts with every shorter one; one of `packet_bytes` repairs any damage.
int hmpolar_codec_increment(const hmpolar_codec* codec, const uint8_t* packet, size_t packet_bytes,
                            uint8_t* increment, size_t increment_bytes, void* workspace,
                            size_t workspace_bytes);

// What a receiver has beside the packet. Unused fields are zero. An increment goes with any one of
// the other three.
typedef struct hmpolar_evidence {
  const uint8_t* increment;
  size_t increment_bytes;
  const uint8_t* erased;
  const int8_t* values;
  const uint8_t* const* copies;  // further receptions of the same packet, each as long as it
  size_t copy_count;             // below HMPOLAR_CODEC_MAX_COPIES
} hmpolar_evidence;

#define HMPOLAR_NO_EVIDENCE {NULL, 0, NULL, NULL, NULL, 0}

// The general form of the three decoders above.
int hmpolar_codec_decode_with(const hmpolar_codec* codec, uint8_t* packet, size_t packet_bytes,
                              const hmpolar_evidence* evidence, void* workspace,
                              size_t workspace_bytes);

// The workspace that serves every call on packets up to this length; 0 for a bad argument.
size_t hmpolar_codec_workspace(const hmpolar_codec* codec, size_t packet_bytes);

// The same as a constant, and the smaller one that a sender needs.
#define HMPOLAR_CODEC_WORKSPACE(packet_bytes, paths) \
  HMPOLAR_DECODER_BYTES_(HMPOLAR_SPAN_(packet_bytes), (uint32_t)(paths))
#define HMPOLAR_CODEC_ENCODER_WORKSPACE(packet_bytes) \
  HMPOLAR_ENCODER_BYTES_(HMPOLAR_SPAN_(packet_bytes))

// The rest is private. A packet's span is its length in bytes, rounded up to a power of two.
#define HMPOLAR_SPAN_(bytes)                                                              \
  ((uint32_t)4 << (((bytes) > 4) + ((bytes) > 8) + ((bytes) > 16) + ((bytes) > 32) +      \
                   ((bytes) > 64) + ((bytes) > 128) + ((bytes) > 256) + ((bytes) > 512) + \
                   ((bytes) > 1024) + ((bytes) > 2048) + ((bytes) > 4096)))
#define HMPOLAR_LARGER_(a, b) ((a) > (b) ? (a) : (b))
#define HMPOLAR_ENCODER_BYTES_(span) (7 + 3 * (span) + HMPOLAR_LARGER_(768, (span)))
#define HMPOLAR_TRELLIS_BYTES_(span) HMPOLAR_LARGER_((span) < 32 ? 128 * (span) : 4096, 16 * (span))
#define HMPOLAR_LIST_BYTES_(span, paths) \
  ((paths) * (5 * (span) + 28) +         \
   HMPOLAR_LARGER_(4 * (span) * (paths), HMPOLAR_TRELLIS_BYTES_(span)))
#define HMPOLAR_ARENA_BYTES_(span, paths) \
  HMPOLAR_LARGER_(HMPOLAR_LIST_BYTES_(span, paths), 36 * (span) + 768)
#define HMPOLAR_FIXED_BYTES_ 1024
#define HMPOLAR_SHARED_BYTES_(span) (HMPOLAR_FIXED_BYTES_ + 24 * (span))
#define HMPOLAR_DECODER_BYTES_(span, paths) \
  (HMPOLAR_SHARED_BYTES_(span) + HMPOLAR_ARENA_BYTES_(span, paths))

#ifdef __cplusplus
}
#endif

#endif
