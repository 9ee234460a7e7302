// Reading the table that `lundweights plugin` writes. docs/formats.md describes it, and
// lundweights/families/lookup.py makes it. This file needs nothing of Pythia.

#pragma once

#include "Failure.h"

#include <cerrno>
#include <cstdint>
#include <cstring>
#include <fstream>
#include <sstream>
#include <unordered_map>
#include <vector>

namespace {

constexpr int TABLE_VERSION = 2;
// The number of coefficients in a cell.
constexpr size_t POWERS = 8;
// The number of curves of the underlying event.
constexpr int CURVES = 7;

// Where a key's rows start, and the cells in log x of its polynomial, if it has any.
struct TableEntry {
  size_t firstRow, cells;
  double low, width;
};

// One kind of draw. With a rank of 0, no weight depends on it.
struct TablePart {
  size_t rank = 0;
  std::vector<double> mixing, rows;
  std::unordered_map<int64_t, TableEntry> entries;
};

struct Requirement {
  std::string setting, reason;
  double low, high, ifAbsent;
};

struct Table {
  enum Order { EXACT = 0, LINEAR = 1, QUADRATIC = 2 };
  // The number of features of a draw.
  enum Features { Z_FEATURES = 4, PT_FEATURES = 2, FLAVOUR_FEATURES = 1, SHAPE_FEATURES = 1 };

  std::string path;
  std::vector<std::string> names;
  std::vector<Order> orders;
  // One for each weight, and then a second for each quadratic one.
  size_t sums = 0;
  std::vector<Requirement> requirements;
  TablePart z, pT, flavour, shape, interactions;
};

inline uint32_t crc32Of(const std::string &text, size_t start) {
  uint32_t ofByte[256];
  for (uint32_t byte = 0; byte < 256; ++byte) {
    ofByte[byte] = byte;
    for (int bit = 0; bit < 8; ++bit)
      ofByte[byte] = ofByte[byte] >> 1 ^ (ofByte[byte] & 1 ? 0xedb88320 : 0);
  }
  uint32_t sum = 0xffffffff;
  for (size_t i = start; i < text.size(); ++i)
    sum = sum >> 8 ^ ofByte[(sum ^ uint8_t(text[i])) & 255];
  return ~sum;
}

class TableReader {
public:
  explicit TableReader(const std::string &path) {
    table.path = path;
    std::ifstream file(path, std::ios::binary);
    if (!file)
      fail(path + " cannot be read: " + std::strerror(errno) + ".");
    std::ostringstream content;
    content << file.rdbuf();
    text = content.str();
    words.imbue(std::locale::classic());
  }

  Table read() {
    readHead();
    for (size_t left = countOf("weights"); left > 0; --left)
      readWeight();
    for (size_t left = countOf("requirements"); left > 0; --left)
      readRequirement();
    readPart("z", Table::Z_FEATURES, table.z);
    readPart("pT", Table::PT_FEATURES, table.pT);
    readPart("flavour", Table::FLAVOUR_FEATURES, table.flavour);
    if (comes("shape"))
      readPart("shape", Table::SHAPE_FEATURES, table.shape);
    if (comes("MPI"))
      readCurves();
    expect(place == text.size() && !table.names.empty());
    return table;
  }

private:
  void readHead() {
    const std::string start = "lundweights table ";
    if (text.compare(0, start.size(), start) != 0)
      fail(table.path + " is no table. `lundweights plugin DIR --vary ...` writes one.");
    place = start.size();
    nextLine();
    int version = next<int>();
    if (version < 1 || version > TABLE_VERSION)
      fail(table.path + " has format version " + std::to_string(version) +
           ", which this plugin does not read. Build it with the release that made the table.");
    startLine("checksum");
    if (next<uint32_t>() != crc32Of(text, place))
      fail(table.path + " is cut short, damaged or edited: its checksum is wrong. Make it again.");
  }

  void readWeight() {
    nextLine();
    table.names.push_back(next<std::string>());
    int order = next<int>();
    expect(order >= Table::EXACT && order <= Table::QUADRATIC);
    table.orders.push_back(Table::Order(order));
    table.sums += order == Table::QUADRATIC ? 2 : 1;
  }

  void readRequirement() {
    nextLine();
    Requirement needed;
    needed.setting = next<std::string>();
    needed.low = next<double>();
    needed.high = next<double>();
    needed.ifAbsent = next<double>();
    std::getline(words >> std::ws, needed.reason);
    table.requirements.push_back(needed);
  }

  void readPart(const char *name, size_t features, TablePart &part, size_t rowsOfCell = POWERS) {
    part.rank = countOf(name);
    size_t rows = nextCount(), keys = nextCount();
    readMatrix(part.rank, table.sums, part.mixing);
    readMatrix(rows, part.rank, part.rows);
    for (; keys > 0; --keys) {
      nextLine();
      TableEntry &entry = part.entries[next<int64_t>()];
      entry.firstRow = nextCount();
      entry.low = next<double>();
      entry.width = next<double>();
      entry.cells = nextCount();
      expect(entry.width > 0 && entry.firstRow + features + rowsOfCell * entry.cells <= rows);
    }
  }

  // A curve has a row for each node. All but the last curve have the same nodes.
  void readCurves() {
    TablePart &part = table.interactions;
    readPart("MPI", 1, part, 1);
    for (int key = 0; key < CURVES; ++key) {
      expect(part.entries.count(key) && part.entries[key].cells > 0);
      expect(key == CURVES - 1 || part.entries[key].cells == part.entries[0].cells);
    }
  }

  bool comes(const std::string &word) const { return text.compare(place, word.size(), word) == 0; }

  void readMatrix(size_t rows, size_t columns, std::vector<double> &numbers) {
    for (size_t row = 0; row < rows; ++row) {
      nextLine();
      for (size_t column = 0; column < columns; ++column)
        numbers.push_back(next<double>());
    }
  }

  void nextLine() {
    ++line;
    size_t end = text.find('\n', place);
    expect(end != std::string::npos);
    words.clear();
    words.str(text.substr(place, end - place));
    place = end + 1;
  }

  void startLine(const char *word) {
    nextLine();
    expect(next<std::string>() == word);
  }

  size_t countOf(const char *word) {
    startLine(word);
    return nextCount();
  }

  // Nothing can be counted more often than the file has characters.
  size_t nextCount() {
    int64_t count = next<int64_t>();
    expect(count >= 0 && size_t(count) <= text.size());
    return count;
  }

  template <typename T> T next() {
    T value{};
    expect(bool(words >> value));
    return value;
  }

  void expect(bool isSo) const {
    if (!isSo)
      fail(table.path + ":" + std::to_string(line) +
           ": the table is cut short or damaged. Make it again.");
  }

  Table table;
  std::string text;
  size_t place = 0, line = 0;
  // What is left of the present line.
  std::istringstream words;
};

} // namespace
