// The order in which a decoder tries ever costlier searches.
#include "packet_job.h"

int hmpc_start_equations(hmpc_decoder* decoder) {
  const hmpc_code* code = &decoder->code;
  if (!hmpc_spend(decoder, syndrome_work(code, code->frozen_count))) return 0;
  memcpy(decoder->solving, code->frozen, (size_t)code->words * sizeof *code->frozen);
  memset(decoder->target, 0, (size_t)code->words * sizeof *decoder->target);
  memcpy(decoder->equations_in, code->frozen_in, sizeof code->frozen_in);
  decoder->equations = code->frozen_count;
  return 1;
}

void hmpc_add_syndrome(hmpc_decoder* decoder) {
  const hmpc_code* code = &decoder->code;
  hmpc_gather(code, decoder->received, decoder->scratch);
  hmpc_syndrome(code, decoder->scratch, decoder->solving);
  for (uint32_t at = 0; at < code->words; ++at) decoder->target[at] ^= decoder->scratch[at];
}

// Lets the next stage use this many eighths of the candidates that are left.
static void allow(hmpc_decoder* decoder, uint32_t eighths) {
  decoder->reserved = decoder->tries - (decoder->tries * eighths + (eighths > 4 ? 7 : 0)) / 8;
}

void hmpc_search(const hmpc_job* job, const uint16_t* model, int trapping, uint32_t last_share) {
  hmpc_decoder* decoder = job->decoder;
  const uint32_t paths = (uint32_t)job->codec->paths;
  allow(decoder, 8);
  if (!may_try(decoder)) return;
  const int is_determined = decoder->equations == decoder->code.bits;
  hmpc_set_model(decoder, model);
  for (uint32_t width = paths < 32 ? 1 : 2; width < paths && !is_determined;
       width = width < paths / 4 ? min32(4 * width, paths / 4) : paths) {
    allow(decoder, 2);
    hmpc_search_list(decoder, width);
  }
  if (trapping) {
    allow(decoder, decoder->equations > 64 ? 6 : 3);
    hmpc_trap_burst(decoder);
  }
  allow(decoder, last_share);
  hmpc_search_list(decoder, is_determined ? 1 : paths);
  decoder->view.erased = decoder->view.disputed = NULL;
  decoder->view.values = NULL;
}

// The early columns crowd among the frozen bits, so a burst there overloads them, and with much
// parity it is too long to trap. It matters only if it takes in the CRC, so that stretch is erased.
static void search_without_trailer(const hmpc_job* job) {
  hmpc_decoder* decoder = job->decoder;
  const hmpc_code* code = &decoder->code;
  const uint32_t parity_bytes = code->bytes - code->payload_bytes;
  const uint32_t first = excess(code->payload_bytes, parity_bytes / 16);
  if (decoder->status != HMPC_SEARCHING) return;
  memset(job->flags, 0, (size_t)code->bytes);
  memset(job->flags + first, 0xFF, (size_t)(parity_bytes * 9 / 16));
  decoder->view.erased = job->flags;
  hmpc_search(job, hmpc_scatter_model, 0, 8);
}

// The receiver's own model comes first. The built-in ones then keep its mistakes from costing much.
void hmpc_search_hard(const hmpc_job* job) {
  if (job->codec->model)
    hmpc_search(job, job->codec->model, 0, job->decoder->equations > 64 ? 2 : 5);
  hmpc_search(job, hmpc_burst_model, 1, 6);
  const int has_long_trailer = job->decoder->code.frozen_count > 512;
  hmpc_search(job, hmpc_scatter_model, 0, has_long_trailer ? 6 : 8);
  if (has_long_trailer) search_without_trailer(job);
}
