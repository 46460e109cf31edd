// The tables with which a small core finds the ones of a word.
#include "packet_bits.h"

#define TWICE(place) place, place
#define TIMES_8(place) TWICE(place), TWICE(place), TWICE(place), TWICE(place)
#define TIMES_32(place) TIMES_8(place), TIMES_8(place), TIMES_8(place), TIMES_8(place)

const uint8_t hmpc_ones_in_nibble[16] = {0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4};

// clang-format off
const uint8_t hmpc_highest_ones[256] = {
    0, 0, 1, 1, 2, 2, 2, 2, TIMES_8(3), TIMES_8(4), TIMES_8(4), TIMES_32(5),
    TIMES_32(6), TIMES_32(6), TIMES_32(7), TIMES_32(7), TIMES_32(7), TIMES_32(7)};

const uint8_t hmpc_de_bruijn_places[32] = {
    0, 1, 28, 2, 29, 14, 24, 3, 30, 22, 20, 15, 25, 17, 4, 8,
    31, 27, 13, 23, 21, 19, 16, 7, 26, 12, 18, 6, 11, 5, 10, 9};
// clang-format on
