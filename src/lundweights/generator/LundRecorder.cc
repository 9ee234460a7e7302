// LundRecorder: Pythia's string fragmentation, with a record of every draw for lundweights.
//
//   Init:plugins = {DIR/libLundWeights.so::LundRecorder}
//   LundRecorder:file = run.record
//
// It changes no event, and computes no weight. docs/formats.md describes the record.
//
// It is a fragmentation model and not a user hook, because Pythia lets a plugin hook replace the
// hooks of the main program.

#include "Pythia8/Plugins.h"
#include "Pythia8/Pythia.h"

#include <cerrno>
#include <cstdint>
#include <cstring>
#include <fcntl.h>
#include <iomanip>
#include <mutex>
#include <stdexcept>
#include <unistd.h>

#if PYTHIA_VERSION_INTEGER != 8317 && PYTHIA_VERSION_INTEGER != 8318
#error "LundRecorder knows how Pythia 8.317 and 8.318 fragment, and no other version."
#endif
#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "The record is little-endian."
#endif

namespace {

using namespace Pythia8;
using Words = std::vector<uint64_t>;

constexpr uint64_t FORMAT_VERSION = 2;
enum Kind : uint32_t { RUN = 1, EVENT = 2, END = 3 };

uint64_t bits(double value) {
  uint64_t word;
  std::memcpy(&word, &value, sizeof word);
  return word;
}

uint64_t both(uint32_t low, uint32_t high) { return low | uint64_t(high) << 32; }

// Pythia ignores what a model's init() returns, and a program may ignore a failed event.
[[noreturn]] void fail(const string &message) {
  throw std::runtime_error("LundRecorder: " + message);
}

// A new file of blocks, each with a checksum.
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

  shared_ptr<RecordFile> create(const string &path) {
    auto file = make_shared<RecordFile>(path);
    std::lock_guard<std::mutex> lock(guard);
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
  std::mutex guard;
  vector<std::weak_ptr<RecordFile>> files;
} openFiles;

// The draws since the last good event.
struct Draws {
  Words z, pT, trials, flavour;

  void clear() {
    for (Words *part : {&z, &pT, &trials, &flavour})
      part->clear();
  }
};

struct NotingZ : StringZ {
  explicit NotingZ(Draws &drawsIn) : draws(drawsIn) {}

  double zFrag(int idOld, int idNew, double mT2) override {
    double z = StringZ::zFrag(idOld, idNew, mT2);
    draws.z.insert(draws.z.end(), {both(idOld, idNew), bits(mT2), bits(z)});
    return z;
  }

  Draws &draws;
};

struct NotingPT : StringPT {
  explicit NotingPT(Draws &drawsIn) : draws(drawsIn) {}

  // Pythia does not say which draws it widened. With the wide width times a power of two, they
  // stand out, and dividing by it again gives every bit back.
  void init() override {
    StringPT::init();
    enhancedWidth *= mark;
  }

  pair<double, double> pxy(int id, double tension) override {
    pair<double, double> p = StringPT::pxy(id, tension);
    double pT2 = p.first * p.first + p.second * p.second;
    if (pT2 > mark) {
      p = {p.first / mark, p.second / mark};
      pT2 /= -mark * mark;
    }
    draws.pT.insert(draws.pT.end(), {uint64_t(int64_t(id)), bits(pT2)});
    return p;
  }

  double suppressPT2(double pT2) override {
    draws.trials.push_back(bits(-pT2));
    return StringPT::suppressPT2(pT2);
  }

  const double mark = std::ldexp(1., 100);
  Draws &draws;
};

struct NotingFlavour : StringFlav {
  explicit NotingFlavour(Draws &drawsIn) : draws(drawsIn) {}

  static uint64_t digits(const FlavContainer &flavour) {
    int id = abs(flavour.id);
    return 100 * id + (id > 1000 ? 10 * flavour.nPop + flavour.idPop : 0);
  }

  FlavContainer pick(FlavContainer &old, double pT, double tension, bool popcorn) override {
    FlavContainer made = StringFlav::pick(old, pT, tension, popcorn);
    uint64_t head = 1000 + 100 * (old.id < 0) + 10 * min(old.rank, 2) + popcorn;
    draws.flavour.push_back((head * 1000000 + digits(old)) * 1000000 + digits(made));
    return made;
  }

  int combine(FlavContainer &one, FlavContainer &other) override {
    int hadron = StringFlav::combine(one, other);
    uint64_t first = 10 * abs(one.id), second = 10 * abs(other.id);
    if (first > 10000 && second > 10000) {
      first += one.idVtx;
      second += other.idVtx;
    }
    draws.flavour.push_back(((200000 + first) * 100000 + second) * 100000 + abs(hadron));
    return hadron;
  }

  Draws &draws;
};

// What is left of an event after a boost: counts of its PDG codes, as in lundweights/marks.py.
class Mark {
public:
  explicit Mark(const Event &event) {
    for (int i = 1; i < event.size(); ++i) {
      const Particle &p = event[i];
      int bucket = uint32_t(p.id()) * 0x9e4ab0abu >> 27;
      int mother = p.mother2() > 0 && p.mother2() < p.mother1() ? p.mother2() : p.mother1();
      if (p.idAbs() > 100 && !isParton(p) && isParton(event[mother]))
        add(bucket);
      if (p.isFinal())
        add(32 + bucket);
    }
  }

  void appendTo(Words &words) const {
    words.resize(words.size() + sizeof counts / 8);
    std::memcpy(&*(words.end() - sizeof counts / 8), counts, sizeof counts);
  }

private:
  static bool isParton(const Particle &p) {
    int code = p.idAbs();
    return code <= 6 || code == 21 || (code > 1000 && code < 10000 && code / 10 % 10 == 0);
  }

  void add(int bucket) { counts[bucket] += counts[bucket] < 255; }

  uint8_t counts[64] = {};
};

// Just enough JSON for the description of a run.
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

// Our model would take the place of these, and so change the events.
void checkModels(Settings &settings) {
  bool ions = settings.mode("HeavyIon:mode") == 2;
  for (const char *beam : {"Beams:idA", "Beams:idB"})
    ions = ions || abs(settings.mode(beam)) / 100000000 == 10;
  if (ions)
    fail("heavy ions (Beams:idA, Beams:idB, HeavyIon:mode) cannot be recorded.");
  if (settings.mode("Fragmentation:model") != 0)
    fail("only Fragmentation:model = 0 can be recorded.");
  for (const char *name : {"HiddenValley:fragment", "RHadrons:allow"})
    if (settings.flag(name))
      fail(string(name) + " = on cannot be recorded.");
}

class LundRecorder : public LundFragmentation {
public:
  // Pythia switches deriveLundPars off once it has acted, which is before init() is called here.
  LundRecorder(Pythia *pythiaIn, Settings *settings, Logger *)
      : pythia(pythiaIn), derives(settings->mode("StringZ:deriveLundPars")) {
    checkModels(*settings);
  }

  ~LundRecorder() override {
    if (file)
      file->close();
  }

  bool init(StringFlav *, StringPT *, StringZ *, FragModPtr modifier) override {
    checkModels(*settingsPtr);
    string path = word("LundRecorder:file");
    if (path.empty())
      fail("name the file to write with LundRecorder:file.");
    if (mode("Parallelism:index") >= 0)
      path += "." + std::to_string(mode("Parallelism:index"));
    if (file && file->path != path)
      file->close();
    if (!file || file->path != path)
      file = openFiles.create(path);
    writeRun();
    draws.clear();
    vetoed = failed = 0;
    registerSubObject(flavour);
    registerSubObject(pT);
    registerSubObject(z);
    flavour.init();
    pT.init();
    return z.init() && LundFragmentation::init(&flavour, &pT, &z, modifier);
  }

  bool fragment(int iSub, ColConfig &strings, Event &event, bool isDiff, bool recoil) override {
    if (iSub < 0)
      return true;
    size_t before = draws.trials.size();
    bool done = LundFragmentation::fragment(iSub, strings, event, isDiff, recoil);
    // A ministring tries until it accepts, which takes the sign away.
    if (draws.trials.size() > before)
      draws.trials.back() ^= bits(-0.);
    draws.flavour.push_back(0);
    strayed = strayed || !inEvent;
    return done;
  }

protected:
  void onBeginEvent() override { inEvent = true; }

  // The draws of an event that fails count towards the next good one. One that a hook vetoes is
  // lost from the cross-section, and its draws with it.
  void onEndEvent(Status status) override {
    inEvent = false;
    failed += status == OTHER_UNPHYSICAL;
    if (status == HADRONLEVEL_USERVETO) {
      ++vetoed;
      draws.clear();
    }
    if (status != COMPLETE)
      return;
    double sumPT = 0, sumPx = 0, sumPy = 0;
    uint32_t hadrons = 0, strings = 0, ministring = 0, junction = 0, decays = 0;
    int lastMother = -1;
    for (int i = 0; i < pythia->event.size(); ++i) {
      const Particle &p = pythia->event[i];
      if (p.isFinal()) {
        sumPT += p.pT();
        sumPx += abs(p.px());
        sumPy += abs(p.py());
      }
      if (p.statusAbs() > 80 && p.statusAbs() < 90) {
        ++hadrons;
        strings += p.mother1() != lastMother;
        ministring += p.statusAbs() == 82;
        lastMother = p.mother1();
      }
      junction += p.statusAbs() == 75 || p.statusAbs() == 76;
      int heaviest = max(p.idAbs() / 100 % 10, p.idAbs() / 1000 % 10);
      decays += p.status() < -80 && (heaviest == 4 || heaviest == 5);
    }
    head = {both(draws.z.size() / 3, draws.pT.size() / 2),
            both(draws.trials.size(), draws.flavour.size()),
            bits(infoPtr->weightValueByIndex(0)),
            bits(sumPT),
            bits(sumPx),
            bits(sumPy),
            both(hadrons, strings),
            both(ministring, junction),
            both(decays, strayed),
            both(vetoed, failed)};
    Mark(pythia->event).appendTo(head);
    file->write(EVENT, {&head, &draws.z, &draws.pT, &draws.trials, &draws.flavour});
    draws.clear();
    vetoed = failed = 0;
  }

  void onStat() override {
    if (file)
      file->flush();
  }

private:
  void writeRun() {
    string all, changed;
    describe(settingsPtr->getFlagMap(""), all, changed);
    describe(settingsPtr->getModeMap(""), all, changed);
    describe(settingsPtr->getParmMap(""), all, changed);
    describe(settingsPtr->getWordMap(""), all, changed);
    describe(settingsPtr->getFVecMap(""), all, changed);
    describe(settingsPtr->getMVecMap(""), all, changed);
    describe(settingsPtr->getPVecMap(""), all, changed);
    describe(settingsPtr->getWVecMap(""), all, changed);
    UserHooksPtr hooks = infoPtr->userHooksPtr;
    bool touched = hooks && (hooks->canChangeFragPar() || hooks->canVetoFragmentation());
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
    file->write(RUN, {&words});
  }

  Pythia *pythia;
  int derives;
  bool inEvent = false, strayed = false;
  // The events that were lost since the last good one.
  uint32_t vetoed = 0, failed = 0;
  shared_ptr<RecordFile> file;
  Words head;
  Draws draws;
  NotingFlavour flavour{draws};
  NotingPT pT{draws};
  NotingZ z{draws};
};

void registerSettings(Settings *settings) { settings->addWord("LundRecorder:file", ""); }

} // namespace

// For a program that reads its records while it runs. It returns errno, or 0.
extern "C" int lundweights_flush() {
  try {
    openFiles.each(&RecordFile::flush);
    return 0;
  } catch (const std::runtime_error &) {
    return errno != 0 ? errno : EIO;
  }
}

PYTHIA8_PLUGIN_CLASS(FragmentationModel, LundRecorder, true, true, false)
PYTHIA8_PLUGIN_SETTINGS(registerSettings)
PYTHIA8_PLUGIN_PARALLEL(true)
PYTHIA8_PLUGIN_VERSIONS(PYTHIA_VERSION_INTEGER)
