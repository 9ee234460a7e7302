// A draw of the underlying event as one word. lundweights/families/underlying/draws.py reads it.

#pragma once

#include "Words.h"

namespace {

// To ACCEPTED, the powers of alpha_s in the subprocess are added.
enum InteractionKind {
  HARD_COLLISION,
  SOFT_COLLISION,
  TURNED_DOWN,
  VETOED,
  ACCEPTED,
  RECONNECTED = 8,
  LEFT_APART
};

inline uint32_t singleBits(float value) {
  uint32_t word;
  std::memcpy(&word, &value, sizeof word);
  return word;
}

inline float single(uint32_t word) {
  float value;
  std::memcpy(&value, &word, sizeof value);
  return value;
}

// To about four digits, which pack well, and leave the lowest bits free.
inline float rounded(float value) { return single((singleBits(value) + 0x800) & ~0xfffu); }

inline uint64_t interactionWord(int kind, float pT2, float value) {
  return both(singleBits(rounded(pT2)) | kind, singleBits(value));
}

} // namespace
