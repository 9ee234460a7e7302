// The 8-byte words that draws are noted in.

#pragma once

#include <cstdint>
#include <cstring>
#include <vector>

namespace {

using Words = std::vector<uint64_t>;

inline uint64_t bits(double value) {
  uint64_t word;
  std::memcpy(&word, &value, sizeof word);
  return word;
}

inline double real(uint64_t word) {
  double value;
  std::memcpy(&value, &word, sizeof value);
  return value;
}

inline uint64_t both(uint32_t low, uint32_t high) { return low | uint64_t(high) << 32; }

} // namespace
