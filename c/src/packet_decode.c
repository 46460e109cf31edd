// The receiver's plain call, and what the others share with it.
#include <limits.h>

#include "packet_job.h"

// The decoder comes first in a workspace, and up to 32 bytes go to aligning and padding the rest.
HMPC_STATIC_ASSERT(the_decoder_fits, sizeof(hmpc_decoder) + 32 <= HMPOLAR_FIXED_BYTES_);

HMPC_APART uint32_t arena_bytes(uint32_t span, uint32_t paths) {
  return HMPOLAR_ARENA_BYTES_(span, paths);
}

// Every call works out the code, and a successful one may make the frozen bits anew.
static uint32_t least_work(uint32_t packet_bytes, uint32_t parity_bytes) {
  return 12000 + 800 * span_of(packet_bytes) + 1300 * packet_bytes + 3200 * parity_bytes;
}

void hmpc_receive(hmpc_decoder* decoder, const uint8_t* packet) {
  const uint32_t bytes = decoder->code.bytes;
  memcpy(decoder->received, packet, (size_t)bytes);
  if (decoder->code.lsb_first) reverse_bytes(decoder->received, bytes);
}

// If the CRC passes, the payload is right whatever became of the frozen bits.
uint64_t hmpc_try_received(hmpc_decoder* decoder) {
  const uint64_t residue = hmpc_residue(&decoder->code, decoder->received);
  if (!residue) {
    decoder->status = HMPC_FOUND;
    decoder->trial = decoder->received;
    hmpc_fill_frozen(&decoder->code, decoder->trial, decoder->scratch);
  }
  return residue;
}

int hmpc_start_search(const hmpc_job* job) {
  hmpc_code* code = &job->decoder->code;
  if (!hmpc_spend(job->decoder, 1500 + 65 * (code->indices + code->bits))) return 0;
  if (!code->positions) hmpc_map(code, job->positions);
  return 1;
}

int hmpc_finish(const hmpc_job* job, const uint8_t* erased) {
  const hmpc_decoder* decoder = job->decoder;
  const uint32_t bytes = decoder->code.bytes;
  uint8_t *packet = job->packet, *trial = decoder->trial;
  if (decoder->status != HMPC_FOUND) {
    return decoder->status == HMPC_SEARCHING ? HMPOLAR_CODEC_LOST : decoder->status;
  }
  if (decoder->code.lsb_first) reverse_bytes(trial, bytes);
  uint32_t corrected = 0;
  if (!memcmp(packet, trial, (size_t)bytes)) return 0;
  for (uint32_t at = 0; at < bytes; ++at) {
    corrected += ones_in_byte((uint32_t)(packet[at] ^ trial[at]) & ~(erased ? erased[at] : 0u));
    packet[at] = trial[at];
  }
  return (int)min32(corrected, INT_MAX);
}

int hmpc_repair_alone(const hmpc_job* job) {
  hmpc_decoder* decoder = job->decoder;
  hmpc_receive(decoder, job->packet);
  const uint64_t residue = hmpc_try_received(decoder);
  if (--decoder->tries && hmpc_start_search(job)) {
    hmpc_search_light(decoder, residue, decoder->tries);
    if (hmpc_start_equations(decoder)) hmpc_add_syndrome(decoder);
    hmpc_search_hard(job);
  }
  return hmpc_finish(job, NULL);
}

int hmpc_run(hmpc_job* job, uint8_t* rest) {
  hmpc_decoder* decoder = job->decoder;
  const hmpc_code* code = &decoder->code;
  const uint32_t span = 4 * code->words, budget = job->codec->budget;
  decoder->view.erased = decoder->view.disputed = decoder->increment = NULL;
  decoder->view.values = NULL;
  decoder->status = HMPC_SEARCHING;
  decoder->budget =
      budget ? budget - least_work(code->bytes, code->bytes - code->payload_bytes) : 0;
  decoder->tries = HMPC_ONE << (code->check_width - code->check_bits);
  decoder->seen_count = 0;
  decoder->solving = (uint32_t*)(void*)rest;
  decoder->target = decoder->solving + code->words;
  decoder->scratch = decoder->target + code->words;
  decoder->received = (uint8_t*)decoder->scratch + span + 4;
  decoder->trial = decoder->received + span + 4;
  job->flags = decoder->trial + span + 4;
  job->positions = (uint16_t*)(void*)(job->flags + span + 4);
  decoder->arena = (uint8_t*)(job->positions + 8 * span);
  decoder->arena_bytes = arena_bytes(span, (uint32_t)job->codec->paths);
  decoder->received[code->bytes] = job->flags[code->bytes] = 0;
  return job->repair(job);
}

static int check_receiver(const hmpolar_codec* codec) {
  const int error = hmpc_check_settings(codec);
  if (error) return error;
  if (codec->paths < 1 || codec->paths > HMPOLAR_CODEC_MAX_PATHS) return HMPOLAR_CODEC_BAD_PATHS;
  return codec->model && !hmpc_is_model(codec->model) ? HMPOLAR_CODEC_BAD_MODEL : 0;
}

static uint32_t decoder_bytes(const hmpolar_codec* codec, size_t packet_bytes) {
  const uint32_t span = span_of((uint32_t)packet_bytes);
  return HMPOLAR_SHARED_BYTES_(span) + arena_bytes(span, (uint32_t)codec->paths);
}

size_t hmpolar_codec_workspace(const hmpolar_codec* codec, size_t packet_bytes) {
  if (check_receiver(codec) ||
      packet_bytes > HMPOLAR_CODEC_MAX_PAYLOAD + HMPOLAR_CODEC_MAX_PARITY) {
    return 0;
  }
  const uint32_t bytes = decoder_bytes(codec, packet_bytes);
  return (size_t)bytes == bytes ? (size_t)bytes : 0;
}

int hmpc_check_and_run(hmpc_job* job, size_t packet_bytes, int fault, void* workspace,
                       size_t workspace_bytes) {
  const hmpolar_codec* codec = job->codec;
  int error = check_receiver(codec);
  if (!error) error = job->packet && workspace ? fault : HMPOLAR_CODEC_NULL_POINTER;
  if (error) return error;
  const size_t parity_bytes = (size_t)codec->parity_bytes;
  if (packet_bytes <= parity_bytes || packet_bytes - parity_bytes > HMPOLAR_CODEC_MAX_PAYLOAD) {
    return HMPOLAR_CODEC_LOST;
  }
  if (workspace_bytes < decoder_bytes(codec, packet_bytes)) return HMPOLAR_CODEC_SMALL_WORKSPACE;
  if (codec->budget &&
      codec->budget <= least_work((uint32_t)packet_bytes, (uint32_t)parity_bytes)) {
    return HMPOLAR_CODEC_OUT_OF_BUDGET;
  }
  uint8_t* rest = place_decoder(job, workspace);
  hmpc_prepare(&job->decoder->code, codec, (uint32_t)packet_bytes, &rest);
  return hmpc_run(job, rest);
}

int hmpolar_codec_decode(const hmpolar_codec* codec, uint8_t* packet, size_t packet_bytes,
                         void* workspace, size_t workspace_bytes) {
  hmpc_job job = {codec, packet, NULL, hmpc_repair_alone, NULL, NULL, NULL};
  return hmpc_check_and_run(&job, packet_bytes, 0, workspace, workspace_bytes);
}
