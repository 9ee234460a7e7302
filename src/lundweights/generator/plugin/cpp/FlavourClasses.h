// From the calls of the flavour selector, as noted, to the classes that a table has rows for.
// This is `count_classes` of lundweights/families/flavour/classes.py, which gives the reasons.

#pragma once

#include "Words.h"

#include <algorithm>

namespace {

class FlavourClasses {
public:
  // Calls `found` with the one or two classes of a call.
  template <typename Found> void add(int64_t call, Found found) {
    if (call == 0)
      *this = FlavourClasses();
    else if (call / KIND == COMBINE)
      found(combineClass(call));
    else
      addPick(call, found);
  }

private:
  enum Kind { PICK = 1, COMBINE = 2, LOOP_END = 3 };
  // The place values of a code's first four digits, and of a flavour and a hadron in it.
  static constexpr int64_t KIND = 1000000000000000, SIGN = KIND / 10, RANK = KIND / 100,
                           POPCORN = KIND / 1000, FLAVOUR = 1000000, CODE = 100000;
  static constexpr int UNSEEN = -1;

  // Only the two codes that make the hadron matter. Two diquarks give their vertex quarks.
  static int64_t combineClass(int64_t call) {
    int64_t first = call / CODE / CODE % CODE, second = call / CODE % CODE;
    bool areDiquarks = first > 10000 && second > 10000;
    first = areDiquarks ? first % 10 : first / 10;
    second = areDiquarks ? second % 10 : second / 10;
    int64_t low = std::min(first, second), high = std::max(first, second);
    return COMBINE * KIND + (10 * low * CODE + 10 * high) * CODE + call % CODE;
  }

  template <typename Found> void addPick(int64_t call, Found found) {
    int sign = call / SIGN % 10, rank = call / RANK % 10;
    int64_t old = call / FLAVOUR % FLAVOUR;
    bool isDiquark = old > 100000, allowsPopcorn = call / POPCORN % 10;
    bool assigned = rank == 0 && isDiquark && allowsPopcorn;
    found(PICK * KIND + std::min(rank, 1) * RANK + assigned * POPCORN + call % POPCORN);
    isOpen = isOpen || rank == 0;
    if (isOpen || rank != 1)
      return;
    // This is the first pick at one end of a gluon loop.
    if (!isDiquark) {
      loopPopcorn[0] = loopPopcorn[1] = UNSEEN;
    } else if (loopPopcorn[sign] == UNSEEN) {
      int popcorn = old / 10 % 10, other = loopPopcorn[1 - sign];
      if (other < 1)
        found(LOOP_END * KIND + (other + 1) * RANK + (popcorn ? old : old / 100 * 100) * FLAVOUR);
      loopPopcorn[sign] = popcorn;
    }
  }

  // Whether the present string has ends of its own, and else the popcorn of a loop's, by sign.
  bool isOpen = false;
  int loopPopcorn[2] = {UNSEEN, UNSEEN};
};

} // namespace
