// The calls by which CMSSW's Pythia8Hadronizer takes weights: the nominal one, and then all of
// weight(i), named by weightLabel(i) before the first event. It brings its own random numbers.

#include "common.h"

int main(int, char **words) {
  Pythia pythia;
  pythia.setRndmEnginePtr(make_shared<Engine>());
  start(pythia, words[1]);
  const Info &info = pythia.info;
  ofstream file(words[2]);
  vector<string> names = {"nominal"};
  for (int i = 0; info.nWeights() > 1 && i < info.nWeights(); ++i)
    names.push_back(info.weightLabel(i));
  writeRow(file, names);
  for (int event = 0; event < pythia.mode("Main:numberOfEvents"); ++event) {
    if (!pythia.next())
      continue;
    vector<double> values = {info.weight()};
    for (int i = 0; info.nWeights() > 1 && i < info.nWeights(); ++i)
      values.push_back(info.weight(i));
    writeRow(file, values);
  }
  return 0;
}
