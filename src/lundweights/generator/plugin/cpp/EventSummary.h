// What a record keeps of the particles of an event.

#pragma once

#include "Words.h"

#include "Pythia8/Pythia.h"

namespace {

using namespace Pythia8;

// What is left of an event after a boost: counts of its PDG codes, as in lundweights/marks.py.
class Mark {
public:
  explicit Mark(const Event &event) {
    for (int i = 1; i < event.size(); ++i) {
      const Particle &p = event[i];
      int bucket = uint32_t(p.id()) * 0x9e4ab0abu >> 27;
      int mother = p.mother2() > 0 && p.mother2() < p.mother1() ? p.mother2() : p.mother1();
      if (p.idAbs() > 100 && !isParton(p) && isParton(event[mother]))
        add(bucket);
      if (p.isFinal())
        add(32 + bucket);
    }
  }

  void appendTo(Words &words) const {
    words.resize(words.size() + sizeof counts / 8);
    std::memcpy(&*(words.end() - sizeof counts / 8), counts, sizeof counts);
  }

private:
  static bool isParton(const Particle &p) {
    int code = p.idAbs();
    return code <= 6 || code == 21 || (code > 1000 && code < 10000 && code / 10 % 10 == 0);
  }

  void add(int bucket) { counts[bucket] += counts[bucket] < 255; }

  uint8_t counts[64] = {};
};

// The final particles' sums, by which an event is found again, and `CENSUS` of
// lundweights/batch.py.
struct Census {
  explicit Census(const Event &event) {
    int lastMother = -1;
    for (int i = 0; i < event.size(); ++i) {
      const Particle &p = event[i];
      if (p.isFinal()) {
        sumPT += p.pT();
        sumPx += abs(p.px());
        sumPy += abs(p.py());
      }
      if (p.statusAbs() > 80 && p.statusAbs() < 90) {
        ++hadrons;
        strings += p.mother1() != lastMother;
        ministring += p.statusAbs() == 82;
        lastMother = p.mother1();
      }
      junction += p.statusAbs() == 75 || p.statusAbs() == 76;
      int heaviest = max(p.idAbs() / 100 % 10, p.idAbs() / 1000 % 10);
      decays += p.status() < -80 && (heaviest == 4 || heaviest == 5);
    }
  }

  double sumPT = 0, sumPx = 0, sumPy = 0;
  uint32_t hadrons = 0, strings = 0, ministring = 0, junction = 0, decays = 0;
};

} // namespace
