// How the plugin stops a program.

#pragma once

#include <stdexcept>
#include <string>

namespace {

// Pythia ignores what a model's init() returns, and a program may ignore a failed event.
[[noreturn]] inline void fail(const std::string &message) {
  throw std::runtime_error("LundRecorder: " + message);
}

} // namespace
