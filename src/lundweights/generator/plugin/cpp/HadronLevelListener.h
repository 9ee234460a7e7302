// Learning when the hadron level ends, which forceHadronLevel() tells to no fragmentation model.

#pragma once

#include "Access.h"

#include <functional>

namespace {

// It stands between Pythia's HadronLevel and the program's hooks, and passes on all three calls
// that go that way. The rest of Pythia never sees it.
class HadronLevelListener : public UserHooks {
public:
  enum Outcome { ACCEPTED, REJECTED, VETOED };

  void attach(Pythia &pythia) {
    UserHooksPtr &place = userHooksPtrOf(hadronLevelOf(pythia));
    if (place.get() == this)
      return;
    programHooks = place;
    // This pointer owns nothing, since the listener is a part of the plugin.
    place = UserHooksPtr(UserHooksPtr(), this);
  }

  bool canVetoAfterHadronization() override {
    return programHooks && programHooks->canVetoAfterHadronization();
  }

  bool doVetoAfterHadronization(const Event &event) override {
    bool vetoes = programHooks->doVetoAfterHadronization(event);
    if (vetoes)
      onEnd(VETOED);
    return vetoes;
  }

  bool onEndHadronLevel(HadronLevel &level, Event &event) override {
    bool accepts = !programHooks || programHooks->onEndHadronLevel(level, event);
    onEnd(accepts ? ACCEPTED : REJECTED);
    return accepts;
  }

  std::function<void(Outcome)> onEnd;

private:
  UserHooksPtr programHooks;
};

} // namespace
