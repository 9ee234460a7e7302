// Keeping the weights of a table among Pythia's own, if LundRecorder:table names one.

#pragma once

#include "Evaluator.h"
#include "Refusals.h"

namespace {

// Programs take weights from Pythia in three ways:
//
//   weightNameVector()   HepMC. It hides or prefixes those of fragmentation, by two settings.
//   weightLabel(i)       CMSSW. It has those of the shower and of fragmentation.
//   getGroupName(i)      Athena. It has their groups, and passes over the first.
//
// So ours are weights of fragmentation. Where the first way would not show their plain names, they
// are weights of user hooks as well. Groups are made only on request, as they repeat each weight.
class Carrying {
public:
  // At each init(), after Pythia has emptied its containers. `derives` is as in `describeRun`.
  void beginRun(Info &infoIn, const string &path, int derives) {
    info = &infoIn;
    slots.clear();
    vector<string> earlier = table.names;
    table = path.empty() ? Table() : TableReader(path).read();
    // Pythia sizes its sums of weights only once.
    if (hasRun && table.names != earlier)
      fail("a further init() must keep the names of the weights in LundRecorder:table.");
    hasRun = true;
    if (path.empty())
      return;
    checkRequirements(derives);
    book();
    checkNames();
    hasCheckedEvent = false;
  }

  void set(const Draws &draws, const Words &interactions) {
    if (slots.empty())
      return;
    // An LHE file's names come with its first event.
    if (!hasCheckedEvent)
      checkNames();
    hasCheckedEvent = true;
    const vector<double> &factors = evaluator.factorsOf(draws, interactions);
    for (const Slots &each : slots) {
      if (each.container->getWeightsName(each.first) != each.firstName)
        fail("the program has removed our weights from Pythia's, or moved them.");
      for (size_t i = 0; i < factors.size(); ++i)
        each.container->setValueByIndex(each.first + i, factors[i]);
    }
  }

private:
  // Where in a container our weights are.
  struct Slots {
    WeightsBase *container;
    int first;
    string firstName;
  };

  double valueOf(const Requirement &needed, int derives) const {
    if (needed.setting == "StringZ:deriveLundPars")
      return derives;
    if (isdigit(uint8_t(needed.setting[0])))
      return info->particleDataPtr->m0(atoi(needed.setting.c_str()));
    return numberOf(*info->settingsPtr, needed.setting, needed.ifAbsent);
  }

  void checkRequirements(int derives) const {
    ostringstream faults;
    faults << std::setprecision(12);
    for (const Requirement &needed : table.requirements) {
      double value = valueOf(needed, derives), rounding = 1e-11 * abs(value);
      if (value + rounding >= needed.low && value - rounding <= needed.high)
        continue;
      faults << "\n  " << needed.setting << " = ";
      if (info->settingsPtr->isFlag(needed.setting))
        faults << (value ? "on" : "off");
      else
        faults << value;
      faults << ": " << needed.reason;
    }
    if (hooksTouchFragmentation(*info))
      faults << "\n  a user hook changes or vetoes the fragmentation (canChangeFragPar, "
                "canVetoFragmentation): weights would be wrong.";
    string blind = info->settingsPtr->word("LundRecorder:blindToMPI");
    if (table.interactions.rank > 0 && !blind.empty())
      faults << "\n  weights of the underlying event would be wrong: " << blind << ".";
    if (!faults.str().empty())
      fail(table.path + " does not fit this run." + faults.str() +
           "\nFor this run's own baseline, write a short record with LundRecorder:file and no "
           "table, and give it to `lundweights plugin --record`.");
  }

  void book() {
    Settings &settings = *info->settingsPtr;
    WeightsFragmentation &fragmentation = info->weightContainerPtr->weightsFragmentation;
    bool asGroups = settings.flag("LundRecorder:groups");
    bookIn(fragmentation, asGroups ? "AUX_" : "");
    if (asGroups)
      bookGroups(fragmentation);
    // Before 8.315 the prefix is always AUX_.
    bool isPrefixed = !settings.isWord("Weights:prefix") || settings.word("Weights:prefix") != "";
    if (isPrefixed || settings.flag("Weights:suppressAUX"))
      bookIn(info->weightContainerPtr->weightsUserHooks, "");
  }

  void bookIn(WeightsBase &container, const string &prefix) {
    int first = container.getWeightsSize();
    for (const string &name : table.names) {
      if (container.findIndexOfName(prefix + name) >= 0)
        refuseName(name);
      container.bookWeight(prefix + name);
    }
    slots.push_back({&container, first, prefix + table.names[0]});
  }

  void bookGroups(WeightsFragmentation &fragmentation) {
    if (info->nWeightGroups() == 0) {
      fragmentation.externalGroupNames.push_back("AUX_Baseline");
      fragmentation.externalMap.push_back({});
    }
    for (size_t i = 0; i < table.names.size(); ++i) {
      fragmentation.externalGroupNames.push_back(table.names[i]);
      fragmentation.externalMap.push_back({slots[0].first + int(i)});
    }
  }

  void checkNames() const {
    map<string, int> uses;
    for (const string &name : info->weightNameVector())
      ++uses[toLower(name)];
    for (const string &name : table.names)
      if (uses[toLower(name)] > 1)
        refuseName(name);
  }

  [[noreturn]] void refuseName(const string &name) const {
    fail("this run has a weight " + name + " already. Give the one in " + table.path +
         " another name.");
  }

  Info *info = nullptr;
  Table table;
  Evaluator evaluator{table};
  vector<Slots> slots;
  bool hasRun = false, hasCheckedEvent = false;
};

} // namespace
