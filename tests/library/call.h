// One call of the library, read from a stream of bytes. Each buffer is exactly as large as
// promised, starts at any alignment and holds garbage. A step beyond one ends the program.
#include <hmpolar/packet.h>
#include <stdlib.h>
#include <string.h>

enum { ENCODE, INCREMENT, DECODE, ERASED, SOFT, COPIES };

// A board counts the instructions and the bytes of stack between these two.
#ifdef METERED
void start_meter(void);
void stop_meter(int32_t* readings);
#else
#define start_meter()
#define stop_meter(readings) (void)(readings)
#endif

// A sanitizer watches the bytes after a buffer better than a guard can.
#ifdef SANITIZED
enum { GUARD_BYTES = 0 };
#else
enum { GUARD_BYTES = 8 };
#endif
enum { GUARD = 0xA5 };

typedef struct buffer {
  uint8_t *memory, *start;
  size_t bytes;
} buffer;

typedef struct call {
  uint32_t kind;
  hmpolar_codec codec;
  hmpolar_evidence evidence;
  const uint8_t* copies[HMPOLAR_CODEC_MAX_COPIES];
  uint16_t* model;
  buffer packet, increment, side, workspace, output;
} call;

typedef uint8_t byte_source(void);

static uint32_t read_number(byte_source* next, int bytes) {
  uint32_t number = 0;
  for (int at = 0; at < bytes; ++at) number |= (uint32_t)next() << 8 * at;
  return number;
}

// Reads its content from `next`, unless that is null.
static buffer new_buffer(uint32_t bytes, uint32_t salt, byte_source* next) {
  const size_t shift = 1 + (size_t)(salt % 8), total = shift + (size_t)bytes + GUARD_BYTES;
  buffer made = {(uint8_t*)malloc(total), NULL, (size_t)bytes};
  if (!made.memory || made.bytes != bytes) exit(2);
  made.start = (uint8_t*)memset(made.memory, GUARD, total) + shift;
  for (uint32_t at = 0, garbage = salt; at < bytes; ++at) {
    garbage = garbage * 69069 + 1;
    made.start[at] = next ? next() : (uint8_t)(salt % 3 ? garbage >> 24 : 0 - salt % 2);
  }
  return made;
}

static void free_buffer(const buffer* own) {
  const uint8_t* end = own->start + own->bytes;
  for (const uint8_t* at = own->memory; at < end + GUARD_BYTES;
       at = at + 1 == own->start ? end : at + 1) {
    if (*at != GUARD) abort();
  }
  free(own->memory);
}

static void read_call(call* own, byte_source* next, uint32_t salt) {
  memset(own, 0, sizeof *own);
  own->kind = next();
  own->codec.parity_bytes = next();
  own->codec.check_bits = next();
  own->codec.lsb_first = next();
  own->codec.paths = 1 + next();
  own->codec.budget = read_number(next, 4);
  const uint32_t model_words = read_number(next, 2), bytes = read_number(next, 2);
  const uint32_t increment_bytes = read_number(next, 2), copies = next();
  if (model_words) own->codec.model = own->model = (uint16_t*)malloc(2 * (size_t)model_words);
  for (uint32_t at = 0; at < model_words; ++at) own->model[at] = (uint16_t)read_number(next, 2);

  const uint32_t sides = own->kind == ERASED ? 1 : own->kind == SOFT ? 8 : copies;
  const uint32_t room = own->kind < DECODE ? HMPOLAR_CODEC_ENCODER_WORKSPACE(bytes)
                                           : HMPOLAR_CODEC_WORKSPACE(bytes, own->codec.paths);
  own->packet = new_buffer(bytes, salt / 2, next);
  own->increment = new_buffer(increment_bytes, salt / 3, next);
  own->side = new_buffer(sides * bytes, salt / 5, next);
  own->workspace = new_buffer(room, salt, NULL);
  own->output = own->kind == INCREMENT ? own->increment : own->packet;

  own->evidence.increment = own->increment.start;
  own->evidence.increment_bytes = own->increment.bytes;
  if (own->kind == ERASED) own->evidence.erased = own->side.start;
  if (own->kind == SOFT) own->evidence.values = (const int8_t*)own->side.start;
  for (uint32_t at = 0; at < copies; ++at) own->copies[at] = own->side.start + at * bytes;
  own->evidence.copies = own->copies;
  own->evidence.copy_count = (size_t)copies;
}

static int make_call(const call* own, int32_t* readings) {
  const hmpolar_codec* codec = &own->codec;
  const hmpolar_evidence* evidence = &own->evidence;
  uint8_t *packet = own->packet.start, *space = own->workspace.start;
  const size_t bytes = own->packet.bytes, room = own->workspace.bytes, more = own->increment.bytes;
  int result;
  start_meter();
  if (own->kind == ENCODE) {
    result = hmpolar_codec_encode(codec, packet, bytes - (size_t)codec->parity_bytes, space, room);
  } else if (own->kind == INCREMENT) {
    result = hmpolar_codec_increment(codec, packet, bytes, own->increment.start, more, space, room);
  } else if (more || own->kind == COPIES) {
    result = hmpolar_codec_decode_with(codec, packet, bytes, evidence, space, room);
  } else if (own->kind == ERASED) {
    result = hmpolar_codec_decode_erased(codec, packet, bytes, evidence->erased, space, room);
  } else if (own->kind == SOFT) {
    result = hmpolar_codec_decode_soft(codec, packet, bytes, evidence->values, space, room);
  } else {
    result = hmpolar_codec_decode(codec, packet, bytes, space, room);
  }
  stop_meter(readings);
  return result;
}

static void free_call(const call* own) {
  free_buffer(&own->packet);
  free_buffer(&own->increment);
  free_buffer(&own->side);
  free_buffer(&own->workspace);
  free(own->model);
}
