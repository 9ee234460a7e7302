// The calls by which Athena's Pythia8_i takes weights: all groups but the first. Their names are
// the job's ShowerWeightNames, here the further words, if those are as many; else they are
// numbered.

#include "common.h"

int main(int count, char **words) {
  Pythia pythia;
  pythia.setRndmEnginePtr(make_shared<Engine>());
  start(pythia, words[1]);
  const Info &info = pythia.info;
  ofstream file(words[2]);
  vector<string> names = {"Default"};
  bool areNamed = count - 2 == info.nWeightGroups();
  for (int i = 1; i < info.nWeightGroups(); ++i)
    names.push_back(areNamed ? words[2 + i] : "ShowerWt_" + std::to_string(i));
  writeRow(file, names);
  for (int event = 0; event < pythia.mode("Main:numberOfEvents"); ++event) {
    if (!pythia.next())
      continue;
    vector<double> values = {info.weight()};
    for (int i = 1; i < info.nWeightGroups(); ++i)
      values.push_back(info.getGroupWeight(i));
    writeRow(file, values);
  }
  return 0;
}
