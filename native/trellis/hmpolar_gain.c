// A packet's gain and offset, from the histogram of its values. This is _models/gain.py for 8 bits,
// and rounds as that does.
#include "hmpolar_quads.h"
#include "hmpolar_soft.h"

// About so many values decide whether the scale is usual, and give the scale.
enum { PILOT_VALUES = 128, ESTIMATE_VALUES = 8192 };

// Counts of the numbers from 0 to 255: values plus 128, or magnitudes.
typedef struct {
  uint16_t counts[256];
  int32_t total;
} histogram;

static const double LOG_2 = 0.6931471805599453, SILENCE = -1e30;

// The search for two levels starts so many percent from each end, until it splits the values
// evenly.
static const uint8_t STARTS[] = {10, 30, 45};

static void count_values(const hmpolar_code* code, const int8_t* values, const uint8_t* erased,
                         size_t wanted, histogram* h) {
  memset(h, 0, sizeof *h);
  for (size_t i = 0; i < code->length; i += code->length / wanted | 1) {
    if (hmpolar_is_erased(erased, i)) continue;
    ++h->counts[values[i] + 128];
    ++h->total;
  }
}

// Magnitude m is counted at m rounded down. Zero tells nothing of the gain, and is left out.
static void count_magnitudes(const histogram* values, int twice_offset, histogram* h) {
  memset(h, 0, sizeof *h);
  for (int i = 0; i < 256; ++i) {
    const int twice = 2 * (i - 128) - twice_offset;
    if (!twice) continue;
    h->counts[(twice < 0 ? -twice : twice) / 2] += values->counts[i];
    h->total += values->counts[i];
  }
}

static int ranked(const histogram* h, int32_t rank) {
  int found = 0;
  while ((rank -= h->counts[found]) >= 0) ++found;
  return found;
}

// By the series of 2 artanh, so that no program needs the maths library.
static double logarithm(double x) {
  int octaves = 0;
  for (; x > 1.5; x /= 2) ++octaves;
  for (; x < 0.75; x *= 2) --octaves;
  const double z = (x - 1) / (x + 1);
  double sum = 0;
  for (int k = 23; k > 0; k -= 2) sum = sum * z * z + 2.0 / k;
  return octaves * LOG_2 + z * sum;
}

// The point halfway between the medians of the values on its two sides; 0 if within chance.
static int find_twice_offset(const histogram* h, int32_t percent, int* is_lopsided) {
  int low = ranked(h, percent * h->total / 100), high = ranked(h, (100 - percent) * h->total / 100);
  for (int round = 0; round < 4; ++round) {
    int32_t halves = 0;
    for (int i = 0; 2 * i <= low + high; ++i) halves += h->counts[i] * (2 * i < low + high ? 2 : 1);
    const int32_t below = halves / 2;
    *is_lopsided = 3 * below < h->total || 3 * (h->total - below) < h->total;
    low = ranked(h, below / 2);
    high = ranked(h, (below + h->total - 1) / 2);
  }
  const int64_t twice = low + high - 256, spread = 2 * (high - low);
  return twice * twice * h->total > spread * spread ? (int)twice : 0;
}

// Sets the maximum-likelihood gain for the scale's offset, and returns a value's mean log-density.
// Silence has no gain, and a density below any other.
static double fit_gain(const struct hmpolar_soft* soft, const histogram* values,
                       hmpolar_scale* scale) {
  histogram h;
  count_magnitudes(values, scale->twice_offset, &h);
  scale->gain = 1;
  if (!h.total) return SILENCE;
  const float half = scale->twice_offset % 2 ? 0.5f : 0;
  const float median = (float)ranked(&h, h.total / 2) + half;

  // The magnitudes that occur move to the front, each with its step.
  uint16_t steps[256];
  size_t count = 0;
  int32_t step_sum = 0, positives = 0;
  for (int i = 0; i < 256; ++i) {
    if (2 * (i - 128) > scale->twice_offset) positives += values->counts[i];
    if (!h.counts[i]) continue;
    const uint32_t cell = bits_of(((float)i + half) / median) >> 15;
    int32_t step = HMPOLAR_STEPS * ((int32_t)(cell >> 8) - 127) + soft->steps[cell & 255];
    if (step < -HMPOLAR_REACH) step = -HMPOLAR_REACH;
    if (step > HMPOLAR_REACH) step = HMPOLAR_REACH;
    step_sum += step * h.counts[i];
    steps[count] = (uint16_t)(step + HMPOLAR_REACH);
    h.counts[count++] = h.counts[i];
  }
  int32_t best = INT32_MIN;
  size_t best_shift = 0;
  for (size_t shift = 0; shift <= 2 * HMPOLAR_SHIFTS; ++shift) {
    int32_t score = 0;
    for (size_t i = 0; i < count; ++i)
      score += (int32_t)h.counts[i] * soft->scores[shift + steps[i]];
    if (score > best) best = score, best_shift = shift;
  }
  scale->gain = (double)median / soft->medians[best_shift];

  // From the chance of a step to a density, and the cost of the signs at their own frequency.
  const double widths = step_sum * LOG_2 / (int)HMPOLAR_STEPS,
               p = (positives + 0.5) / (h.total + 1);
  const double signs = p * logarithm(p) + (1 - p) * logarithm(1 - p);
  return (best / 1024.0 - widths) / h.total - logarithm((double)median) + signs;
}

int hmpolar_is_usual(const hmpolar_code* code, const int8_t* values, const uint8_t* erased) {
  histogram some, magnitudes;
  count_values(code, values, erased, PILOT_VALUES, &some);
  count_magnitudes(&some, 0, &magnitudes);
  if (!magnitudes.total) return 1;
  const int median = ranked(&magnitudes, magnitudes.total / 2);
  return median >= code->soft->least_usual && median <= code->soft->most_usual;
}

void hmpolar_find_scales(const hmpolar_code* code, const int8_t* values, const uint8_t* erased,
                         hmpolar_scale scales[2]) {
  histogram h;
  count_values(code, values, erased, ESTIMATE_VALUES, &h);
  hmpolar_scale plain = {1, 0};
  const double plain_score = fit_gain(code->soft, &h, &plain);
  hmpolar_scale shifted = plain;
  double best = SILENCE;
  int is_lopsided = h.total > 0;
  for (size_t i = 0; is_lopsided && i < sizeof STARTS; ++i) {
    hmpolar_scale found = {1, find_twice_offset(&h, STARTS[i], &is_lopsided)};
    if (!found.twice_offset || found.twice_offset == shifted.twice_offset) continue;
    const double score = fit_gain(code->soft, &h, &found);
    if (score > best) best = score, shifted = found;
  }
  const int wins = best > plain_score;
  scales[wins] = plain;
  scales[!wins] = shifted;
}
