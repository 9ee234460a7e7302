// Which draws belong to the present event.

#pragma once

#include "Selectors.h"

namespace {

// The draws of tries and events that fail count towards the next good event. Those of a finished
// event are kept until the next begins, as a program may hand the same one back to Pythia, to
// hadronize what later decays have left.
class EventDraws {
public:
  // A string is done, and its hadrons end the event.
  void endString(const Event &event, size_t firstStep) {
    const Particle &last = event.back();
    strings.push_back({event.size() - 1, last.id(), last.p(), firstStep, draws.sizes()});
  }

  // Only the strings that are in the event have kept tries.
  void finish(const Event &event) {
    isFinished = true;
    size_t step = 0;
    for (const StringEnding &each : strings) {
      if (draws.steps.empty() || !each.isIn(event))
        continue;
      for (; step < each.firstStep; ++step)
        discard(draws.steps[step]);
      step = each.sizes.steps;
    }
    for (; step < draws.steps.size(); ++step)
      discard(draws.steps[step]);
  }

  // Pythia takes up an event. This returns whether that goes on from the finished one.
  bool begin(const Event &event) {
    if (!isFinished)
      return false;
    isFinished = false;
    while (!strings.empty() && !strings.back().isIn(event))
      strings.pop_back();
    draws.resize(strings.empty() ? Draws::Sizes() : strings.back().sizes);
    return !strings.empty();
  }

  void drop() {
    isFinished = false;
    strings.clear();
    draws.resize(Draws::Sizes());
  }

  Draws draws;

private:
  // A string's last hadron, and how many words had been noted by then.
  struct StringEnding {
    bool isIn(const Event &event) const {
      if (index >= event.size())
        return false;
      return event[index].id() == id && event[index].px() == p.px() && event[index].py() == p.py();
    }

    int index, id;
    Vec4 p;
    size_t firstStep;
    Draws::Sizes sizes;
  };

  vector<StringEnding> strings;
  bool isFinished = false;
};

} // namespace
