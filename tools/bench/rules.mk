# make bench           libstate beside its peers; BENCH=--help lists the options
# make bench-report    puts the figures of the last whole run into the manual
# make bench-compare   some cells beside the first release: BENCH='10000 toggle:kept bulk:filter'

BENCH_DIR := $(BUILD)/bench
bench_objects = $(patsubst %,$(BUILD)/tools/bench/c/%.o,$1)
bench_programs = $(addprefix $(BENCH_DIR)/,$1)

# The first release is built from the project's history, where that is at hand.
RELEASE_COMMIT := da6ae28
RELEASE_ARCHIVE ?= $(BENCH_DIR)/release-source/build/libstate.a
has_history = $(shell git cat-file -e $(RELEASE_COMMIT) 2>/dev/null && echo yes)

# Debian has immer from version 13 on, so it is a peer only where its headers are found.
has_immer = $(shell $(CXX) $(CPPFLAGS) -include immer/flex_vector.hpp -E -x c++ /dev/null \
	>/dev/null 2>&1 && echo yes)

BENCH_PEERS := $(call bench_programs,cjson jansson jq)
BENCH_OWN := $(call bench_programs,libstate release)
BENCH_DRIVERS := $(BENCH_OWN) $(BENCH_PEERS) $(call bench_programs,floor urcu)
BENCH_PARTS := $(patsubst tools/bench/%.c,$(BENCH_DIR)/%,$(wildcard $(PARTS:%=tools/bench/parts/%.c)))

.PHONY: bench bench-drivers bench-packages bench-report bench-compare

# The drivers are a make of their own, since they cannot be compiled before the peers are installed.
bench:
	@$(call environment,CC CXX CPPFLAGS) tools/install-deps bench
	+@$(MAKE) bench-drivers bench-packages \
		$(call bench_programs,$(if $(has_history),release) $(if $(has_immer),cppimmer))
	@$(call environment,CC CFLAGS) node tools/bench/run.js --build $(BENCH_DIR) $(BENCH)

bench-drivers: $(filter-out %/release,$(BENCH_DRIVERS)) $(BENCH_DIR)/simdjson $(BENCH_PARTS)
	@:

bench-packages: $(BENCH_DIR)/node_modules/.installed
	@:

bench-report:
	@node tools/bench/report.js $(BENCH_DIR)/results.json

bench-compare: $(BENCH_OWN)
	@node tools/bench/compare.js $(BENCH_DIR) $(BENCH)

$(BENCH_OWN) $(BENCH_PEERS) $(BENCH_DIR)/cppimmer: $(call bench_objects,document edits trace)
$(BENCH_OWN): $(call bench_objects,libstate modes bulk versions readers effects cliffs)
$(BENCH_DIR)/libstate: $(call bench_objects,today) $(BUILD)/libstate.a
$(BENCH_DIR)/release: $(call bench_objects,release) $(RELEASE_ARCHIVE)
$(BENCH_PEERS): $(BENCH_DIR)/%: $(call bench_objects,% peer)
$(BENCH_DIR)/floor: $(call bench_objects,floor)
$(BENCH_DIR)/urcu: $(call bench_objects,urcu readers)

$(BENCH_PEERS): private BENCH_LIBS = -l$(@F)
$(BENCH_DIR)/urcu: private BENCH_LIBS = -lurcu-memb -lurcu-common
$(BENCH_DRIVERS): $(call bench_objects,main harness)
	$(call step,LD) $(LINK) $(BENCH_LIBS)

# Templates are compiled into the program, which lets these peers have the best code for this machine.
$(BENCH_DIR)/simdjson: tools/bench/c/simdjson.cpp
$(BENCH_DIR)/cppimmer: tools/bench/c/immer.cpp
$(call bench_programs,simdjson cppimmer): $(call bench_objects,main harness)
	$(call step,CXX) $(CXX) -std=c++17 -DNDEBUG $(CPPFLAGS) $(CFLAGS) -O3 -march=native $(LDFLAGS) \
		-o $@ $^ -lsimdjson -pthread

$(BENCH_PARTS): $(BENCH_DIR)/%: $(BUILD)/tools/bench/%.o $(call bench_objects,rows harness) \
		$(PART_ARCHIVES) $(BUILD)/libstate.a
	$(call step,LD) $(LINK) -lcjson $(PART_LIBS)

# The release's own Makefile builds it, with this build's compiler and flags.
$(BENCH_DIR)/release-source/build/libstate.a: $(BUILD)/flags
	$(call step,GIT) git archive $(RELEASE_COMMIT) | tar -xC $(BENCH_DIR)/release-source
	+@$(MAKE) -s -C $(BENCH_DIR)/release-source BUILD=build build/libstate.a >/dev/null && touch $@

$(BENCH_DIR)/node_modules/.installed: tools/bench/package.json
	$(call step,NPM) cp $< $(BENCH_DIR) && npm install --prefix $(BENCH_DIR) --loglevel=error \
		--no-package-lock --ignore-scripts --no-audit --no-fund && touch $@
