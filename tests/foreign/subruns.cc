// An init() for each subrun of the card, as programs for merging have.

#include "common.h"

#include "Pythia8Plugins/HepMC3.h"

int main(int, char **words) {
  Pythia pythia;
  Pythia8ToHepMC hepmc(words[2]);
  for (int subrun = 0; subrun < 2; ++subrun) {
    if (!pythia.readFile(words[1], subrun) || !pythia.init())
      return 1;
    for (int i = 0; i < pythia.mode("Main:numberOfEvents"); ++i)
      if (pythia.next())
        hepmc.writeNextEvent(pythia);
  }
  return 0;
}
