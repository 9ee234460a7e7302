// LundRecorder: Pythia's string fragmentation, with lundweights' weights or a record of the draws.
//
//   Init:plugins += {DIR/libLundWeights.so::LundRecorder}
//   LundRecorder:table = DIR/weights.table
//   LundRecorder:file = run.record
//
// It changes no event, and needs only one of the last two lines. See docs/plugin.md.
//
// It is a fragmentation model and not a user hook, because Pythia lets a plugin hook replace the
// hooks of the main program.

#include "Carrying.h"
#include "EventDraws.h"
#include "HadronLevelListener.h"
#include "Handover.h"
#include "Interactions.h"
#include "Partons.h"
#include "Recording.h"
#include "Refusals.h"

namespace {

// How often forceHadronLevel() tries before it gives an event up.
constexpr int FORCED_TRIES = 10;

class LundRecorder : public LundFragmentation {
public:
  // Pythia switches deriveLundPars off once it has acted, which is before init() is called here.
  LundRecorder(Pythia *pythiaIn, Settings *settings, Logger *)
      : pythia(*pythiaIn), derives(derivesLundParameters(*settings)) {
    checkModels(*settings);
    checkOtherPlugins(*settings);
    checkProgramModels(pythia, typeid(*this));
    listener.onEnd = [this](HadronLevelListener::Outcome outcome) { endHadronLevel(outcome); };
  }

  bool init(StringFlav *, StringPT *, StringZ *, FragModPtr modifier) override {
    checkModels(*settingsPtr);
    checkProgramModels(pythia, typeid(*this));
    string path = word("LundRecorder:file"), table = word("LundRecorder:table");
    if (path.empty() && table.empty())
      fail("name a table of weights with LundRecorder:table, or a record with LundRecorder:file.");
    bool hasDirections = flag("LundRecorder:directions");
    if (hasDirections && path.empty())
      fail("LundRecorder:directions go into a record. Name one with LundRecorder:file.");
    steps.follow(hasDirections ? stringFragPtr : nullptr);
    interactions.beginRun(*settingsPtr, infoPtr->userHooksPtr.get());
    carrying.beginRun(*infoPtr, table, derives);
    if (!path.empty() && mode("Parallelism:index") >= 0)
      path += "." + std::to_string(mode("Parallelism:index"));
    bool touched = hooksTouchFragmentation(*infoPtr);
    recording.beginRun(path, describeRun(settingsPtr, particleDataPtr, derives, touched));
    handover.beginRun(path);
    nextHadronizes = flag("HadronLevel:all");
    nextForces = !flag("ProcessLevel:all");
    current.drop();
    isOpen = false;
    registerSubObject(flavour);
    registerSubObject(pT);
    registerSubObject(z);
    flavour.init();
    pT.init();
    return initialise(z) && LundFragmentation::init(&flavour, &pT, &z, modifier);
  }

  // Each round of hadronization starts with a call for the string -1.
  bool fragment(int iSub, ColConfig &strings, Event &event, bool isDiff, bool recoil) override {
    if (iSub < 0) {
      listener.attach(pythia);
      beginHadronLevel();
      if (recording.isOn() && current.draws.partons.empty())
        notePartons(pythia.process, strings, event, current.draws.partons);
      return true;
    }
    Draws &draws = current.draws;
    Draws::Sizes before = draws.sizes();
    steps.beginString();
    bool done = LundFragmentation::fragment(iSub, strings, event, isDiff, recoil);
    // A ministring tries until it accepts, which takes the sign away.
    if (draws.trials.size() > before.trials)
      draws.trials.back() ^= bits(-0.);
    draws.flavour.push_back(0);
    steps.endString();
    if (done)
      current.endString(event, before.steps);
    else
      endHadronLevel(HadronLevelListener::REJECTED);
    return done;
  }

protected:
  void onBeginEvent() override {
    inNext = true;
    interactions.beginEvent();
  }

  // An event that a hook vetoes is lost from the cross-section, and its draws with it. But
  // forceHadronLevel() reports the veto and then returns the event as a good one.
  void onEndEvent(Status status) override {
    bool isForced = !inNext || nextForces;
    interactions.endEvent(status);
    if (status == HADRONLEVEL_USERVETO && isForced)
      return;
    inNext = false;
    recording.failed += status == OTHER_UNPHYSICAL || status == HADRONLEVEL_FAILED;
    if (status == HADRONLEVEL_USERVETO) {
      ++recording.vetoed;
      current.drop();
    }
    if (status == COMPLETE && nextHadronizes) {
      // Merging completes some events without hadronizing them.
      beginHadronLevel();
      finishEvent();
    }
    isOpen = false;
  }

  void onStat() override { recording.flush(); }

private:
  void beginHadronLevel() {
    if (isOpen)
      return;
    isOpen = true;
    goesOn = current.begin(pythia.event);
    if (!goesOn && (!inNext || nextForces))
      warnOfUnknownHadrons();
  }

  // The weights must be there before next() sums them, and before any other onEndEvent() runs. But
  // within next() an event may yet fail, so only onEndEvent() finishes it.
  void endHadronLevel(HadronLevelListener::Outcome outcome) {
    if (outcome != HadronLevelListener::REJECTED)
      carrying.set(current.draws, interactions.draws());
    if (inNext)
      return;
    if (outcome != HadronLevelListener::REJECTED)
      finishEvent();
    else if (++failedTries % FORCED_TRIES == 0)
      ++recording.failed;
  }

  void finishEvent() {
    current.finish(pythia.event);
    recording.write(pythia, current.draws, interactions.draws(), goesOn);
    interactions.noteWritten();
    isOpen = false;
    failedTries = 0;
  }

  void warnOfUnknownHadrons() {
    for (int i = 0; i < pythia.event.size() && !hasWarned; ++i) {
      int status = pythia.event[i].statusAbs();
      hasWarned = status > 80 && status < 90;
      if (hasWarned)
        cerr << "LundRecorder: warning: an event came with hadrons from strings that are not "
                "those of the last one. Its weights cover only the strings that fragment now."
             << endl;
    }
  }

  Pythia &pythia;
  const int derives;
  // Whether next() hadronizes at all, and whether it does so through forceHadronLevel().
  bool nextHadronizes = true, nextForces = false;
  // Whether next() is running, an event's hadronization has begun, and it goes on from the last.
  bool inNext = false, isOpen = false, goesOn = false;
  bool hasWarned = false;
  int failedTries = 0;
  EventDraws current;
  StepNoter steps{current.draws};
  NotingFlavour flavour{current.draws, steps};
  NotingPT pT{current.draws};
  NotingZ z{current.draws};
  InteractionNoter interactions{pythia};
  HadronLevelListener listener;
  Carrying carrying;
  Recording recording;
  Handover handover{pythia};
};

void registerSettings(Settings *settings) {
  settings->addWord("LundRecorder:file", "");
  settings->addWord("LundRecorder:table", "");
  settings->addFlag("LundRecorder:groups", false);
  settings->addFlag("LundRecorder:directions", false);
  // The plugin sets these itself, from what Pythia found as it initialised the interactions.
  settings->addWord("LundRecorder:blindToMPI", "");
  settings->addParm("LundRecorder:eCM", 0, false, false, 0, 0);
  settings->addParm("LundRecorder:meanMPI", 0, false, false, 0, 0);
  settings->addPVec("LundRecorder:ratesMPI", {}, false, false, 0, 0);
}

} // namespace

// For a program that reads its records while it runs. It returns errno, or 0.
extern "C" int lundweights_flush() {
  try {
    openFiles.each(&RecordFile::flush);
    return 0;
  } catch (const std::runtime_error &) {
    return errno != 0 ? errno : EIO;
  }
}

PYTHIA8_PLUGIN_CLASS(FragmentationModel, LundRecorder, true, true, false)
PYTHIA8_PLUGIN_SETTINGS(registerSettings)
#ifdef PYTHIA8_PLUGIN_PARALLEL
PYTHIA8_PLUGIN_PARALLEL(true)
#endif
PYTHIA8_PLUGIN_VERSIONS(PYTHIA_VERSION_INTEGER)
