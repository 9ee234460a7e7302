// Copies of whole events, for `lundweights generate`, whose Pythia runs in the same process.
// They never go into a record. generator/recording/handover.py is the other end.

#pragma once

#include "Pythia8/Pythia.h"

#include <mutex>

namespace {

using namespace Pythia8;

// Arrays that Python owns. Each has several rows of `room` numbers, one row for each quantity.
struct Columns {
  // If not, each event is handed over as if it were empty.
  bool wantsParticles;
  // Of the particles: how many fit, and how many are there.
  int64_t room, particles;
  int32_t *codes;
  double *reals;
  // The colours and the production points, which are left out if these are null.
  int32_t *colours;
  double *places;
};

class Handover {
public:
  explicit Handover(const Pythia &pythiaIn) : pythia(pythiaIn) {
    std::lock_guard<std::mutex> lock(all().guard);
    all().members.insert(this);
  }

  ~Handover() {
    std::lock_guard<std::mutex> lock(all().guard);
    all().members.erase(this);
  }

  // A process may have several Pythias. Each is known by the record that it writes.
  void beginRun(const string &path) { record = path; }

  static Handover *find(const string &path) {
    std::lock_guard<std::mutex> lock(all().guard);
    for (Handover *each : all().members)
      if (each->record == path)
        return each;
    return nullptr;
  }

  // Appends the present event, unless there is no room. `summary` gets its numbers in any case.
  bool append(Columns &to, double *summary) const {
    const Event &event = pythia.event;
    const Info &info = pythia.info;
    int size = to.wantsParticles ? event.size() : 0;
    put<double>(summary, 1,
                {double(size), info.weightValueByIndex(0), double(info.code()), double(info.nMPI()),
                 info.QRen(), info.alphaS(), info.alphaEM(), double(info.id1pdf()),
                 double(info.id2pdf()), info.x1pdf(), info.x2pdf(), info.QFac(), info.pdf1(),
                 info.pdf2()});
    if (to.particles + size > to.room)
      return false;
    for (int i = 0; i < size; ++i) {
      const Particle &p = event[i];
      int64_t at = to.particles++;
      put(to.codes + at, to.room, {p.id(), p.status(), p.mother1(), p.mother2(), p.daughter1()});
      put(to.reals + at, to.room, {p.px(), p.py(), p.pz(), p.e(), p.m()});
      if (to.colours) {
        Vec4 made = p.hasVertex() ? p.vProd() : Vec4();
        put(to.colours + at, to.room, {p.col(), p.acol()});
        put(to.places + at, to.room, {made.px(), made.py(), made.pz(), made.e()});
      }
    }
    return true;
  }

private:
  template <class Number>
  static void put(Number *first, int64_t stride, std::initializer_list<Number> numbers) {
    for (size_t i = 0; i < numbers.size(); ++i)
      first[i * stride] = numbers.begin()[i];
  }

  struct All {
    std::mutex guard;
    set<Handover *> members;
  };

  // This is never destroyed, as a program's Pythia may outlast the plugin's own globals.
  static All &all() {
    static All *one = new All;
    return *one;
  }

  const Pythia &pythia;
  string record;
};

} // namespace

extern "C" void *lundweights_handover(const char *record) { return Handover::find(record); }

extern "C" int lundweights_append(void *handover, void *columns, double *summary) {
  return static_cast<Handover *>(handover)->append(*static_cast<Columns *>(columns), summary);
}
