// The receiver's calls, and the order in which they try ever costlier searches.
#include <limits.h>

#include "packet_decoder.h"

typedef struct job {
  hmpc_decoder* decoder;
  const hmpolar_codec* codec;
  const hmpolar_evidence* evidence;
  const uint8_t* packet;
  uint8_t* flags;  // on the air: the erased bits, or those in which the copies differ
  uint16_t* positions;
} job;

// Every call works out the code, and a successful one may make the frozen bits anew.
static uint32_t least_work(uint32_t packet_bytes, uint32_t frozen_count) {
  return HMPC_WORK_CALL +
         8 * (HMPC_WORK_RANK_BIT * packet_bytes + HMPC_WORK_DEAL_INDEX * span_of(packet_bytes)) +
         2 * HMPC_WORK_EQUATION * frozen_count;
}

static const uint8_t* reception(const job* self, uint32_t copy) {
  return copy ? self->evidence->copies[copy - 1] : self->packet;
}

static uint32_t soft_byte(const int8_t* values) {
  uint32_t byte = 0;
  for (uint32_t bit = 0; bit < 8; ++bit) byte = byte << 1 | (values[bit] < 0);
  return byte;
}

static void receive(const job* self, uint32_t copy) {
  const hmpc_code* code = &self->decoder->code;
  const uint8_t* packet = reception(self, copy);
  const int8_t* values = self->evidence->values;
  uint8_t* received = self->decoder->received;
  const uint32_t bytes = code->bytes;
  received[bytes] = 0;
  if (values) {
    for (uint32_t at = 0; at < bytes; ++at) received[at] = (uint8_t)soft_byte(values + 8 * at);
  } else if (code->lsb_first) {
    for (uint32_t at = 0; at < bytes; ++at) received[at] = air_byte(packet[at], 1);
  } else {
    memcpy(received, packet, (size_t)bytes);
  }
}

// Receives the majority of the copies, or the first where they tie, and flags where any differ.
static void receive_vote(const job* self) {
  const hmpc_code* code = &self->decoder->code;
  const uint32_t copies = (uint32_t)self->evidence->copy_count + 1;
  for (uint32_t at = 0; at < code->bytes; ++at) {
    uint32_t vote = self->packet[at], differ = 0;
    for (uint32_t copy = 1; copy < copies; ++copy) differ |= vote ^ reception(self, copy)[at];
    for (uint32_t bit = 1; bit <= differ; bit <<= 1) {
      uint32_t against = 0;
      for (uint32_t copy = 1; copy < copies; ++copy)
        against += !!((vote ^ reception(self, copy)[at]) & bit);
      if (2 * against > copies) vote ^= bit;
    }
    self->decoder->received[at] = air_byte(vote, code->lsb_first);
    self->flags[at] = air_byte(differ, code->lsb_first);
  }
}

// Flags the erased bits, which with soft values are the zeros. False if there are none.
static int flag_erasures(const job* self) {
  const hmpc_code* code = &self->decoder->code;
  const uint8_t* erased = self->evidence->erased;
  const int8_t* values = self->evidence->values;
  uint32_t any = 0;
  for (uint32_t at = 0; at < code->bytes; ++at) {
    uint32_t byte = erased ? air_byte(erased[at], code->lsb_first) : 0;
    for (uint32_t bit = 0; values && bit < 8; ++bit) byte = byte << 1 | !values[8 * at + bit];
    any |= self->flags[at] = (uint8_t)byte;
  }
  return any != 0;
}

// If the CRC passes, the payload is right whatever became of the frozen bits.
static uint64_t try_received(hmpc_decoder* decoder) {
  const uint64_t residue = hmpc_residue(&decoder->code, decoder->received);
  if (!residue) {
    decoder->status = HMPC_FOUND;
    decoder->trial = decoder->received;
    hmpc_fill_frozen(&decoder->code, decoder->trial, decoder->scratch);
  }
  return residue;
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
static void set_equations(const job* self) {
  hmpc_decoder* decoder = self->decoder;
  const hmpc_code* code = &decoder->code;
  const uint32_t message_bits = code->bits - code->frozen_count;
  const uint32_t count = min32(8 * (uint32_t)self->evidence->increment_bytes, message_bits);
  increment_reader reader = {decoder, self->evidence->increment, 0};
  if (count < message_bits) reader.first = increment_check_bits(code);
  const uint32_t work = HMPC_WORK_SIMPLE * code->indices +
                        HMPC_WORK_EQUATION * (code->frozen_count + 2 * count) +
                        (count ? HMPC_WORK_RANK_BIT * code->bits + HMPC_WORK_CALL : 0);
  if (!hmpc_spend(decoder, work)) return;
  memcpy(decoder->solving, code->frozen, (size_t)code->words * sizeof *code->frozen);
  memset(decoder->target, 0, (size_t)code->words * sizeof *decoder->target);
  memcpy(decoder->equations_in, code->frozen_in, sizeof code->frozen_in);
  decoder->equations = code->frozen_count;
  if (count > reader.first) {
    hmpc_visit_increment(code, count, (uint16_t*)(void*)decoder->arena, add_equation, &reader);
  }
  hmpc_gather(code, decoder->received, code->bits, decoder->scratch);
  hmpc_syndrome(code, decoder->scratch, decoder->solving);
  for (uint32_t at = 0; at < code->words; ++at) decoder->target[at] ^= decoder->scratch[at];
}

// Lets the next stage use this many eighths of the candidates that are left.
static void allow(hmpc_decoder* decoder, uint32_t eighths) {
  decoder->reserved = decoder->tries - (decoder->tries * eighths + (eighths > 4 ? 7 : 0)) / 8;
}

// Ever wider lists under one model, with burst trapping before the widest.
static void search(const job* self, const uint16_t* model, int trapping, uint32_t last_share) {
  hmpc_decoder* decoder = self->decoder;
  const uint32_t paths = (uint32_t)self->codec->paths;
  const int is_determined = decoder->equations == decoder->code.bits;
  allow(decoder, 8);
  if (!may_try(decoder)) return;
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
static void search_without_trailer(const job* self) {
  hmpc_decoder* decoder = self->decoder;
  const hmpc_code* code = &decoder->code;
  const uint32_t parity_bytes = code->bytes - code->payload_bytes;
  const uint32_t first = excess(code->payload_bytes, parity_bytes / 16);
  if (decoder->status != HMPC_SEARCHING) return;
  memset(self->flags, 0, (size_t)code->bytes);
  memset(self->flags + first, 0xFF, (size_t)(parity_bytes * 9 / 16));
  decoder->view.erased = self->flags;
  search(self, hmpc_scatter_model, 0, 8);
}

// The receiver's own model comes first. The built-in ones then keep its mistakes from costing much.
static void search_hard(const job* self) {
  if (self->codec->model) search(self, self->codec->model, 0, 6);
  search(self, hmpc_burst_model, 1, 6);
  const int has_long_trailer = self->decoder->code.frozen_count > 512;
  search(self, hmpc_scatter_model, 0, has_long_trailer ? 6 : 8);
  if (has_long_trailer) search_without_trailer(self);
}

static void solve_flags(const job* self) {
  hmpc_decoder* decoder = self->decoder;
  decoder->reserved = decoder->tries / 16;
  hmpc_solve_erasures(decoder, self->flags);
}

static void search_copies(const job* self) {
  hmpc_decoder* decoder = self->decoder;
  const uint32_t copies = (uint32_t)self->evidence->copy_count + 1;
  if (!hmpc_spend(decoder, 12 * HMPC_WORK_SIMPLE * copies * decoder->code.bytes)) return;
  receive_vote(self);
  set_equations(self);
  decoder->view.disputed = self->flags;
  search(self, hmpc_copies_model, 0, 5);
  for (uint32_t copy = 0; copy < copies && decoder->tries && decoder->status == HMPC_SEARCHING;
       ++copy) {
    receive(self, copy);
    set_equations(self);
    search(self, self->codec->model ? self->codec->model : hmpc_burst_model, 1,
           copy + 1 < copies ? 4 : 8);
  }
}

static void search_one(const job* self) {
  hmpc_decoder* decoder = self->decoder;
  const hmpolar_evidence* evidence = self->evidence;
  const uint16_t* model = self->codec->model;
  set_equations(self);
  if ((evidence->erased || evidence->values) &&
      hmpc_spend(decoder, HMPC_WORK_SIMPLE * decoder->code.bits) && flag_erasures(self)) {
    solve_flags(self);
    if (evidence->erased) {
      decoder->view.erased = self->flags;
      search(self, model ? model : hmpc_burst_model, 0, 6);
    }
  }
  if (evidence->values) {
    const int fitted = model && model[HMPC_TABLE_LEVELS];
    for (int turn = !fitted; turn < 2; ++turn) {
      decoder->view.values = evidence->values;
      search(self, turn ? hmpc_soft_model : model, 0, 6);
    }
  }
  search_hard(self);
}

static void repair(const job* self) {
  hmpc_decoder* decoder = self->decoder;
  hmpc_code* code = &decoder->code;
  const uint32_t copies = (uint32_t)self->evidence->copy_count + 1;
  const uint32_t receiving =
      (HMPC_WORK_CRC_BYTE + (self->evidence->values ? 100u : 20u)) * code->bytes;
  const uint32_t increment_bits = 8 * (uint32_t)self->evidence->increment_bytes;
  const int is_whole = increment_bits >= code->bits - code->frozen_count;
  const int is_partial = !is_whole && increment_bits > increment_check_bits(code);
  uint64_t residue = 1;
  for (uint32_t copy = 0; copy < copies && hmpc_spend(decoder, receiving); ++copy) {
    receive(self, copy);
    residue = try_received(decoder);
  }
  if (copies > 2 && hmpc_spend(decoder, receiving + 12 * HMPC_WORK_SIMPLE * copies * code->bytes)) {
    receive_vote(self);
    try_received(decoder);
  }
  const uint32_t spare = HMPC_ONE << (code->check_width - code->check_bits);
  decoder->tries = excess(spare, copies + (copies > 2));
  if (!(decoder->tries || is_whole || is_partial)) return;
  if (!hmpc_spend(decoder, HMPC_WORK_DEAL_INDEX * code->indices)) return;
  if (!code->positions) hmpc_map(code, self->positions);
  if (copies == 1) hmpc_search_light(decoder, residue);
  // An attempt with an increment has candidates of its own, since it has a longer check.
  if (is_partial) decoder->increment = self->evidence->increment, decoder->tries = HMPC_CANDIDATES;
  if (is_whole) decoder->tries = 1;
  if (copies > 1) {
    search_copies(self);
  } else {
    search_one(self);
  }
}

// Hands over the packet in `trial`, and counts the bits that were changed and not erased.
static int deliver(const job* self, uint8_t* packet) {
  const hmpc_code* code = &self->decoder->code;
  const uint8_t *trial = self->decoder->trial, *erased = self->evidence->erased;
  const int8_t* values = self->evidence->values;
  const uint32_t bytes = code->bytes;
  const int lsb_first = code->lsb_first;
  if (!values && !lsb_first && !memcmp(packet, trial, (size_t)bytes)) return 0;
  uint32_t corrected = 0;
  for (uint32_t at = 0; at < bytes; ++at) {
    const uint8_t byte = air_byte(trial[at], lsb_first);
    const uint32_t changed =
        values ? soft_byte(values + 8 * at) ^ trial[at] : (uint32_t)(packet[at] ^ byte);
    corrected += ones_in_byte(erased ? changed & ~(uint32_t)erased[at] : changed);
    packet[at] = byte;
  }
  return (int)min32(corrected, INT_MAX);
}

int hmpc_decode(const hmpc_code* code, const hmpolar_codec* codec, uint8_t* packet,
                const hmpolar_evidence* evidence, uint8_t* workspace) {
  const uint32_t span = 4 * code->words;
  workspace += (0 - (uintptr_t)workspace) & 7;
  hmpc_decoder* decoder = (hmpc_decoder*)carve(&workspace, (uint32_t)sizeof *decoder);
  job self = {decoder, codec, evidence, packet, NULL, NULL};
  decoder->code = *code;
  decoder->view.erased = decoder->view.disputed = decoder->increment = NULL;
  decoder->view.values = NULL;
  decoder->status = HMPC_SEARCHING;
  decoder->budget = codec->budget;
  decoder->seen_count = 0;
  decoder->solving = (uint32_t*)carve(&workspace, span);
  decoder->target = (uint32_t*)carve(&workspace, span);
  decoder->scratch = (uint32_t*)carve(&workspace, span + 4);
  decoder->received = (uint8_t*)carve(&workspace, span + 4);
  decoder->trial = (uint8_t*)carve(&workspace, span + 4);
  self.flags = (uint8_t*)carve(&workspace, span + 4);
  self.flags[code->bytes] = 0;
  self.positions = (uint16_t*)carve(&workspace, 16 * span);
  decoder->arena = workspace;
  decoder->arena_bytes = HMPOLAR_ARENA_BYTES_(span, (uint32_t)codec->paths);
  if (hmpc_spend(decoder, least_work(code->bytes, code->frozen_count))) repair(&self);
  if (decoder->status == HMPC_FOUND) return deliver(&self, packet);
  return decoder->status == HMPC_SEARCHING ? HMPOLAR_CODEC_LOST : decoder->status;
}

static int check_receiver(const hmpolar_codec* codec) {
  const int error = hmpc_check_settings(codec);
  if (error) return error;
  if (codec->paths < 1 || codec->paths > HMPOLAR_CODEC_MAX_PATHS) return HMPOLAR_CODEC_BAD_PATHS;
  return codec->model && !hmpc_is_model(codec->model) ? HMPOLAR_CODEC_BAD_MODEL : 0;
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

size_t hmpolar_codec_workspace(const hmpolar_codec* codec, size_t packet_bytes) {
  if (check_receiver(codec) ||
      packet_bytes > HMPOLAR_CODEC_MAX_PAYLOAD + HMPOLAR_CODEC_MAX_PARITY) {
    return 0;
  }
  const uint32_t span = span_of((uint32_t)packet_bytes);
  const uint32_t bytes = HMPOLAR_DECODER_BYTES_(span, (uint32_t)codec->paths);
  return (size_t)bytes == bytes ? (size_t)bytes : 0;
}

int hmpolar_codec_decode_with(const hmpolar_codec* codec, uint8_t* packet, size_t packet_bytes,
                              const hmpolar_evidence* evidence, void* workspace,
                              size_t workspace_bytes) {
  int error = check_receiver(codec);
  if (!error)
    error =
        packet && workspace ? check_evidence(evidence, packet_bytes) : HMPOLAR_CODEC_NULL_POINTER;
  if (error) return error;
  const size_t parity_bytes = (size_t)codec->parity_bytes;
  if (packet_bytes <= parity_bytes || packet_bytes - parity_bytes > HMPOLAR_CODEC_MAX_PAYLOAD) {
    return HMPOLAR_CODEC_LOST;
  }
  const size_t needed = hmpolar_codec_workspace(codec, packet_bytes);
  if (!needed || workspace_bytes < needed) return HMPOLAR_CODEC_SMALL_WORKSPACE;
  if (codec->budget && codec->budget <= least_work((uint32_t)packet_bytes, 0)) {
    return HMPOLAR_CODEC_OUT_OF_BUDGET;
  }
  hmpc_code code;
  uint8_t* rest = (uint8_t*)workspace;
  hmpc_prepare(&code, codec, (uint32_t)packet_bytes, &rest);
  return hmpc_decode(&code, codec, packet, evidence, rest);
}

int hmpolar_codec_decode(const hmpolar_codec* codec, uint8_t* packet, size_t packet_bytes,
                         void* workspace, size_t workspace_bytes) {
  const hmpolar_evidence evidence = HMPOLAR_NO_EVIDENCE;
  return hmpolar_codec_decode_with(codec, packet, packet_bytes, &evidence, workspace,
                                   workspace_bytes);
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
