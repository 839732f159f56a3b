# make cross    the core's tests with musl, and under qemu-user for armhf and aarch64; also one by
#               one, as cross-musl and so on. cross-lld and cross-gold link with those linkers.
#
# Debian has cmocka and cJSON only for the machine's own C library. Their headers fit any target, so
# runner.c stands in for cmocka's library, and a case that calls cJSON is skipped.

musl.tools = CC=musl-gcc
armhf.tools = $(call tools_for,arm-linux-gnueabihf,qemu-arm)
aarch64.tools = $(call tools_for,aarch64-linux-gnu,qemu-aarch64)
tools_for = CC=$1-gcc AR=$1-ar OBJCOPY=$1-objcopy EMULATOR='$2 -L /usr/$1'

CROSS_TARGETS := cross-musl cross-armhf cross-aarch64
CROSS_LINKERS := cross-lld cross-gold
.PHONY: cross cross-packages cross-tests $(CROSS_TARGETS) $(CROSS_LINKERS)

cross: $(CROSS_TARGETS) $(CROSS_LINKERS)

cross-packages:
	@tools/install-deps cross

$(CROSS_TARGETS): cross-%: cross-packages
	+@$(MAKE) cross-tests $($*.tools) BUILD=$(BUILD)/$* CROSS_BUILD=yes PARTS= CFLAGS='-O1 -Werror' \
		CPPFLAGS=-isystem$(BUILD)/$*/include LDFLAGS=-L$(BUILD)/$*/lib

# These compile nothing anew: they link the ordinary build's objects.
$(CROSS_LINKERS): cross-%: cross-packages $(OBJECTS)
	+@$(MAKE) $(BUILD)/$*/libstate.a $(BUILD)/$*/libstate.so BUILD=$(BUILD)/$* PARTS= \
		OBJECTS='$(OBJECTS)' LDFLAGS=-fuse-ld=$*
	@BUILD=$(BUILD)/$* CC=$(call quote,$(CC) -fuse-ld=$*) PARTS= $(call environment,VERSION CXX) \
		test/run test/package/symbols_test.sh test/package/loading_test.sh

ifdef CROSS_BUILD
STAND_INS := $(BUILD)/lib/libcmocka.a $(BUILD)/lib/libcjson.a

$(BUILD)/flags: | $(BUILD)/include
$(BUILD)/include:
	@mkdir -p $@ && ln -sf $(addprefix /usr/include/,cmocka.h cjson xxhash.h) $@

$(BUILD)/lib/libcmocka.a: $(BUILD)/test/cross/runner.o
$(BUILD)/lib/libcjson.a: $(BUILD)/no_cjson.o
$(BUILD)/no_cjson.o: $(BUILD)/flags
	$(call step,CC) sed -nE 's/^CJSON_PUBLIC\([^)]*\) *(cJSON_\w+).*/void \1(void) { _exit(77); }/p' \
		$(BUILD)/include/cjson/cJSON.h | $(CC) -fPIC -include unistd.h -c -x c - -o $@

$(TESTS) $(BUILD)/$(SHARED): | $(STAND_INS)

# These count work or repeat a scenario thousands of times, which takes minutes under an emulator.
TOO_SLOW_TO_EMULATE = draft/bulk durable/exact faults/memory file/layouts limits/refusal \
	limits/sharing model/effects model/store patch/cost store/history_trace store/nested value/tree \
	watch/work
CROSS_TESTS = $(filter-out $(if $(EMULATOR),$(TOO_SLOW_TO_EMULATE:%=$(BUILD)/test/%_test)),$(TESTS))
CROSS_CHECKS = $(call in_folders_of,$(or $(ONLY),%),$(CROSS_TESTS) test/package/loading_test.sh)
in_folders_of = $(foreach check,$2,$(if $(filter $1,$(notdir $(patsubst %/,%,$(dir $(check))))),$(check)))

# A case that is skipped leaves its files behind.
cross-tests: $(CROSS_CHECKS) $(BUILD)/libstate.a $(BUILD)/libstate.so
	@export TMPDIR=$$(mktemp -d) && chmod 755 $$TMPDIR && trap 'rm -rf $$TMPDIR' EXIT && \
		$(call environment,BUILD CC EMULATOR) test/run $(CROSS_CHECKS)
endif
