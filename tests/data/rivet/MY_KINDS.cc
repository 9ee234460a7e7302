// One object of each kind that lundweights must cope with.
#include "Rivet/Analysis.hh"
#include "Rivet/Projections/FinalState.hh"

namespace Rivet {

class MY_KINDS : public Analysis {
public:
  RIVET_DEFAULT_ANALYSIS_CTOR(MY_KINDS);

  void init() {
    declare(FinalState(), "all");
    book(perEvent, "per_event", 20, 0, 100);
    book(perParticle, "per_particle", 10, 0, 10);
    book(bursts, "bursts", 20, 0, 100);
    book(infinite, "infinite", 5, 0, 5);
    book(empty, "empty", 2, 0, 1);
    book(profile, "profile", 20, 0, 100);
    book(kaons, "TMP/kaons", 10, 0, 10);
    book(kaonShare, "kaon_share", 10, 0, 10);
    book(plane, "plane", 2, 0, 100, 2, 0, 10);
    book(counter, "counter");
  }

  void analyze(const Event& event) {
    const Particles& all = apply<FinalState>(event, "all").particles();
    const double count = all.size();
    double protons = 0;
    for (const Particle& particle : all) protons += particle.pid() == 2212;
    perEvent->fill(count);
    infinite->fill(1 / protons);
    plane->fill(count, protons);
    counter->fill();
    for (const Particle& particle : all) {
      perParticle->fill(particle.E());
      profile->fill(count, particle.E());
      if (particle.abspid() == 321) kaons->fill(particle.E());
      if (protons > 1 && particle.E() > 10) bursts->fill(count);
    }
  }

  void finalize() {
    divide(kaons, perParticle, kaonShare);
    scale(perParticle, 1 / sumOfWeights());
    for (Histo1DPtr histogram : {perEvent, bursts, infinite, empty}) normalize(histogram);
  }

private:
  Histo1DPtr perEvent, perParticle, bursts, infinite, empty, kaons;
  Profile1DPtr profile;
#if RIVET_VERSION_CODE >= 40000
  Estimate1DPtr kaonShare;
#else
  Scatter2DPtr kaonShare;
#endif
  Histo2DPtr plane;
  CounterPtr counter;
};

RIVET_DECLARE_PLUGIN(MY_KINDS);

}
