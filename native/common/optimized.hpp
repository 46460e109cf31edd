// Tells a variant that was built for speed from one that only got a quick compile.
#pragma once

namespace hmpolar {

bool is_optimized();

}  // namespace hmpolar
