// The partons that are about to hadronize, from which lundweights/events/partons.py makes the
// controls of a shift.

#pragma once

#include "Words.h"

#include "Pythia8/Pythia.h"

namespace {

using namespace Pythia8;

// Two words of a record.
struct NotedParticle {
  enum Role : int16_t { NEXT_ON_STRING, FIRST_ON_STRING, HARD_PROCESS };

  float px, py, pz;
  int16_t id;
  Role role;
};
static_assert(sizeof(NotedParticle) == 2 * sizeof(uint64_t), "A particle is two words.");

inline void noteParticle(const Particle &p, NotedParticle::Role role, Words &words) {
  int16_t id = p.idAbs() <= INT16_MAX ? p.id() : INT16_MAX;
  NotedParticle noted = {float(p.px()), float(p.py()), float(p.pz()), id, role};
  words.resize(words.size() + 2);
  std::memcpy(&*(words.end() - 2), &noted, sizeof noted);
}

// The hard process's outgoing particles, and then each string's partons in their order of colour.
inline void notePartons(const Event &process, ColConfig &strings, const Event &event,
                        Words &words) {
  for (int i = 1; i < process.size(); ++i)
    if (process[i].isFinal())
      noteParticle(process[i], NotedParticle::HARD_PROCESS, words);
  for (int iSub = 0; iSub < strings.size(); ++iSub) {
    NotedParticle::Role role = NotedParticle::FIRST_ON_STRING;
    // A negative entry stands between the legs of a junction.
    for (int i : strings[iSub].iParton) {
      if (i >= 0)
        noteParticle(event[i], role, words);
      role = i >= 0 ? NotedParticle::NEXT_ON_STRING : NotedParticle::FIRST_ON_STRING;
    }
  }
}

} // namespace
