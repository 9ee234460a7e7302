// A program that leaves all to the card's plugins, its output too, and runs until its LHE file
// ends.

#include "common.h"

int main(int, char **words) {
  Pythia pythia;
  start(pythia, words[1]);
  while (pythia.next() || !pythia.info.atEndOfFile())
    continue;
  return 0;
}
