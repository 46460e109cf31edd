// Arduino finds a library only by a header at the top of its sources.
#include "hmpolar/packet.h"
