// The receiver's calls with erasures, soft values, copies or an increment.
#include "packet_job.h"

static const uint8_t* reception(const hmpc_job* job, uint32_t copy) {
  return copy ? job->evidence->copies[copy - 1] : job->packet;
}

static uint32_t soft_byte(const int8_t* values) {
  uint32_t byte = 0;
  for (uint32_t bit = 0; bit < 8; ++bit) byte = byte << 1 | (values[bit] < 0);
  return byte;
}

static void receive(const hmpc_job* job, uint32_t copy) {
  hmpc_decoder* decoder = job->decoder;
  const int8_t* values = job->evidence->values;
  if (!values) hmpc_receive(decoder, reception(job, copy));
  for (uint32_t at = 0; values && at < decoder->code.bytes; ++at) {
    decoder->received[at] = (uint8_t)soft_byte(values + 8 * at);
  }
}

static uint32_t vote_work(const hmpc_job* job) {
  return (200 + 220 * (uint32_t)job->evidence->copy_count) * job->decoder->code.bytes;
}

// Receives the majority of the copies, or the first where they tie, and flags where any differ.
static void receive_vote(const hmpc_job* job) {
  const hmpc_code* code = &job->decoder->code;
  const uint32_t copies = (uint32_t)job->evidence->copy_count + 1;
  for (uint32_t at = 0; at < code->bytes; ++at) {
    uint32_t vote = job->packet[at], differ = 0;
    for (uint32_t copy = 1; copy < copies; ++copy) differ |= vote ^ reception(job, copy)[at];
    for (uint32_t bit = 1; bit <= differ; bit <<= 1) {
      uint32_t against = 0;
      for (uint32_t copy = 1; copy < copies; ++copy)
        against += !!((vote ^ reception(job, copy)[at]) & bit);
      if (2 * against > copies) vote ^= bit;
    }
    job->decoder->received[at] = air_byte(vote, code->lsb_first);
    job->flags[at] = air_byte(differ, code->lsb_first);
  }
}

// Flags the erased bits, which with soft values are the zeros. False if there are none.
static int flag_erasures(const hmpc_job* job) {
  const hmpc_code* code = &job->decoder->code;
  const uint8_t* erased = job->evidence->erased;
  const int8_t* values = job->evidence->values;
  uint32_t any = 0;
  for (uint32_t at = 0; at < code->bytes; ++at) {
    uint32_t byte = erased ? air_byte(erased[at], code->lsb_first) : 0;
    for (uint32_t bit = 0; values && bit < 8; ++bit) byte = byte << 1 | !values[8 * at + bit];
    any |= job->flags[at] = (uint8_t)byte;
  }
  return any != 0;
}

typedef struct increment_reader {
  hmpc_decoder* decoder;
  const uint8_t* increment;
  uint32_t first;
} increment_reader;

static void add_equation(void* context, uint32_t index, uint32_t place) {
  const increment_reader* reader = (const increment_reader*)context;
  hmpc_decoder* decoder = reader->decoder;
  if (place < reader->first) return;
  add_index_bit(decoder->solving, index, 1);
  add_index_bit(decoder->target, index, air_bit(reader->increment, place));
  ++decoder->equations_in[column_of_index(&decoder->code, index)];
  ++decoder->equations;
}

// Sets the equations of the errors in `received`: the frozen bits', and those of an increment.
static void set_equations(const hmpc_job* job) {
  hmpc_decoder* decoder = job->decoder;
  const hmpc_code* code = &decoder->code;
  const uint32_t message_bits = code->bits - code->frozen_count;
  const uint32_t count = min32(8 * (uint32_t)job->evidence->increment_bytes, message_bits);
  increment_reader reader = {decoder, job->evidence->increment, 0};
  if (count < message_bits) reader.first = increment_check_bits(code);
  if (!hmpc_start_equations(decoder)) return;
  if (count > reader.first) {
    const uint32_t work = 10000 + 270 * (code->bits + code->frozen_count) + 340 * count;
    if (!hmpc_spend(decoder, work)) return;
    hmpc_visit_increment(code, count, (uint16_t*)(void*)decoder->arena, add_equation, &reader);
  }
  hmpc_add_syndrome(decoder);
}

static void solve_flags(const hmpc_job* job) {
  hmpc_decoder* decoder = job->decoder;
  decoder->reserved = decoder->tries / 16;
  hmpc_solve_erasures(decoder, job->flags);
}

static void search_copies(const hmpc_job* job) {
  hmpc_decoder* decoder = job->decoder;
  const uint32_t copies = (uint32_t)job->evidence->copy_count + 1;
  if (!hmpc_spend(decoder, vote_work(job))) return;
  receive_vote(job);
  set_equations(job);
  decoder->reserved = 0;
  if (copies == 2) hmpc_solve_pair(decoder, job->flags);
  decoder->view.disputed = job->flags;
  hmpc_search(job, copies > 2 ? hmpc_vote_model : hmpc_copies_model, 0, 5);
  for (uint32_t copy = 0; copy < copies && decoder->tries && decoder->status == HMPC_SEARCHING;
       ++copy) {
    if (!hmpc_spend(decoder, 200 + 40 * decoder->code.bytes)) return;
    receive(job, copy);
    set_equations(job);
    hmpc_search(job, job->codec->model ? job->codec->model : hmpc_burst_model, 1,
                copy + 1 < copies ? 4 : 8);
  }
}

static void search_one(const hmpc_job* job) {
  hmpc_decoder* decoder = job->decoder;
  const hmpolar_evidence* evidence = job->evidence;
  const uint16_t* model = job->codec->model;
  set_equations(job);
  if ((evidence->erased || evidence->values) &&
      hmpc_spend(decoder, 200 + 20 * decoder->code.bits) && flag_erasures(job)) {
    solve_flags(job);
    if (evidence->erased) {
      decoder->view.erased = job->flags;
      hmpc_search(job, model ? model : hmpc_burst_model, 0, 6);
    }
  }
  if (evidence->values) {
    const int fitted = model && model[HMPC_TABLE_LEVELS];
    for (int turn = !fitted; turn < 2; ++turn) {
      decoder->view.values = evidence->values;
      hmpc_search(job, turn ? hmpc_soft_model : model, 0, 6);
    }
  }
  hmpc_search_hard(job);
}

static void search_with_evidence(const hmpc_job* job) {
  hmpc_decoder* decoder = job->decoder;
  const hmpc_code* code = &decoder->code;
  const uint32_t copies = (uint32_t)job->evidence->copy_count + 1;
  const uint32_t receiving = check_work(code) + (job->evidence->values ? 260 * code->bytes : 0);
  const uint32_t increment_bits = 8 * (uint32_t)job->evidence->increment_bytes;
  const int is_whole = increment_bits >= code->bits - code->frozen_count;
  const int is_partial = !is_whole && increment_bits > increment_check_bits(code);
  uint64_t residue = 1;
  for (uint32_t copy = 0; copy < copies && hmpc_spend(decoder, receiving); ++copy) {
    receive(job, copy);
    residue = hmpc_try_received(decoder);
  }
  if (copies > 2 && hmpc_spend(decoder, receiving + vote_work(job))) {
    receive_vote(job);
    hmpc_try_received(decoder);
  }
  decoder->tries = excess(decoder->tries, copies + (copies > 2));
  if (!(decoder->tries || is_whole || is_partial) || !hmpc_start_search(job)) return;
  // Erasures and soft values put candidates to better use.
  const int knows_more = job->evidence->erased || job->evidence->values;
  if (copies == 1) hmpc_search_light(decoder, residue, decoder->tries / (knows_more ? 4 : 1));
  // An attempt with an increment has candidates of its own, since it has a longer check.
  if (is_partial) decoder->increment = job->evidence->increment, decoder->tries = HMPC_CANDIDATES;
  if (is_whole) decoder->tries = 1;
  if (copies > 1) {
    search_copies(job);
  } else {
    search_one(job);
  }
}

static int repair(const hmpc_job* job) {
  const hmpolar_evidence* evidence = job->evidence;
  const hmpc_code* code = &job->decoder->code;
  if (!(evidence->increment_bytes || evidence->erased || evidence->values ||
        evidence->copy_count)) {
    return hmpc_repair_alone(job);
  }
  search_with_evidence(job);
  // With soft values, the corrections count from their signs.
  if (evidence->values && job->decoder->status == HMPC_FOUND) {
    for (uint32_t at = 0; at < code->bytes; ++at) {
      job->packet[at] = air_byte(soft_byte(evidence->values + 8 * at), code->lsb_first);
    }
  }
  return hmpc_finish(job, evidence->erased);
}

int hmpc_decode(const hmpc_code* code, const hmpolar_codec* codec, uint8_t* packet,
                const hmpolar_evidence* evidence, uint8_t* workspace) {
  hmpc_job job = {codec, packet, evidence, repair, NULL, NULL, NULL};
  uint8_t* rest = place_decoder(&job, workspace);
  job.decoder->code = *code;
  return hmpc_run(&job, rest);
}

static int check_evidence(const hmpolar_evidence* evidence, size_t packet_bytes) {
  if (!evidence || (evidence->increment_bytes && !evidence->increment) ||
      (evidence->copy_count && !evidence->copies)) {
    return HMPOLAR_CODEC_NULL_POINTER;
  }
  if (!!evidence->erased + !!evidence->values + !!evidence->copy_count > 1 ||
      evidence->copy_count >= HMPOLAR_CODEC_MAX_COPIES) {
    return HMPOLAR_CODEC_BAD_EVIDENCE;
  }
  for (size_t copy = 0; copy < evidence->copy_count; ++copy) {
    if (!evidence->copies[copy]) return HMPOLAR_CODEC_NULL_POINTER;
  }
  // A packet that was cut on the air is lost, though its sender's increment may be longer than it.
  return evidence->increment_bytes > packet_bytes ? HMPOLAR_CODEC_LOST : 0;
}

int hmpolar_codec_decode_with(const hmpolar_codec* codec, uint8_t* packet, size_t packet_bytes,
                              const hmpolar_evidence* evidence, void* workspace,
                              size_t workspace_bytes) {
  hmpc_job job = {codec, packet, evidence, repair, NULL, NULL, NULL};
  const int fault = check_evidence(evidence, packet_bytes);
  return hmpc_check_and_run(&job, packet_bytes, fault, workspace, workspace_bytes);
}

int hmpolar_codec_decode_erased(const hmpolar_codec* codec, uint8_t* packet, size_t packet_bytes,
                                const uint8_t* erased, void* workspace, size_t workspace_bytes) {
  const hmpolar_evidence evidence = {NULL, 0, erased, NULL, NULL, 0};
  return hmpolar_codec_decode_with(codec, packet, packet_bytes, erased ? &evidence : NULL,
                                   workspace, workspace_bytes);
}

int hmpolar_codec_decode_soft(const hmpolar_codec* codec, uint8_t* packet, size_t packet_bytes,
                              const int8_t* values, void* workspace, size_t workspace_bytes) {
  const hmpolar_evidence evidence = {NULL, 0, NULL, values, NULL, 0};
  return hmpolar_codec_decode_with(codec, packet, packet_bytes, values ? &evidence : NULL,
                                   workspace, workspace_bytes);
}
