# make fuzz         each target for FUZZ_SECONDS; FUZZ_TARGETS=... picks some
# make fuzz-quick   a short seeded run of each

# Each dictionary or folder of seeds names a target. The model test is one too.
ALL_FUZZ_TARGETS := $(sort store $(basename $(notdir $(wildcard tools/fuzz/*.dict tools/fuzz/seeds/*))))
FUZZ_TARGETS = $(ALL_FUZZ_TARGETS)
FUZZ_SECONDS = 600
FUZZERS := $(addprefix $(BUILD)/tools/fuzz/,$(ALL_FUZZ_TARGETS))
FUZZ_SHARED := $(call objects_of,tools/fuzz/target.c tools/fuzz/naive_*.c)

.PHONY: fuzz fuzz-quick fuzzers

# test/model/rules.mk adds the model.
$(FUZZERS): %: %.o $(FUZZ_SHARED) $(BUILD)/support.a $(BUILD)/internal.a
	$(call step,LD) $(LINK) -fsanitize=fuzzer -lcmocka -lcjson $(PART_LIBS)

fuzzers: $(addprefix $(BUILD)/tools/fuzz/,$(FUZZ_TARGETS))
	@:

fuzz: FUZZ_MODE = $(FUZZ_SECONDS)
fuzz-quick: FUZZ_MODE = quick
fuzz fuzz-quick:
	@tools/install-deps fuzz
	+@$(MAKE) fuzzers BUILD=$(BUILD)/fuzz CC=clang CFLAGS='-g $(ASAN) -fsanitize=fuzzer-no-link'
	@BUILD=$(BUILD)/fuzz tools/fuzz/run $(FUZZ_MODE) $(FUZZ_TARGETS)
