# Builds Pythia from the unpacked source archive SOURCE into the present folder, laid out like an
# installation, and the main programs beside this file. It is unoptimised, as it runs only briefly.
HERE := $(dir $(lastword $(MAKEFILE_LIST)))
# An archive of pythia8mc has its headers among those of its bindings.
HEADERS := $(firstword $(wildcard $(SOURCE)/include $(SOURCE)/plugins/python/include))
FLAGS := -std=c++11 -fPIC -pthread -w -DXMLDIR='"$(SOURCE)/share/Pythia8/xmldoc"'
OBJECTS := $(patsubst $(SOURCE)/src/%.cc,objects/%.o,$(wildcard $(SOURCE)/src/*.cc))
LINK := -L$(CURDIR)/lib -Wl,-rpath,$(CURDIR)/lib -lpythia8 -ldl

PROGRAMS := main forced two_objects subruns plugins_only like_cmssw like_athena
# Pythia's own plugin that writes HepMC came with 8.316.
HOOKS := $(if $(wildcard $(HEADERS)/Pythia8Plugins/HepMC3Hooks.h),libHepMC3Hooks.so)

all: $(PROGRAMS) $(HOOKS) libMine.so main-asan forced-asan pythia8-config

objects/standard.h.gch:
	mkdir -p objects lib
	echo '#include "Pythia8/PythiaStdlib.h"' > objects/standard.h
	$(CXX) $(FLAGS) -I$(HEADERS) -x c++-header objects/standard.h -o $@

objects/%.o: $(SOURCE)/src/%.cc objects/standard.h.gch
	$(CXX) $(FLAGS) -I$(HEADERS) -include objects/standard.h -c $< -o $@

lib/libpythia8.so: $(OBJECTS)
	$(CXX) -shared -pthread $^ -o $@ -ldl

# The archive's headers have "protected" turned into "public". In the classes that the plugin
# uses, that is every "public:" after the first, and it is turned back.
PROTECTED := PhysicsBase FragmentationFlavZpT FragmentationModel Weights UserHooks
include/Pythia8/Pythia.h:
	mkdir -p include
	cp -r $(HEADERS)/Pythia8 $(HEADERS)/Pythia8Plugins include
	for name in $(if $(findstring python,$(HEADERS)),$(PROTECTED)); do \
	    awk '/^class .*{/ {seen = 0} /^ *public:/ && seen++ {$$0 = "protected:"} 1' \
	        $(HEADERS)/Pythia8/$$name.h > include/Pythia8/$$name.h; \
	done

pythia8-config: include/Pythia8/Pythia.h
	printf '#!/bin/sh\ncase $$1 in\n--cxxflags) echo %s;;\n--ldflags) echo %s;;\nesac\n' \
	    '"-I$(CURDIR)/include -std=c++11 -pedantic -Wshadow -pthread"' '"$(LINK)"' > $@
	chmod +x $@

READY := $(HERE)common.h lib/libpythia8.so include/Pythia8/Pythia.h

%.o: $(HERE)%.cc $(READY)
	$(CXX) $(FLAGS) -Iinclude -c $< -o $@

$(PROGRAMS): %: %.o
	$(CXX) -pthread $< -o $@ $(LINK) -lHepMC3

%-asan: %.o
	$(CXX) -pthread -fsanitize=address,undefined $< -o $@ $(LINK) -lHepMC3

libMine.so: $(HERE)users_plugins.cc $(READY)
	$(CXX) $(FLAGS) -Iinclude -shared $< -o $@ $(LINK)

libHepMC3Hooks.so: $(READY)
	echo '#include "Pythia8Plugins/HepMC3Hooks.h"' | \
	    $(CXX) $(FLAGS) -Iinclude -shared -x c++ - -o $@ $(LINK) -lHepMC3
