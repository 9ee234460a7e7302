// Plugins of the kinds that users have beside ours.

#include "Pythia8/Plugins.h"
#include "Pythia8/Pythia.h"
using namespace Pythia8;
struct Central : UserHooks {
  Central(Pythia *, Settings *, Logger *) {}
  bool canVetoProcessLevel() override { return true; }
  bool doVetoProcessLevel(Event &e) override { return abs(e.back().eta()) > parm("Central:eta"); }
};
struct Vetoing : UserHooks {
  Vetoing(Pythia *, Settings *, Logger *) {}
  bool canVetoFragmentation() override { return true; }
};
struct NeedsLambda : UserHooks {
  NeedsLambda(Pythia *, Settings *, Logger *) {}
  bool canVetoAfterHadronization() override { return true; }
  bool doVetoAfterHadronization(const Event &e) override {
    for (int i = 0; i < e.size(); ++i)
      if (e[i].idAbs() == 3122)
        return false;
    return true;
  }
};
struct Model : LundFragmentation {
  Model(Pythia *, Settings *, Logger *) {}
};
struct Replacing : UserHooks {
  Replacing(Pythia *pythiaIn, Settings *, Logger *) : pythia(pythiaIn) {}
  bool initAfterBeams() override {
    return pythia->setFragmentationPtr(make_shared<LundFragmentation>());
  }
  Pythia *pythia;
};
void settings(Settings *s) { s->addParm("Central:eta", 9., false, false, 0., 0.); }
PYTHIA8_PLUGIN_CLASS(UserHooks, Central, false, false, false)
PYTHIA8_PLUGIN_CLASS(UserHooks, Vetoing, false, false, false)
PYTHIA8_PLUGIN_CLASS(UserHooks, NeedsLambda, false, false, false)
PYTHIA8_PLUGIN_CLASS(UserHooks, Replacing, true, false, false)
PYTHIA8_PLUGIN_CLASS(FragmentationModel, Model, false, false, false)
PYTHIA8_PLUGIN_SETTINGS(settings)
PYTHIA8_PLUGIN_VERSIONS(PYTHIA_VERSION_INTEGER)
