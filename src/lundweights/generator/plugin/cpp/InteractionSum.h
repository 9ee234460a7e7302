// What the draws of the underlying event add up to. This is `_log_p` of
// lundweights/families/underlying/curves.py, with the curves that Python has put in the table.

#pragma once

#include "InteractionWords.h"
#include "Table.h"

#include <algorithm>
#include <cmath>

namespace {

class InteractionSum {
public:
  // This returns log p at each of the part's points. The first is the baseline.
  const std::vector<double> &of(const TablePart &part, const Words &draws) {
    const size_t points = part.rank;
    const Curve rate(part, RATE), coupling(part, COUPLING), harder(part, HARDER),
        logNorm(part, LOG_NORM), logTaken(part, LOG_TAKEN), logRefused(part, LOG_REFUSED),
        logEnhancement(part, LOG_ENHANCEMENT);
    logs.assign(points, 0);
    product.assign(points, 1);
    enhanced.assign(points, 1);
    for (uint64_t word : draws) {
      const int kind = word & 0xff;
      const double value = single(word >> 32), chance = value / (1 + value);
      const Place at = rate.placeOf(single(uint32_t(word) & ~0xffu));
      if (kind == TURNED_DOWN) {
        for (size_t k = 0; k < points; ++k)
          product[k] *= refusal(enhanced[k] * rate(at, k) * chance) * (1 + value);
      } else if (kind == HARD_COLLISION || kind == SOFT_COLLISION) {
        const Place b = logEnhancement.placeOf(value);
        for (size_t k = 0; k < points; ++k) {
          logs[k] -= std::exp(logEnhancement(b, k)) * harder(at, k);
          logs[k] -= kind == HARD_COLLISION ? logNorm(at, k) : logEnhancement(b, k);
          enhanced[k] = std::exp(logEnhancement(b, k) - logEnhancement(b, 0));
        }
      } else if (kind >= RECONNECTED) {
        for (size_t k = 0; k < points; ++k)
          logs[k] += value * logRefused(at, k) + (kind == RECONNECTED ? logTaken(at, k) : 0);
      } else if (kind >= ACCEPTED) {
        for (size_t k = 0; k < points; ++k) {
          double ratio = enhanced[k] * rate(at, k) * std::pow(coupling(at, k), kind - ACCEPTED - 2);
          product[k] *= ratio * chance < KNEE ? ratio : (1 - refusal(ratio * chance)) / chance;
        }
      }
    }
    for (size_t k = 0; k < points; ++k)
      logs[k] += std::log(std::max(product[k], 1e-300));
    return logs;
  }

private:
  enum Key { RATE, COUPLING, HARDER, LOG_NORM, LOG_TAKEN, LOG_REFUSED, LOG_ENHANCEMENT };

  static constexpr double KNEE = 0.95;

  static double refusal(double chance) {
    return chance < KNEE ? 1 - chance : (1 - KNEE) * std::exp((KNEE - chance) / (1 - KNEE));
  }

  struct Place {
    size_t cell;
    double share;
  };

  // For each point, straight lines between nodes that are even in log x.
  class Curve {
  public:
    Curve(const TablePart &part, Key key)
        : entry(part.entries.at(key)), points(part.rank),
          rows(&part.rows[entry.firstRow * points]) {}

    Place placeOf(double x) const {
      double place = x > 0 ? (std::log(x) - entry.low) / entry.width : 0;
      place = std::min(std::max(place, 0.), entry.cells - 1e-9);
      return {size_t(place), place - size_t(place)};
    }

    double operator()(const Place &at, size_t k) const {
      const double before = rows[at.cell * points + k];
      return before + at.share * (rows[(at.cell + 1) * points + k] - before);
    }

  private:
    const TableEntry &entry;
    const size_t points;
    const double *rows;
  };

  // `enhanced` is the factor that the present impact parameter gives to every rate.
  std::vector<double> logs, product, enhanced;
};

} // namespace
