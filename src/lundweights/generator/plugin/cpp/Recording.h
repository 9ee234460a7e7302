// Writing the runs and events of one Pythia to a record, if LundRecorder:file names one.

#pragma once

#include "EventSummary.h"
#include "RecordFile.h"
#include "RunDescription.h"
#include "Selectors.h"

namespace {

class Recording {
public:
  ~Recording() { close(); }

  // At each init(). `path` may be empty.
  void beginRun(const string &path, const Words &description) {
    if (path != wanted) {
      close();
      if (!path.empty())
        file = openFiles.create(path);
      wanted = path;
    }
    if (file)
      file->write(RUN, {&description});
    vetoed = failed = 0;
  }

  // An event that `goesOn` from the last is written again only if it has changed.
  void write(Pythia &pythia, const Draws &draws, const Words &interactions, bool goesOn) {
    if (!file || (goesOn && pythia.event.size() == lastSize))
      return;
    lastSize = pythia.event.size();
    Census census(pythia.event);
    head = {both(draws.z.size() / 3, draws.pT.size() / 2),
            both(draws.trials.size(), draws.flavour.size()),
            bits(pythia.info.weightContainerPtr->collectWeightNominal()),
            bits(census.sumPT),
            bits(census.sumPx),
            bits(census.sumPy),
            both(census.hadrons, census.strings),
            both(census.ministring, census.junction),
            both(census.decays, seedOf(pythia.rndm)),
            both(vetoed, failed)};
    Mark(pythia.event).appendTo(head);
    head.push_back(both(interactions.size(), draws.partons.size() / 2));
    head.push_back(bits(PICOBARN * pythia.info.sigmaGen()));
    head.push_back(bits(PICOBARN * pythia.info.sigmaErr()));
    file->write(EVENT, {&head, &draws.z, &draws.pT, &draws.trials, &draws.flavour, &interactions,
                        &draws.partons, &draws.steps});
    vetoed = failed = 0;
  }

  bool isOn() const { return bool(file); }

  void flush() {
    if (file)
      file->flush();
  }

  // The events that were lost since the last good one.
  uint32_t vetoed = 0, failed = 0;

private:
  // In a millibarn.
  static constexpr double PICOBARN = 1e9;

  // The seed that is in use, whoever set it. It is 0 if the program has an engine of its own.
  static uint32_t seedOf(const Rndm &random) {
    RndmState state = random.getState();
    return state.sequence > 0 ? state.seed : 0;
  }

  void close() {
    if (file)
      file->close();
    file.reset();
  }

  string wanted;
  shared_ptr<RecordFile> file;
  Words head;
  int lastSize = 0;
};

} // namespace
