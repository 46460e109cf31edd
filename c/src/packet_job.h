// One call of a decoder. The calls without evidence never refer to packet_evidence.c, so a program
// that makes only those can be linked without it and its models.
#ifndef HMPOLAR_PACKET_JOB_H
#define HMPOLAR_PACKET_JOB_H

#include "packet_decoder.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct hmpc_job {
  const hmpolar_codec* codec;
  uint8_t* packet;
  const hmpolar_evidence* evidence;
  int (*repair)(const struct hmpc_job* job);  // returns what the call does
  hmpc_decoder* decoder;
  uint8_t* flags;  // on the air: the erased bits, or those in which the copies differ
  uint16_t* positions;
} hmpc_job;

// Puts the decoder at the start of a workspace, and returns the rest.
static inline uint8_t* place_decoder(hmpc_job* job, void* workspace) {
  uint8_t* start = (uint8_t*)workspace + ((0 - (uintptr_t)workspace) & 7);
  job->decoder = (hmpc_decoder*)(void*)start;
  return start + (sizeof(hmpc_decoder) + 3) / 4 * 4;
}

// packet_decode.c

// Checks the arguments of a job whose first four fields are set, and runs it. `fault` is 0, or what
// is wrong with its evidence.
int hmpc_check_and_run(hmpc_job* job, size_t packet_bytes, int fault, void* workspace,
                       size_t workspace_bytes);

// Runs a job whose decoder has its code, in the rest of the workspace.
int hmpc_run(hmpc_job* job, uint8_t* rest);

// The `repair` of a packet without evidence.
int hmpc_repair_alone(const hmpc_job* job);

void hmpc_receive(hmpc_decoder* decoder, const uint8_t* packet);

// Ends decoding if the CRC of `received` passes, and returns its residue.
uint64_t hmpc_try_received(hmpc_decoder* decoder);

// Gives the code its positions, which every search needs. False once decoding has ended.
int hmpc_start_search(const hmpc_job* job);

// Hands over the packet, if one was found, and counts the changed bits that are not `erased`.
int hmpc_finish(const hmpc_job* job, const uint8_t* erased);

// packet_schedule.c

// Sets the frozen bits' equations, to which an increment may add its own.
int hmpc_start_equations(hmpc_decoder* decoder);

// Makes them equations of the errors in `received`.
void hmpc_add_syndrome(hmpc_decoder* decoder);

// Ever wider lists under one model, with burst trapping before the widest, which may use
// `last_share` eighths of the candidates that are left.
void hmpc_search(const hmpc_job* job, const uint16_t* model, int trapping, uint32_t last_share);

void hmpc_search_hard(const hmpc_job* job);

#ifdef __cplusplus
}
#endif

#endif
