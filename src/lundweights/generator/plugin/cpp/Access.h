// The members of Pythia's classes that the plugin needs, and that are not public.

#pragma once

#include "Pythia8/Pythia.h"

namespace {

using namespace Pythia8;

// C++ checks no access in an explicit instantiation, so one can hand out a pointer to a member.
template <typename Key, typename Key::Pointer pointer> struct Opened {
  friend typename Key::Pointer pointerFor(Key) { return pointer; }
};

// This defines `Type &memberOf(Class &)`.
#define LUNDWEIGHTS_OPEN(Class, Type, member)                                                      \
  struct member##Key {                                                                             \
    using Pointer = Type Class::*;                                                                 \
    friend Pointer pointerFor(member##Key);                                                        \
  };                                                                                               \
  template struct Opened<member##Key, &Class::member>;                                             \
  Type &member##Of(Class &object) { return object.*pointerFor(member##Key()); }

LUNDWEIGHTS_OPEN(Pythia, HadronLevel, hadronLevel)
LUNDWEIGHTS_OPEN(Pythia, vector<FragmentationModelPtr>, fragPtrs)
LUNDWEIGHTS_OPEN(PhysicsBase, UserHooksPtr, userHooksPtr)

} // namespace
