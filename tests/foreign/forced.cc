// Hadronizing apart from next(). With "gun", it puts in a quark pair of its own. Otherwise it
// hadronizes each of Pythia's parton-level events three times, as LHCb's Gauss may.

#include "common.h"

#include "Pythia8Plugins/HepMC3.h"

int main(int count, char **words) {
  bool isGun = count > 3 && string(words[3]) == "gun";
  Pythia pythia;
  pythia.readString(isGun ? "ProcessLevel:all = off" : "HadronLevel:all = off");
  start(pythia, words[1]);
  Pythia8ToHepMC hepmc(words[2]);
  hepmc.set_store_pdf(false);
  hepmc.set_store_xsec(false);
  Event partons;
  for (int i = 0; i < pythia.mode("Main:numberOfEvents"); ++i) {
    if (isGun) {
      pythia.event.reset();
      pythia.event.append(2, 23, 101, 0, 0, 0, 20, 20);
      pythia.event.append(-2, 23, 0, 101, 0, 0, -20, 20);
      pythia.event[0].p(0, 0, 0, 40);
      pythia.event[0].m(40);
    } else if (i % 3 == 0) {
      if (!pythia.next())
        return 1;
      partons = pythia.event;
    } else {
      pythia.event = partons;
    }
    if (pythia.forceHadronLevel())
      hepmc.writeNextEvent(pythia);
  }
  return 0;
}
