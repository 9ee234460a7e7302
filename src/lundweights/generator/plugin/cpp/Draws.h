// The draws of an event.

#pragma once

#include "Words.h"

namespace {

// Each kind in order, in the layout of a record.
struct Draws {
  struct Sizes {
    size_t z, pT, trials, flavour, steps, partons;
  };

  Sizes sizes() const {
    return {z.size(), pT.size(), trials.size(), flavour.size(), steps.size(), partons.size()};
  }

  void resize(const Sizes &to) {
    z.resize(to.z);
    pT.resize(to.pT);
    trials.resize(to.trials);
    flavour.resize(to.flavour);
    steps.resize(to.steps);
    partons.resize(to.partons);
  }

  Words z, pT, trials, flavour, steps;
  // The partons of the first try to hadronize, on which none of these draws has had any effect.
  Words partons;
};

} // namespace
