// Reads each table that is named, as the plugin does, and prints its error or "ok".

#include "../../src/lundweights/generator/plugin/cpp/Table.h"

#include <iostream>

// What the plugin may read of a part, given the features of its draws.
double touch(const Table &table, const TablePart &part, size_t features) {
  double sum = part.rank ? part.mixing.at(part.rank * table.sums - 1) : 0;
  for (auto &each : part.entries)
    if (part.rank)
      sum += part.rows.at(
          (each.second.firstRow + features + POWERS * each.second.cells) * part.rank - 1);
  return sum;
}

int main(int count, char **words) {
  for (int i = 1; i < count; ++i) {
    try {
      Table table = TableReader(words[i]).read();
      touch(table, table.z, Table::Z_FEATURES);
      touch(table, table.pT, Table::PT_FEATURES);
      touch(table, table.flavour, Table::FLAVOUR_FEATURES);
      touch(table, table.shape, Table::SHAPE_FEATURES);
      std::cout << "ok" << std::endl;
    } catch (const std::runtime_error &error) {
      std::cout << error.what() << std::endl;
    }
  }
  return 0;
}
