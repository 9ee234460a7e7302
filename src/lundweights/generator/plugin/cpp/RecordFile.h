// The file of a record. docs/formats.md describes it.

#pragma once

#include "Failure.h"
#include "Words.h"

#include "Pythia8/PythiaStdlib.h"

#include <cerrno>
#include <climits>
#include <dlfcn.h>
#include <fcntl.h>
#include <mutex>
#include <unistd.h>

namespace {

using namespace Pythia8;

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "The record is little-endian."
#endif

constexpr uint64_t FORMAT_VERSION = 4;
enum Kind : uint32_t { RUN = 1, EVENT = 2, END = 3 };

// A new file of frames, each with a checksum.
class RecordFile {
public:
  explicit RecordFile(const string &pathIn) : path(pathIn), owner(getpid()) {
    descriptor = open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_APPEND | O_CLOEXEC, 0666);
    if (descriptor < 0 && errno == EEXIST)
      fail(path + " exists already. Remove it, or name another LundRecorder:file.");
    if (descriptor < 0)
      fail(path + " cannot be created: " + std::strerror(errno) + ".");
    buffer = {0, FORMAT_VERSION};
    std::memcpy(buffer.data(), "LUNDRECD", 8);
  }

  void write(Kind kind, std::initializer_list<const Words *> parts) {
    size_t start = buffer.size();
    buffer.resize(start + 2);
    for (const Words *part : parts)
      buffer.insert(buffer.end(), part->begin(), part->end());
    uint64_t sum = buffer[start] = both(kind, buffer.size() - start - 2);
    for (size_t i = start + 2; i < buffer.size(); ++i) {
      sum = (sum ^ buffer[i]) * 0x9e3779b97f4a7c15;
      sum ^= sum >> 32;
    }
    buffer[start + 1] = sum;
    events += kind == EVENT;
    if (kind != EVENT || buffer.size() > 8192)
      flush();
  }

  void flush() {
    if (getpid() != owner && !buffer.empty())
      abandon("belongs to the process that called init(). Fork before that, with a file each");
    const char *next = reinterpret_cast<const char *>(buffer.data());
    size_t left = 8 * buffer.size();
    while (left > 0) {
      ssize_t written = ::write(descriptor, next, left);
      if (written < 0 && errno != EINTR)
        abandon(string("cannot be written: ") + std::strerror(errno));
      if (written > 0) {
        next += written;
        left -= written;
      }
    }
    buffer.clear();
  }

  // This runs in destructors, which may not throw. A record without its end is refused later.
  void close() {
    if (descriptor < 0 || getpid() != owner)
      return;
    try {
      Words count = {events};
      write(END, {&count});
      int result = ::close(descriptor);
      descriptor = -1;
      if (result != 0)
        fail(path + " cannot be written: " + std::strerror(errno) + ".");
    } catch (const std::runtime_error &error) {
      std::cerr << error.what() << std::endl;
    }
  }

  bool isOurs() const { return descriptor >= 0 && getpid() == owner; }

  const string path;

private:
  [[noreturn]] void abandon(const string &reason) {
    ::close(descriptor);
    descriptor = -1;
    buffer.clear();
    fail(path + " " + reason + ".");
  }

  const pid_t owner;
  int descriptor;
  uint64_t events = 0;
  Words buffer;
};

// Many programs never destroy their Pythia, so what is still open is closed when they exit.
class OpenFiles {
public:
  ~OpenFiles() { each(&RecordFile::close); }

  // If another Pythia of this program has written `wanted`, the file gets a further number.
  shared_ptr<RecordFile> create(const string &wanted) {
    std::lock_guard<std::mutex> lock(guard);
    string path = wanted;
    for (int number = 1; isOurs(path); ++number)
      path = wanted + "." + std::to_string(number);
    auto file = make_shared<RecordFile>(path);
    if (path != wanted)
      cout << " LundRecorder: " << wanted << " is taken by this program; writing " << path << endl;
    if (created.empty())
      stayLoaded();
    created.insert(resolved(path));
    auto gone = [](const std::weak_ptr<RecordFile> &entry) { return entry.expired(); };
    files.erase(std::remove_if(files.begin(), files.end(), gone), files.end());
    files.push_back(file);
    return file;
  }

  void each(void (RecordFile::*action)()) {
    std::lock_guard<std::mutex> lock(guard);
    for (auto &entry : files)
      if (auto file = entry.lock())
        if (file->isOurs())
          (*file.*action)();
  }

private:
  bool isOurs(const string &path) const {
    string full = resolved(path);
    return !full.empty() && created.count(full);
  }

  // The full path of a file, or nothing if it does not exist.
  static string resolved(const string &path) {
    char full[PATH_MAX];
    return realpath(path.c_str(), full) ? full : "";
  }

  // Pythia unloads a plugin with its last object, and `created` must outlast that.
  void stayLoaded() {
    Dl_info library;
    if (dladdr(this, &library))
      dlopen(library.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
  }

  std::mutex guard;
  set<string> created;
  vector<std::weak_ptr<RecordFile>> files;
} openFiles;

} // namespace
