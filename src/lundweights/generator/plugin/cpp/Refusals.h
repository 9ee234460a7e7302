// The runs whose events the plugin would change, as it takes the place of Pythia's own models.

#pragma once

#include "Access.h"
#include "Failure.h"
#include "Versions.h"

namespace {

void checkModels(Settings &settings) {
  bool ions = settings.mode("HeavyIon:mode") == 2;
  for (const char *beam : {"Beams:idA", "Beams:idB"})
    ions = ions || abs(settings.mode(beam)) / 100000000 == 10;
  if (ions)
    fail("heavy ions (Beams:idA, Beams:idB, HeavyIon:mode) cannot be recorded.");
  if (numberOf(settings, "Fragmentation:model") != 0)
    fail("only Fragmentation:model = 0 can be recorded.");
  for (const char *name : {"HiddenValley:fragment", "RHadrons:allow"})
    if (settings.flag(name))
      fail(string(name) + " = on cannot be recorded.");
}

// Of two plugins that are fragmentation models, Pythia keeps the last and says nothing.
void checkOtherPlugins(Settings &settings) {
  for (const string &entry : settings.wvec("Init:plugins")) {
    size_t colons = entry.find("::");
    if (colons == string::npos)
      continue;
    string rest = entry.substr(colons + 2), name = rest.substr(0, rest.find("::"));
    if (name != "LundRecorder" &&
        type_plugin(entry.substr(0, colons), name) == typeid(FragmentationModel).name())
      fail("Init:plugins has another fragmentation model, " + name +
           ". Only one can run, and weights need Pythia's own. Remove one of the two.");
  }
}

// `ours` is the plugin's class.
void checkProgramModels(Pythia &pythia, const std::type_info &ours) {
  for (const FragmentationModelPtr &pointer : fragPtrsOf(pythia)) {
    const FragmentationModel &model = *pointer;
    const std::type_info &type = typeid(model);
    if (type != ours && type != typeid(LundFragmentation) && type != typeid(RHadrons) &&
        type != typeid(HiddenValleyFragmentation))
      fail("the program has a fragmentation model of its own, " + demangle(type.name()) +
           ". Weights need Pythia's. Remove one of the two.");
  }
}

bool hooksTouchFragmentation(const Info &info) {
  UserHooksPtr hooks = info.userHooksPtr;
  return hooks && (hooks->canChangeFragPar() || hooks->canVetoFragmentation());
}

} // namespace
