// LundRecorder: Pythia's string fragmentation, with a record of every draw for lundweights.
//
//   Init:plugins = {DIR/libLundWeights.so::LundRecorder}
//   LundRecorder:file = run.record
//
// It changes no event, and computes no weight. docs/formats.md describes the record.
//
// It is a fragmentation model and not a user hook, because Pythia lets a plugin hook replace the
// hooks of the main program.

#include "EventSummary.h"
#include "RecordFile.h"
#include "RunDescription.h"
#include "Selectors.h"
#include "Versions.h"

namespace {

// Our model would take the place of these, and so change the events.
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

class LundRecorder : public LundFragmentation {
public:
  // Pythia switches deriveLundPars off once it has acted, which is before init() is called here.
  LundRecorder(Pythia *pythiaIn, Settings *settings, Logger *)
      : pythia(pythiaIn), derives(derivesLundParameters(*settings)) {
    checkModels(*settings);
  }

  ~LundRecorder() override {
    if (file)
      file->close();
  }

  bool init(StringFlav *, StringPT *, StringZ *, FragModPtr modifier) override {
    checkModels(*settingsPtr);
    string path = word("LundRecorder:file");
    if (path.empty())
      fail("name the file to write with LundRecorder:file.");
    if (mode("Parallelism:index") >= 0)
      path += "." + std::to_string(mode("Parallelism:index"));
    if (file && file->path != path)
      file->close();
    if (!file || file->path != path)
      file = openFiles.create(path);
    writeRun();
    draws.clear();
    vetoed = failed = 0;
    registerSubObject(flavour);
    registerSubObject(pT);
    registerSubObject(z);
    flavour.init();
    pT.init();
    return initialise(z) && LundFragmentation::init(&flavour, &pT, &z, modifier);
  }

  bool fragment(int iSub, ColConfig &strings, Event &event, bool isDiff, bool recoil) override {
    if (iSub < 0)
      return true;
    size_t before = draws.trials.size();
    bool done = LundFragmentation::fragment(iSub, strings, event, isDiff, recoil);
    // A ministring tries until it accepts, which takes the sign away.
    if (draws.trials.size() > before)
      draws.trials.back() ^= bits(-0.);
    draws.flavour.push_back(0);
    strayed = strayed || !inEvent;
    return done;
  }

protected:
  void onBeginEvent() override { inEvent = true; }

  // The draws of an event that fails count towards the next good one. One that a hook vetoes is
  // lost from the cross-section, and its draws with it.
  void onEndEvent(Status status) override {
    inEvent = false;
    failed += status == OTHER_UNPHYSICAL;
    if (status == HADRONLEVEL_USERVETO) {
      ++vetoed;
      draws.clear();
    }
    if (status != COMPLETE)
      return;
    Census census(pythia->event);
    head = {both(draws.z.size() / 3, draws.pT.size() / 2),
            both(draws.trials.size(), draws.flavour.size()),
            bits(infoPtr->weightValueByIndex(0)),
            bits(census.sumPT),
            bits(census.sumPx),
            bits(census.sumPy),
            both(census.hadrons, census.strings),
            both(census.ministring, census.junction),
            both(census.decays, strayed),
            both(vetoed, failed)};
    Mark(pythia->event).appendTo(head);
    file->write(EVENT, {&head, &draws.z, &draws.pT, &draws.trials, &draws.flavour});
    draws.clear();
    vetoed = failed = 0;
  }

  void onStat() override {
    if (file)
      file->flush();
  }

private:
  void writeRun() {
    UserHooksPtr hooks = infoPtr->userHooksPtr;
    bool touched = hooks && (hooks->canChangeFragPar() || hooks->canVetoFragmentation());
    Words words = describeRun(settingsPtr, particleDataPtr, derives, touched);
    file->write(RUN, {&words});
  }

  Pythia *pythia;
  int derives;
  bool inEvent = false, strayed = false;
  // The events that were lost since the last good one.
  uint32_t vetoed = 0, failed = 0;
  shared_ptr<RecordFile> file;
  Words head;
  Draws draws;
  NotingFlavour flavour{draws};
  NotingPT pT{draws};
  NotingZ z{draws};
};

void registerSettings(Settings *settings) { settings->addWord("LundRecorder:file", ""); }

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
