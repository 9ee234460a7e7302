// For weights of single jets: where each step of a string starts, and which draws are its own.
// docs/formats.md has the layout, and docs/jets_method.md the method.

#pragma once

#include "Access.h"
#include "Draws.h"
#include "Versions.h"

#include "Pythia8/StringFragmentation.h"

namespace {

LUNDWEIGHTS_OPEN(StringFragmentation, StringEnd, posEnd)
LUNDWEIGHTS_OPEN(StringFragmentation, StringEnd, negEnd)
LUNDWEIGHTS_OPEN(StringFragmentation, StringSystem, system)
LUNDWEIGHTS_OPEN(StringFragmentation, StringSystem, systemMin)
LUNDWEIGHTS_OPEN(StringFragmentation, StringSystem, systemMid)
LUNDWEIGHTS_OPEN(StringFragmentation, RotBstMatrix, MfromJRF)
LUNDWEIGHTS_OPEN(StringFragmentation, vector<int>, iParton)
LUNDWEIGHTS_OPEN(StringFragmentation, Event, hadrons)

// One word of a record. A `boost` of 0 stands for no vertex.
struct Step {
  static Step of(uint64_t word) {
    Step step;
    std::memcpy(&step, &word, sizeof word);
    return step;
  }

  uint64_t word() const {
    uint64_t result;
    std::memcpy(&result, this, sizeof result);
    return result;
  }

  int8_t rapidity;
  uint8_t phi, boost, isKept, zDraws, pTDraws, calls, unused;
};
static_assert(sizeof(Step) == sizeof(uint64_t), "A step is one word.");

inline void discard(uint64_t &word) {
  Step step = Step::of(word);
  step.isKept = false;
  word = step.word();
}

class StepNoter {
public:
  explicit StepNoter(Draws &drawsIn) : draws(drawsIn) {}

  // With no `stringsIn`, nothing is noted.
  void follow(StringFragmentation *stringsIn) { strings = stringsIn; }

  void beginString() {
    undecided.clear();
    start = draws.sizes();
    present = withoutVertex();
    presentEnd = nullptr;
  }

  // A step begins with a pick beside a string end's own flavour. All that places it is known by
  // then, which makes the product over the steps near a jet a ratio of densities.
  void beforePick(const FlavContainer &old) {
    if (!strings)
      return;
    const StringEnd *end = nullptr;
    for (const StringEnd *each : {&posEndOf(*strings), &negEndOf(*strings)})
      if (&old == &each->flavOld)
        end = each;
    // Pythia picks again until the flavours make a hadron. Only then does it draw pT or z.
    if (end == presentEnd && LUNDWEIGHTS_SEES_PT && draws.pT.size() == start.pT)
      return;
    close();
    presentEnd = end;
    present = withoutVertex();
    if (end)
      beginStep(*end);
  }

  void endString() {
    if (strings)
      close();
  }

private:
  // In the order in which Pythia fragments them.
  enum Piece { FIRST_LEG, SECOND_LEG, STRING };

  // A step of a try that may yet be kept, and how many hadrons its string had before it.
  struct Undecided {
    size_t index;
    int hadrons;
    Piece piece;
  };

  static Step withoutVertex() { return {0, 0, 0, true, 0, 0, 0, 0}; }

  void beginStep(const StringEnd &end) {
    Piece piece = presentPiece();
    const StringSystem &system = piece == STRING      ? systemOf(*strings)
                                 : piece == FIRST_LEG ? systemMinOf(*strings)
                                                      : systemMidOf(*strings);
    Vec4 vertex = lastBreak(end, system);
    if (piece != STRING)
      vertex.rotbst(MfromJRFOf(*strings));
    place(vertex);
    // Pythia throws a try away by taking its hadrons back. The last step of a leg makes none.
    int hadrons = hadronsOf(*strings).size();
    while (!undecided.empty()) {
      const Undecided &last = undecided.back();
      if (last.hadrons < hadrons || (last.hadrons == hadrons && last.piece < piece))
        break;
      discard(draws.steps[last.index]);
      undecided.pop_back();
    }
    undecided.push_back({draws.steps.size(), hadrons, piece});
  }

  // A junction's list of partons starts with a negative mark until its first two legs are done.
  // On those only the positive end moves, so the negative one still tells which leg it is.
  Piece presentPiece() const {
    if (iPartonOf(*strings).front() >= 0)
      return STRING;
    const StringEnd &still = negEndOf(*strings);
    const StringSystem &first = systemMinOf(*strings);
    bool isFirst = still.iMax == first.iMax && still.colOld == first.regionLowNeg(0).colPos;
    return isFirst ? FIRST_LEG : SECOND_LEG;
  }

  // The point in space-time of an end's last break, times the string tension.
  static Vec4 lastBreak(const StringEnd &end, const StringSystem &system) {
    Vec4 vertex = end.xPosOld * system.regionLowPos(end.iPosOld).pPos;
    vertex += end.xNegOld * system.regionLowNeg(end.iNegOld).pNeg;
    for (int gluon = end.iPosOld + 1; gluon + end.iNegOld <= system.iMax; ++gluon)
      vertex += system.regionLowPos(gluon).pPos;
    return vertex;
  }

  // The scales are those of lundweights/events/jets.py.
  void place(const Vec4 &vertex) {
    const double softest = 0.5;
    double gamma = max(vertex.m2Calc(), 0.) + softest;
    double rapidity = asinh(vertex.pz() / sqrt(vertex.pT2() + gamma));
    double boost = asinh(vertex.pT() / sqrt(gamma));
    if (!std::isfinite(rapidity + boost))
      return;
    present.rapidity = max(-127L, min(127L, std::lround(16 * rapidity)));
    present.phi = std::lround(128 / M_PI * vertex.phi()) & 255;
    present.boost = min(255L, 1 + std::lround(24 * boost));
  }

  // Gives the present step the draws since its start. One with very many becomes several.
  void close() {
    const size_t most = 200;
    size_t z = (draws.z.size() - start.z) / 3, pT = (draws.pT.size() - start.pT) / 2;
    size_t calls = draws.flavour.size() - start.flavour;
    while (z + pT + calls > 0) {
      z -= present.zDraws = min(z, most);
      pT -= present.pTDraws = min(pT, most);
      calls -= present.calls = min(calls, most);
      draws.steps.push_back(present.word());
    }
    start = draws.sizes();
  }

  Draws &draws;
  StringFragmentation *strings = nullptr;
  Draws::Sizes start{};
  Step present = withoutVertex();
  const StringEnd *presentEnd = nullptr;
  vector<Undecided> undecided;
};

} // namespace
