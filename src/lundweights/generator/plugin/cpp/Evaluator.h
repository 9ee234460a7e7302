// The factors of an event's weights, from its draws and a table. It knows no density: see
// lundweights/families/lookup.py for what the keys, features and sums are.

#pragma once

#include "FlavourClasses.h"
#include "InteractionSum.h"
#include "Selectors.h"
#include "Table.h"

namespace {

// Adds to the sums what a part's mixing makes of its `total`.
void mix(const TablePart &part, const vector<double> &total, vector<double> &sums) {
  for (size_t k = 0; k < part.rank; ++k) {
    const double factor = total[k], *row = &part.mixing[k * sums.size()];
    for (size_t i = 0; i < sums.size(); ++i)
      sums[i] += factor * row[i];
  }
}

// What the draws of one kind add up to.
class PartSum {
public:
  PartSum(const Table &tableIn, const TablePart &partIn, const char *kindIn)
      : table(tableIn), part(partIn), kind(kindIn) {}

  // This returns whether any weight depends on such draws.
  bool start() {
    total.assign(part.rank, 0.);
    return part.rank > 0;
  }

  template <size_t N> void add(int64_t key, const double (&features)[N], double x = 1) {
    auto found = part.entries.find(key);
    if (found == part.entries.end())
      outside(key, x);
    const TableEntry &entry = found->second;
    addRows(entry.firstRow, features);
    if (entry.cells == 0)
      return;
    double place = (log(x) - entry.low) / entry.width;
    if (!(place >= 0 && place < entry.cells))
      outside(key, x);
    size_t cell = place;
    double powers[POWERS] = {1};
    for (size_t power = 1; power < POWERS; ++power)
      powers[power] = powers[power - 1] * (2 * (place - cell) - 1);
    addRows(entry.firstRow + N + POWERS * cell, powers);
  }

  void mixInto(vector<double> &sums) const { mix(part, total, sums); }

private:
  template <size_t N> void addRows(size_t first, const double (&factors)[N]) {
    const size_t rank = part.rank;
    const double *rows = &part.rows[first * rank];
    double *__restrict target = total.data();
    for (size_t k = 0; k < rank; ++k) {
      double sum = 0;
      for (size_t n = 0; n < N; ++n)
        sum += factors[n] * rows[n * rank + k];
      target[k] += sum;
    }
  }

  [[noreturn]] void outside(int64_t key, double x) const {
    ostringstream text;
    text << "a " << kind << " draw is outside " << table.path << " (key " << key << ", x = " << x
         << "), so this event has no weights. Use LundRecorder:file and `lundweights reweight` "
            "for this run, and please report it.";
    fail(text.str());
  }

  const Table &table;
  const TablePart &part;
  const char *kind;
  vector<double> total;
};

class Evaluator {
public:
  explicit Evaluator(const Table &tableIn)
      : table(tableIn), z(table, table.z, "z"), pT(table, table.pT, "pT"),
        flavour(table, table.flavour, "flavour"), shape(table, table.shape, "z") {}

  const vector<double> &factorsOf(const Draws &draws, const Words &interactions) {
    if (z.start())
      addZ(draws.z);
    if (shape.start())
      addShape(draws.z);
    if (pT.start())
      addPT(draws.pT, draws.trials);
    if (flavour.start())
      addFlavour(draws.flavour);
    sums.assign(table.sums, 0.);
    for (const PartSum *part : {&z, &pT, &flavour, &shape})
      part->mixInto(sums);
    if (table.interactions.rank > 0)
      mix(table.interactions, interactionSum.of(table.interactions, interactions), sums);
    factors.resize(table.orders.size());
    size_t second = factors.size();
    for (size_t i = 0; i < factors.size(); ++i) {
      factors[i] = table.orders[i] == Table::EXACT ? exp(sums[i]) : 1 + sums[i];
      if (table.orders[i] == Table::QUADRATIC)
        factors[i] += (sums[i] * sums[i] + sums[second++]) / 2;
    }
    return factors;
  }

private:
  enum TrialKey { KEPT_TRIAL = -1, REJECTED_TRIAL = -2 };

  static int64_t keyOfZ(uint64_t codes) {
    return 10000 * int64_t(abs(int32_t(codes))) + abs(int32_t(codes >> 32));
  }

  // A breaks file keeps mT2 and the trials in single precision, so the same is done here.
  void addZ(const Words &draws) {
    for (size_t i = 0; i < draws.size(); i += 3) {
      double mT2 = float(real(draws[i + 1])), value = real(draws[i + 2]), logZ = log(value);
      const double features[] = {log(1 - value), mT2 * (1 - value) / value, logZ, mT2 * logZ};
      z.add(keyOfZ(draws[i]), features, mT2);
    }
  }

  void addShape(const Words &draws) {
    const double once[] = {1};
    for (size_t i = 0; i < draws.size(); i += 3) {
      double value = real(draws[i + 2]);
      shape.add(keyOfZ(draws[i]), once, (1 - value) * (1 - value) / value);
    }
  }

  void addPT(const Words &draws, const Words &trials) {
    for (size_t i = 0; i < draws.size(); i += 2) {
      double pT2 = real(draws[i + 1]);
      const double features[] = {1, abs(pT2)};
      pT.add(2 * abs(int32_t(draws[i])) + (pT2 < 0), features);
    }
    for (uint64_t trial : trials) {
      double pT2 = float(real(trial));
      const double features[] = {1, abs(pT2)};
      pT.add(pT2 < 0 ? REJECTED_TRIAL : KEPT_TRIAL, features, abs(pT2));
    }
  }

  void addFlavour(const Words &calls) {
    const double once[] = {1};
    FlavourClasses classes;
    for (uint64_t call : calls)
      classes.add(call, [&](int64_t code) { flavour.add(code, once); });
  }

  const Table &table;
  PartSum z, pT, flavour, shape;
  InteractionSum interactionSum;
  vector<double> sums, factors;
};

} // namespace
