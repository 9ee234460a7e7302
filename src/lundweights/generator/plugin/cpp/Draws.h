// The draws of an event.

#pragma once

#include "Words.h"

namespace {

// Each kind in order, in the layout of a record.
struct Draws {
  struct Sizes {
    size_t z, pT, trials, flavour, steps;
  };

  Sizes sizes() const { return {z.size(), pT.size(), trials.size(), flavour.size(), steps.size()}; }

  void resize(const Sizes &to) {
    z.resize(to.z);
    pT.resize(to.pT);
    trials.resize(to.trials);
    flavour.resize(to.flavour);
    steps.resize(to.steps);
  }

  Words z, pT, trials, flavour, steps;
};

} // namespace
