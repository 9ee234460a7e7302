// Pythia's selectors of z, pT and flavour, which note each draw and change none.

#pragma once

#include "Draws.h"
#include "Steps.h"
#include "Versions.h"

namespace {

using namespace Pythia8;

struct NotingZ : StringZ {
  explicit NotingZ(Draws &drawsIn) : draws(drawsIn) {}

  double zFrag(int idOld, int idNew, double mT2) override {
    double z = StringZ::zFrag(idOld, idNew, mT2);
    draws.z.insert(draws.z.end(), {both(idOld, idNew), bits(mT2), bits(z)});
    return z;
  }

  Draws &draws;
};

struct NotingPT : StringPT {
  explicit NotingPT(Draws &drawsIn) : draws(drawsIn) {}

#if LUNDWEIGHTS_SEES_PT
  // Pythia does not say which draws it widened. With the wide width times a power of two, they
  // stand out, and dividing by it again gives every bit back.
  void init() override {
    StringPT::init();
    enhancedWidth *= mark;
  }

  pair<double, double> pxy(int id, double tension) override {
    pair<double, double> p = StringPT::pxy(id, tension);
    double pT2 = p.first * p.first + p.second * p.second;
    if (pT2 > mark) {
      p = {p.first / mark, p.second / mark};
      pT2 /= -mark * mark;
    }
    draws.pT.insert(draws.pT.end(), {uint64_t(int64_t(id)), bits(pT2)});
    return p;
  }

  double suppressPT2(double pT2) override {
    draws.trials.push_back(bits(-pT2));
    return StringPT::suppressPT2(pT2);
  }
#endif

  const double mark = std::ldexp(1., 100);
  Draws &draws;
};

struct NotingFlavour : StringFlav {
  NotingFlavour(Draws &drawsIn, StepNoter &stepsIn) : draws(drawsIn), steps(stepsIn) {}

  static uint64_t digits(const FlavContainer &flavour) {
    int id = abs(flavour.id);
    return 100 * id + (id > 1000 ? 10 * flavour.nPop + flavour.idPop : 0);
  }

  FlavContainer pick(FlavContainer &old, double pT, double tension, bool popcorn) override {
    steps.beforePick(old);
    FlavContainer made = StringFlav::pick(old, pT, tension, popcorn);
    uint64_t head = 1000 + 100 * (old.id < 0) + 10 * min(old.rank, 2) + popcorn;
    draws.flavour.push_back((head * 1000000 + digits(old)) * 1000000 + digits(made));
    return made;
  }

  int combine(FlavContainer &one, FlavContainer &other) override {
    int hadron = StringFlav::combine(one, other);
    uint64_t first = 10 * abs(one.id), second = 10 * abs(other.id);
    if (first > 10000 && second > 10000) {
      first += one.idVtx;
      second += other.idVtx;
    }
    draws.flavour.push_back(((200000 + first) * 100000 + second) * 100000 + abs(hadron));
    return hadron;
  }

  Draws &draws;
  StepNoter &steps;
};

} // namespace
