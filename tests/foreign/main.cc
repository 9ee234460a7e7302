// A main program that knows nothing of lundweights: main CARD EVENTS.hepmc [HABIT...]
//
// Its habits are those of real programs: "filter" writes only some events, which renumbers them;
// "hook" has a user hook; "twice" initialises again half way; "engine" brings its own random
// numbers; "leak" never destroys Pythia; and "parallel" runs under PythiaParallel.

#include "common.h"

#include "Pythia8/PythiaParallel.h"
#include "Pythia8Plugins/HepMC3.h"

struct CentralOnly : UserHooks {
  bool canVetoProcessLevel() override { return true; }
  bool doVetoProcessLevel(Event &process) override { return abs(process.back().eta()) > 1; }
};

int main(int count, char **words) {
  set<string> habits(words + 3, words + count);
  Pythia8ToHepMC hepmc(words[2]);
  if (habits.count("parallel")) {
    PythiaParallel parallel;
    if (!parallel.readFile(words[1]) || !parallel.init())
      return 1;
    parallel.run([&](Pythia *pythia) { hepmc.writeNextEvent(*pythia); });
    return 0;
  }
  auto *pythia = new Pythia();
  if (habits.count("hook"))
    pythia->setUserHooksPtr(make_shared<CentralOnly>());
  if (habits.count("engine"))
    pythia->setRndmEnginePtr(make_shared<Engine>());
  if (!pythia->readFile(words[1]) || !pythia->init())
    return 1;
  int events = pythia->mode("Main:numberOfEvents");
  for (int i = 0; i < events; ++i) {
    if (habits.count("twice") && i == events / 2) {
      pythia->readString("Random:seed = 77");
      if (!pythia->init())
        return 1;
    }
    if (pythia->next() && !(habits.count("filter") && pythia->event.size() % 3 == 0))
      hepmc.writeNextEvent(*pythia);
  }
  if (!habits.count("leak"))
    delete pythia;
  return 0;
}
