// Noting the draws of the underlying event: multiparton interactions (MPI), and the MPI-based
// colour reconnection. lundweights/families/underlying/draws.py says what is noted.
//
// Neither class has a virtual method that shows a draw. So each gets a random number generator of
// its own, which hands on the program's numbers and looks at what each one is about to decide.

#pragma once

#include "Access.h"
#include "InteractionWords.h"

#include <functional>

namespace {

using Rates = double[51];
LUNDWEIGHTS_OPEN(PhysicsBase, Rndm *, rndmPtr)
LUNDWEIGHTS_OPEN(Pythia, PartonLevel, partonLevel)
LUNDWEIGHTS_OPEN(Pythia, StringIntPtr, stringInteractionsPtr)
LUNDWEIGHTS_OPEN(PartonLevel, MultipartonInteractions, multiMB)
LUNDWEIGHTS_OPEN(MultipartonInteractions, double, pT0)
LUNDWEIGHTS_OPEN(MultipartonInteractions, double, pT2)
LUNDWEIGHTS_OPEN(MultipartonInteractions, double, bAvg)
LUNDWEIGHTS_OPEN(MultipartonInteractions, double, dSigmaSum)
LUNDWEIGHTS_OPEN(MultipartonInteractions, double, dSigmaApprox)
LUNDWEIGHTS_OPEN(MultipartonInteractions, SigmaProcessPtr, dSigmaDtSel)
LUNDWEIGHTS_OPEN(MultipartonInteractions, Rates, sudExpPT)
LUNDWEIGHTS_OPEN(ColourReconnection, double, pT20Rec)

// Shows `look` each number that one of Pythia's objects draws, from `attach` until `detach`.
class Onlooker {
public:
  explicit Onlooker(std::function<void(double)> look) : engine(make_shared<Engine>()) {
    engine->look = look;
    own.rndmEnginePtr(engine);
  }

  void attach(PhysicsBase *object) {
    detach();
    watched = object;
    if (!watched)
      return;
    engine->source = rndmPtrOf(*watched);
    rndmPtrOf(*watched) = &own;
  }

  void detach() {
    if (watched)
      rndmPtrOf(*watched) = engine->source;
    watched = nullptr;
  }

private:
  struct Engine : RndmEngine {
    double flat() override {
      double number = source->flat();
      look(number);
      return number;
    }

    Rndm *source = nullptr;
    std::function<void(double)> look;
  };

  shared_ptr<Engine> engine;
  Rndm own;
  PhysicsBase *watched = nullptr;
};

// Whether a hook sets the impact parameter, or takes the parameters of MPI for its own.
bool usesInteractions(UserHooks *hooks) {
  if (auto several = dynamic_cast<UserHooksVector *>(hooks))
    for (const UserHooksPtr &each : several->hooks)
      if (usesInteractions(each.get()))
        return true;
  return hooks && (hooks->canSetImpactParameter() || dynamic_cast<SuppressSmallPT *>(hooks));
}

// The powers of alpha_s in the cross-section of a subprocess.
int couplingsOf(int code) {
  if (code == 201 || code == 202)
    return 1;
  if (code == 204 || (code > 210 && code < 400))
    return 0;
  bool isOniumAndParton = code > 400 && code % 100 != 41;
  return code == 203 || isOniumAndParton ? 3 : 2;
}

// The scale above which Pythia demands that a hard process has no further interaction.
double hardScale(const Event &event) {
  vector<double> sizes;
  for (int i = 5; i < event.size(); ++i)
    if (event[i].isFinal())
      sizes.push_back(event[i].m() + event[i].mT());
  std::sort(sizes.rbegin(), sizes.rend());
  double scale = 0;
  for (size_t rank = 0; rank < sizes.size(); ++rank)
    scale += sizes[rank] / max<size_t>(rank + 1, 2);
  return scale;
}

class InteractionNoter {
public:
  explicit InteractionNoter(Pythia &pythiaIn)
      : pythia(pythiaIn), mpi(multiMBOf(partonLevelOf(pythiaIn))) {}

  // At each init(), once the parton level is ready. Its findings go into settings of ours.
  void beginRun(Settings &settings, UserHooks *hooks) {
    endEvent(PhysicsBase::INIT_FAILED);
    words.clear();
    string blind = whyBlind(settings, hooks);
    sees = blind.empty();
    const Rates &rates = sudExpPTOf(mpi);
    settings.word("LundRecorder:blindToMPI", blind);
    settings.parm("LundRecorder:eCM", sees ? pythia.info.eCM() : 0);
    settings.parm("LundRecorder:meanMPI", sees ? rates[0] : 0);
    settings.pvec("LundRecorder:ratesMPI", vector<double>(rates, rates + (sees ? 51 : 0)));
    reconnection = nullptr;
    if (sees && settings.mode("ColourReconnection:mode") == 0)
      reconnection = dynamic_cast<ColourReconnection *>(
          stringInteractionsPtrOf(pythia)->getColourReconnections().get());
  }

  // The draws of an event that failed count towards the next, as those of its strings do.
  void beginEvent() {
    if (!sees)
      return;
    if (fate == WRITTEN)
      words.clear();
    else if (fate == LOST)
      dropProcess();
    fate = OPEN;
    processStart = words.size();
    last = Place();
    onInteraction.attach(&mpi);
    onReconnection.attach(reconnection);
  }

  // A complete event is lost all the same if the program never has it hadronized.
  void endEvent(PhysicsBase::Status status) {
    onInteraction.detach();
    onReconnection.detach();
    endStep(0);
    bool isLost = status == PhysicsBase::COMPLETE || status == PhysicsBase::PARTONLEVEL_FAILED ||
                  status == PhysicsBase::PARTONLEVEL_USERVETO ||
                  status == PhysicsBase::HADRONLEVEL_USERVETO;
    if (isLost && fate == OPEN)
      fate = LOST;
  }

  const Words &draws() {
    endStep(0);
    return words;
  }

  void noteWritten() { fate = WRITTEN; }

private:
  // Which hard process, which try of its parton level, and which step of that Pythia is at.
  struct Place {
    int process = 0, eventTry = 0, partonTry = 0, step = 0;
  };

  struct Trial {
    double pT2, chance;
    int kind;
  };

  string whyBlind(Settings &settings, UserHooks *hooks) {
    for (const char *name : {"ProcessLevel:all", "PartonLevel:all", "PartonLevel:MPI"})
      if (!settings.flag(name))
        return string(name) + " is off, so there are no multiparton interactions";
    for (int beam : {pythia.info.idA(), pythia.info.idB()})
      if (!pythia.particleData.isHadron(beam))
        return "only two hadron beams have the multiparton interactions that weights follow";
    if (usesInteractions(hooks))
      return "a user hook sets the impact parameter, or uses pT0 (SuppressSmallPT)";
    auto number = [&](const char *name) {
      return settings.parm(string("MultipartonInteractions:") + name);
    };
    double asked = number("pT0Ref") * pow(pythia.info.eCM() / number("ecmRef"), number("ecmPow"));
    if (abs(pT0Of(mpi) / asked - 1) > 1e-4)
      return "Pythia does not use the pT0 of the card, which it lowers if interactions are too few";
    return "";
  }

  void lookAtInteraction(double number) {
    const Info &info = pythia.info;
    Place now;
    now.process = info.getCounter(10);
    now.eventTry = info.getCounter(14);
    now.partonTry = info.getCounter(21);
    // Outside the steps, Pythia draws the impact parameter or a minimum-bias event's first pT.
    now.step = now.partonTry > 0 ? info.getCounter(22) : 0;
    bool isSameTry = now.process == last.process && now.eventTry == last.eventTry &&
                     now.partonTry == last.partonTry;
    if (!isSameTry || now.step != last.step)
      beginStep(now, isSameTry);
    // A new cross-section stands there only just before the draw that accepts or rejects it.
    double sum = dSigmaSumOf(mpi);
    if (now.step > 0 && sum != 0 && sum != lastSum) {
      nameLastTrial();
      double chance = sum / dSigmaApproxOf(mpi);
      pending.push_back({pT2Of(mpi), chance, chance >= number ? int(UNNAMED) : int(TURNED_DOWN)});
    }
    lastSum = sum;
  }

  void beginStep(const Place &now, bool isSameTry) {
    // At the first draw of a step, Pythia's pT2 is the scale that the step starts from.
    endStep(isSameTry && now.step > 0 ? pT2Of(mpi) : 0);
    if (now.process != last.process)
      dropProcess();
    if (now.step == 1)
      noteCollision(now);
    lastSum = dSigmaSumOf(mpi);
    last = now;
  }

  // Trials below the scale that the next step starts from are drawn again. They add only noise.
  void endStep(double nextPT2) {
    nameLastTrial();
    for (const Trial &trial : pending)
      if (trial.pT2 > nextPT2 * (1 - 1e-12) && trial.chance < LARGEST_CHANCE)
        note(trial.kind, trial.pT2, rounded(trial.chance / (1 - trial.chance)));
    pending.clear();
  }

  // Pythia picks an interaction's subprocess just after it has accepted it.
  void nameLastTrial() {
    if (!pending.empty() && pending.back().kind == UNNAMED)
      pending.back().kind = ACCEPTED + couplingsOf(dSigmaDtSelOf(mpi)->code());
  }

  void noteCollision(const Place &now) {
    const Info &info = pythia.info;
    double b2 = pow2(mpi.bMPI() * bAvgOf(mpi));
    offersLeft = 0;
    if (!info.isNonDiffractive())
      note(HARD_COLLISION, pow2(hardScale(pythia.event)), b2);
    else if (now.partonTry == 1) {
      // Further tries keep the impact parameter and the first interaction.
      note(SOFT_COLLISION, pow2(info.pTHat()), b2);
      note(ACCEPTED + couplingsOf(info.codeSub()), pow2(info.pTHat()), 0);
    }
  }

  // A hard process that is vetoed is lost from the cross-section, and its draws with it.
  void dropProcess() {
    if (words.size() == processStart)
      return;
    words.resize(processStart);
    note(VETOED, 0, 0);
    processStart = words.size();
  }

  // Each system, from the softest, is offered to the harder ones with colour until one takes it.
  void lookAtReconnection(double number) {
    if (offersLeft == 0) {
      endStep(0);
      system = pythia.partonSystems.sizeSys();
      countColoured();
      nextSystem();
    }
    double pT2 = pow2(pythia.partonSystems.getPTHat(system)), reach2 = pT20RecOf(*reconnection);
    bool isTaken = reach2 / (reach2 + pT2) > number;
    offersLeft -= !isTaken;
    if (isTaken || offersLeft == 0) {
      note(isTaken ? RECONNECTED : LEFT_APART, pT2, colouredBefore[system] - offersLeft);
      nextSystem();
    }
  }

  void countColoured() {
    const PartonSystems &systems = pythia.partonSystems;
    colouredBefore.assign(1, 0);
    for (int each = 0; each < systems.sizeSys(); ++each) {
      bool hasColour = false;
      for (int member = 0; member < systems.sizeOut(each) && !hasColour; ++member) {
        const Particle &parton = pythia.event[systems.getOut(each, member)];
        hasColour = parton.isFinal() && (parton.col() > 0 || parton.acol() > 0);
      }
      colouredBefore.push_back(colouredBefore.back() + hasColour);
    }
  }

  void nextSystem() {
    system = max(system - 1, 0);
    offersLeft = colouredBefore[system];
  }

  void note(int kind, double pT2, double value) {
    words.push_back(interactionWord(kind, pT2, value));
  }

  // Nearer to 1, a rejection would give a weight without bound. Such trials make about one
  // interaction in a thousand, whose rate the weights leave as it is.
  static constexpr double LARGEST_CHANCE = 0.9;
  enum { UNNAMED = -1 };

  Pythia &pythia;
  MultipartonInteractions &mpi;
  ColourReconnection *reconnection = nullptr;
  Onlooker onInteraction{[this](double number) { lookAtInteraction(number); }};
  Onlooker onReconnection{[this](double number) { lookAtReconnection(number); }};
  bool sees = false;
  enum { OPEN, LOST, WRITTEN } fate = OPEN;
  Words words;
  size_t processStart = 0;
  Place last;
  double lastSum = 0;
  vector<Trial> pending;
  // The system that is on offer, and for each system the harder ones with colour.
  int system = 0, offersLeft = 0;
  vector<int> colouredBefore;
};

} // namespace
