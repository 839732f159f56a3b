# make bench          libstate beside its peers; BENCH=--help lists the options
# make bench-report   puts the figures of the last whole run into the manual

BENCH_DIR := $(BUILD)/bench
BENCH_DRIVERS := $(addprefix $(BENCH_DIR)/,libstate cjson jansson jq floor)
bench_objects = $(patsubst %,$(BUILD)/tools/bench/c/%.o,$1)
BENCH_CELLS := $(call bench_objects,document edits trace)

.PHONY: bench bench-drivers bench-packages bench-report

# The drivers are a make of their own, since they cannot be compiled before the peers are installed.
bench:
	@CC=$(call quote,$(CC)) CPPFLAGS=$(call quote,$(CPPFLAGS)) tools/install-deps bench
	+@$(MAKE) bench-drivers bench-packages
	@CC=$(call quote,$(CC)) CFLAGS=$(call quote,$(CFLAGS)) \
		node tools/bench/run.js --build $(BENCH_DIR) $(BENCH)

bench-drivers: $(BENCH_DRIVERS)
	@:

bench-packages: $(BENCH_DIR)/node_modules/.installed
	@:

bench-report:
	@node tools/bench/report.js $(BENCH_DIR)/results.json

$(BENCH_DIR)/libstate: $(BENCH_CELLS) $(call bench_objects,versions effects cliffs) $(BUILD)/libstate.a
$(BENCH_DIR)/cjson $(BENCH_DIR)/jansson $(BENCH_DIR)/jq: $(BENCH_CELLS) $(call bench_objects,peer)
$(BENCH_DRIVERS): $(BENCH_DIR)/%: $(call bench_objects,% main harness)
	$(call step,LD) $(LINK) $(addprefix -l,$(filter-out libstate floor,$*))

$(BENCH_DIR)/node_modules/.installed: tools/bench/package.json
	$(call step,NPM) cp $< $(BENCH_DIR) && npm install --prefix $(BENCH_DIR) --loglevel=error \
		--no-package-lock --ignore-scripts --no-audit --no-fund && touch $@
