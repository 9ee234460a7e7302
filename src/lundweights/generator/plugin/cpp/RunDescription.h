// The settings of a run, as JSON.

#pragma once

#include "Words.h"

#include "Pythia8/Pythia.h"

#include <iomanip>

namespace {

using namespace Pythia8;

string json(bool value) { return value ? "true" : "false"; }

string json(int value) { return std::to_string(value); }

string json(double value) {
  ostringstream text;
  text.imbue(std::locale::classic());
  text << std::scientific << std::setprecision(17) << value;
  return text.str();
}

string json(const string &value) {
  string text = "\"";
  for (char c : value) {
    if (c == '"' || c == '\\')
      text += '\\';
    text += c >= 0 && c < ' ' ? ' ' : c;
  }
  return text + '"';
}

template <typename T> string json(const vector<T> &values) {
  string text;
  for (const T &value : values)
    text += (text.empty() ? "" : ",") + json(value);
  return "[" + text + "]";
}

template <typename T> void describe(const map<string, T> &entries, string &all, string &changed) {
  for (auto &entry : entries) {
    const T &setting = entry.second;
    if (setting.name == "xmlPath")
      continue;
    all += (all.empty() ? "" : ",") + json(setting.name) + ":" + json(setting.valNow);
    if (setting.valNow != setting.valDefault)
      changed += (changed.empty() ? "" : ",") + json(setting.name);
  }
}

// `derives` is StringZ:deriveLundPars as it was before it acted.
Words describeRun(Settings *settingsPtr, ParticleData *particleDataPtr, int derives, bool touched) {
  string all, changed;
  describe(settingsPtr->getFlagMap(""), all, changed);
  describe(settingsPtr->getModeMap(""), all, changed);
  describe(settingsPtr->getParmMap(""), all, changed);
  describe(settingsPtr->getWordMap(""), all, changed);
  describe(settingsPtr->getFVecMap(""), all, changed);
  describe(settingsPtr->getMVecMap(""), all, changed);
  describe(settingsPtr->getPVecMap(""), all, changed);
  describe(settingsPtr->getWVecMap(""), all, changed);
  vector<double> masses = {particleDataPtr->m0(4), particleDataPtr->m0(5)};
  string text = "{\"pythia\":" + json(PYTHIA_VERSION_INTEGER);
  text += ",\"lundweights\":" + json(string(LUNDWEIGHTS_VERSION));
  text += ",\"settings\":{" + all + "},\"changed\":[" + changed + "]";
  text += ",\"derives\":" + json(derives);
  text += ",\"masses\":" + json(masses);
  text += ",\"particle_data\":" + json(particleDataPtr->getReadHistory());
  text += ",\"hooks_touch_fragmentation\":" + json(touched) + "}";
  text.append(8 - text.size() % 8, ' ');
  Words words(text.size() / 8);
  std::memcpy(words.data(), text.data(), text.size());
  return words;
}

} // namespace
