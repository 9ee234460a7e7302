// What the main programs here share. Each is run as PROGRAM CARD OUTPUT [WORD...], and knows
// nothing of lundweights.

#pragma once

#include "Pythia8/Pythia.h"

#include <cstdlib>
#include <random>

using namespace Pythia8;

struct Engine : RndmEngine {
  double flat() override { return (random() + 0.5) / 4294967296.; }
  std::mt19937 random;
};

inline void start(Pythia &pythia, const char *card) {
  if (!pythia.readFile(card) || !pythia.init())
    exit(1);
}

// One line of names, and then one of values for each event.
template <typename T> void writeRow(ostream &file, const vector<T> &row) {
  file << setprecision(17);
  for (const T &cell : row)
    file << cell << " ";
  file << endl;
}
