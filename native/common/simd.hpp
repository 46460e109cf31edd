// Vectors as wide as the instruction set being compiled for, in GCC's and Clang's portable syntax.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <new>
#include <type_traits>
#include <utility>

namespace hmpolar {

#if defined(__AVX512BW__)
inline constexpr std::size_t kVectorBytes = 64;
#elif defined(__AVX2__)
inline constexpr std::size_t kVectorBytes = 32;
#else
inline constexpr std::size_t kVectorBytes = 16;
#endif

inline constexpr std::size_t kFloatLanes = kVectorBytes / sizeof(float);
inline constexpr std::size_t kWordLanes = kVectorBytes / sizeof(std::uint64_t);

using Floats = float __attribute__((vector_size(kVectorBytes)));
using Ints = std::int32_t __attribute__((vector_size(kVectorBytes)));
using Words = std::uint64_t __attribute__((vector_size(kVectorBytes)));
using Bytes = std::int8_t __attribute__((vector_size(kVectorBytes)));

template <class Vector>
inline Vector load(const void* from) {
  Vector vector;
  std::memcpy(&vector, from, sizeof vector);
  return vector;
}

template <class Vector>
inline void store(void* to, Vector vector) {
  std::memcpy(to, &vector, sizeof vector);
}

// Calls `body(i)` for each i below `kCount`, as a constant. An array that only constants index
// stays in registers, whereas GCC unrolls a loop too late for that.
template <std::size_t kCount, class Body>
[[gnu::always_inline, gnu::flatten]] inline void unrolled(Body body) {
  [&]<std::size_t... kEach>(std::index_sequence<kEach...>) __attribute__((always_inline)) {
    (body(std::integral_constant<std::size_t, kEach>{}), ...);
  }(std::make_index_sequence<kCount>{});
}

// Has a value computed here. GCC otherwise puts off each term of a long sum until its last use,
// which spills registers and lines up instructions that wait for each other.
template <class Vector>
[[gnu::always_inline]] inline void compute_now([[maybe_unused]] Vector value) {
#if defined(__AVX2__)
  asm volatile("" : : "v"(value));
#endif
}

// Uninitialized working memory, aligned to a cache line.
template <class T>
class Scratch {
 public:
  explicit Scratch(std::size_t count)
      : data_(static_cast<T*>(::operator new(count * sizeof(T), kAlignment))) {}
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() { ::operator delete(data_, kAlignment); }

  T* data() const { return data_; }
  T& operator[](std::size_t index) const { return data_[index]; }

 private:
  static constexpr std::align_val_t kAlignment{64};
  T* data_;
};

}  // namespace hmpolar
