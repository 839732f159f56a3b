# make fuzz         each target for FUZZ_SECONDS; FUZZ_TARGETS=... picks some
# make fuzz-quick   a short seeded run of each

FUZZ_TARGETS = json path patch store
FUZZ_SECONDS = 600
FUZZERS := $(addprefix $(BUILD)/tools/fuzz/,json path patch store)
FUZZ_SHARED := $(call objects_of,tools/fuzz/target.c tools/fuzz/naive_*.c)

.PHONY: fuzz fuzz-quick fuzzers

# test/model/rules.mk adds the model.
$(FUZZERS): %: %.o $(FUZZ_SHARED) $(BUILD)/support.a $(BUILD)/internal.a
	$(call step,LD) $(LINK) -fsanitize=fuzzer -lcmocka -lcjson

fuzzers: $(addprefix $(BUILD)/tools/fuzz/,$(FUZZ_TARGETS))
	@:

fuzz: FUZZ_MODE = $(FUZZ_SECONDS)
fuzz-quick: FUZZ_MODE = quick
fuzz fuzz-quick:
	@tools/install-deps fuzz
	+@$(MAKE) fuzzers BUILD=$(BUILD)/fuzz CC=clang CFLAGS='-g $(ASAN) -fsanitize=fuzzer-no-link'
	@BUILD=$(BUILD)/fuzz tools/fuzz/run $(FUZZ_MODE) $(FUZZ_TARGETS)
