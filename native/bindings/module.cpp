// The extension modules, and the processor test that chooses among them.
#include <vector>

#include "bindings/binding.hpp"
#include "common/interrupts.hpp"
#include "common/optimized.hpp"

namespace hmpolar {
namespace {

// How many of the variants baseline, avx2 and avx512 this processor can run.
int runnable_variants() {
#if defined(__x86_64__)
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi2")) return 1;
  const bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
                      __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
  return avx512 ? 3 : 2;
#else
  return 1;
#endif
}

auto& binders() {
  static std::vector<void (*)(nb::module_&)> functions;
  return functions;
}

void bind_all(nb::module_& module) {
  module.def("runnable_variants", runnable_variants);
  module.def("is_optimized", is_optimized);
  for (const auto bind : binders()) bind(module);
}

}  // namespace

Binder::Binder(void (*bind)(nb::module_&)) { binders().push_back(bind); }

void throw_if_interrupted() {
  const nb::gil_scoped_acquire lock;
  if (PyErr_CheckSignals()) throw nb::python_error();
}

}  // namespace hmpolar

// Every variant links this one object, and Python calls the entry point named like the file.
NB_MODULE(baseline, module) { hmpolar::bind_all(module); }
NB_MODULE(avx2, module) { hmpolar::bind_all(module); }
NB_MODULE(avx512, module) { hmpolar::bind_all(module); }
