// Two Pythia objects from one card, which take turns, as for signal and pile-up or for two streams.
// The program seeds them itself, with its third word and the next number.

#include "common.h"

#include "Pythia8Plugins/HepMC3.h"

int main(int, char **words) {
  Pythia both[2];
  for (int i = 0; i < 2; ++i) {
    start(both[i], words[1]);
    both[i].rndm.init(atoi(words[3]) + i);
  }
  Pythia8ToHepMC hepmc(words[2]);
  for (int i = 0; i < both[0].mode("Main:numberOfEvents"); ++i)
    if (both[i % 2].next())
      hepmc.writeNextEvent(both[i % 2]);
  return 0;
}
