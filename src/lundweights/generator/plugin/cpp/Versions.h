// How the versions of Pythia differ for the plugin. See also lundweights/weights/versions.py.

#pragma once

#include "Pythia8/Plugins.h"
#include "Pythia8/Pythia.h"

#if PYTHIA_VERSION_INTEGER < 8313 || PYTHIA_VERSION_INTEGER > 8318
#error "LundRecorder knows how Pythia 8.313 to 8.318 fragment, and no other version."
#endif

// Before 8.316 the methods of StringPT are not virtual, so its draws cannot be noted.
#define LUNDWEIGHTS_SEES_PT (PYTHIA_VERSION_INTEGER >= 8316)

namespace {

using namespace Pythia8;

bool initialise(StringZ &z) {
#if PYTHIA_VERSION_INTEGER >= 8315
  return z.init();
#else
  z.init();
  return true;
#endif
}

// A flag, mode or parm as a number, or `absent` if this version has no such setting.
double numberOf(Settings &settings, const string &name, double absent = 0) {
  if (settings.isFlag(name))
    return settings.flag(name);
  if (settings.isMode(name))
    return settings.mode(name);
  return settings.isParm(name) ? settings.parm(name) : absent;
}

// StringZ:deriveLundPars, of which 8.313 has only the first level, under another name.
int derivesLundParameters(Settings &settings) {
  return numberOf(settings, "StringZ:deriveLundPars") + numberOf(settings, "StringZ:deriveBLund");
}

} // namespace
