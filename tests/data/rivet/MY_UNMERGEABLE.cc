// Normalises by a plain variable, which a merge cannot restore.
#include "Rivet/Analysis.hh"
#include "Rivet/Projections/FinalState.hh"

namespace Rivet {

class MY_UNMERGEABLE : public Analysis {
public:
  RIVET_DEFAULT_ANALYSIS_CTOR(MY_UNMERGEABLE);

  void init() {
    declare(FinalState(), "all");
    book(perEvent, "per_event", 20, 0, 100);
  }

  void analyze(const Event& event) {
    perEvent->fill(apply<FinalState>(event, "all").size());
    ++events;
  }

  void finalize() { scale(perEvent, 1 / (1 + events)); }

private:
  Histo1DPtr perEvent;
  double events = 0;
};

RIVET_DECLARE_PLUGIN(MY_UNMERGEABLE);

}
