# make            the static and shared libraries, and statectl
# make demo       a short tour
# make test       every test and example; ONLY='json patch' or SKIP=package picks by folder
# make install    under PREFIX; also uninstall, dist and deb
# make lint       format, layers, clang-tidy and shellcheck; FILES=... narrows it and `make format`
# make sanitize   the tests under ASan and UBSan (make asan) and TSan (make tsan)
# make coverage   lines and branches of src/
#
# CC, CFLAGS, CPPFLAGS and LDFLAGS are yours to set, and BUILD is where everything is written. Each
# folder of tools/ and test/ may have a rules.mk with further targets. See docs/building.md.

BUILD ?= build
CFLAGS ?= -O2 -g
OBJCOPY ?= objcopy

VERSION := $(shell sed -n 's/.*STATE_VERSION_STRING "\(.*\)"/\1/p' include/state/base.h)
MAJOR := $(firstword $(subst ., ,$(VERSION)))
SONAME := libstate.so.$(MAJOR)
SHARED := libstate.so.$(VERSION)

WARNINGS = -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wstrict-prototypes \
	-Wmissing-prototypes -Wcast-qual -Wvla -Wformat=2 -Wundef
LANGUAGE = -std=c11 -D_XOPEN_SOURCE=700 -Iinclude -Isrc -Itest

# Values travel as two words. Vectorising pairs them up through memory, which stalls the load.
CODE = -fPIC -pthread -fvisibility=hidden -fno-semantic-interposition -fno-tree-slp-vectorize
COMPILE = $(CC) $(LANGUAGE) $(WARNINGS) $(CODE) $(CPPFLAGS) $(CFLAGS) -MMD -MP
LINK = $(CC) $(CFLAGS) $(LDFLAGS) -o $@ $(filter %.o,$^) $(filter %.a,$^) $(LDLIBS) -lm -pthread

objects_of = $(patsubst %.c,$(BUILD)/%.o,$(wildcard $1))
quote = '$(subst ','\'',$1)'
environment = $(foreach name,$1,$(name)=$(call quote,$($(name))))

MAKEFLAGS += --no-builtin-rules --no-print-directory
.DELETE_ON_ERROR:
.PHONY: all demo test asan tsan sanitize coverage objects format lint tidy clean FORCE

all: $(BUILD)/libstate.a $(BUILD)/libstate.so

clean:
	rm -rf $(BUILD)

# Compiling

# Only these goals install what they lack. They do so here, since every object waits for this file,
# which changes when the flags do.
NEEDS := $(filter demo test asan tsan sanitize coverage deb,$(MAKECMDGOALS))
FLAGS := $(COMPILE) $(LDFLAGS) $(LDLIBS)
$(BUILD)/flags: FORCE
	@$(if $(NEEDS),$(call environment,CC CXX CPPFLAGS) tools/install-deps $(NEEDS))
	@mkdir -p $(@D)
	@echo $(call quote,$(FLAGS)) | cmp -s - $@ || echo $(call quote,$(FLAGS)) >$@

# One short line for each step, or with V=1 the whole command.
step = @mkdir -p $(@D)$(if $V,; set -x, && printf '  %-4s %s\n' $1 $@);

$(BUILD)/%.o: %.c $(BUILD)/flags
	$(call step,CC) $(COMPILE) -c $< -o $@

$(BUILD)/%.a:
	$(call step,AR) rm -f $@ && $(AR) rcs $@ $^

-include $(wildcard $(foreach top,src test tools docs,$(BUILD)/$(top)/*/*.d $(BUILD)/$(top)/*/*/*.d))

# The library

OBJECTS := $(call objects_of,src/*/*.c)

# Internal names have no prefix, so the static library is one object in which they are local. Its
# references to cJSON are weak: only a program that has cJSON trees needs to link cJSON.
$(BUILD)/libstate.a: $(BUILD)/libstate.o
$(BUILD)/libstate.o: $(OBJECTS)
	$(call step,LD) $(CC) $(filter -flto% -O% -g% -m%,$(CFLAGS)) $(NATIVE_CODE) -r -nostdlib \
		-Wl,--force-group-allocation -o $@ $^ && \
		$(OBJCOPY) --localize-hidden --wildcard --weaken-symbol='cJSON_*' $@

# Under -flto, GCC would otherwise leave bytecode there, whose names objcopy cannot reach.
NATIVE_CODE = $(shell $(CC) -flinker-output=nolto-rel -E - </dev/null >/dev/null 2>&1 && \
	echo -flinker-output=nolto-rel)

# It is never unloaded, because threads run a destructor of its own when they exit.
$(BUILD)/$(SHARED): $(OBJECTS) tools/package/libstate.map
	$(call step,LD) $(LINK) -lcjson -shared -Wl,-soname,$(SONAME) -Wl,-z,nodelete \
		-Wl,-Bsymbolic-functions -Wl,--version-script=tools/package/libstate.map

$(BUILD)/libstate.so: $(BUILD)/$(SHARED)
	@ln -sf $(SHARED) $(BUILD)/$(SONAME) && ln -sf $(SONAME) $@

# Tests and examples

TESTS := $(patsubst %.c,$(BUILD)/%,$(wildcard test/*/*_test.c))
EXAMPLES := $(patsubst %.c,$(BUILD)/%,$(wildcard docs/examples/*.c))

# What `make test` builds and hands to test/run. A rules.mk may add programs and scripts.
CHECKS := $(TESTS) $(EXAMPLES) $(wildcard test/*/*_test.sh)

# Tests see the internal names too.
$(BUILD)/internal.a: $(OBJECTS)
$(BUILD)/support.a: $(call objects_of,test/support/*.c)

$(TESTS): %: %.o $(BUILD)/support.a $(BUILD)/internal.a
	$(call step,LD) $(LINK) $(TEST_LDFLAGS) -lcmocka -lcjson

$(EXAMPLES): %: %.o $(BUILD)/libstate.a
	$(call step,LD) $(LINK) -lcjson

include $(wildcard tools/*/rules.mk test/*/rules.mk)

in_folders = $(foreach check,$(CHECKS),$(if $(filter $1,$(notdir $(patsubst %/,%,$(dir $(check))))),$(check)))
CHOSEN := $(filter-out $(call in_folders,$(SKIP)),$(call in_folders,$(or $(ONLY),%)))

$(filter %.sh,$(CHOSEN)): | all
test: $(CHOSEN)
	@$(call environment,BUILD VERSION CC CXX CFLAGS CPPFLAGS LDFLAGS) test/run $(CHOSEN)

demo: $(BUILD)/docs/examples/demo
	@rm -rf $(BUILD)/demo && mkdir $(BUILD)/demo
	@echo "Running docs/examples/demo.c in $(BUILD)/demo" && echo
	@cd $(BUILD)/demo && ../docs/examples/demo

# The same tests in other builds. The packaging tests make builds of their own, so they are left out.

test_in = $(MAKE) test BUILD=$(BUILD)/$1 SKIP='package $(SKIP)' CFLAGS='-g $2'
ASAN = -O1 -fno-omit-frame-pointer -fsanitize=address,undefined -fno-sanitize-recover=all
TSAN = -O1 -fsanitize=thread
GCOV = -O0 --coverage -fprofile-update=atomic

sanitize: asan tsan

asan: $(BUILD)/flags
	+@$(call test_in,asan,$(ASAN))

tsan: $(BUILD)/flags
	+@$(call test_in,tsan,$(TSAN)) ONLY='$(or $(ONLY),threads)'

coverage: $(BUILD)/flags
	@mkdir -p $(BUILD)/coverage/html && find $(BUILD)/coverage -name '*.gcda' -delete
	+@$(call test_in,coverage,$(GCOV)) CC=gcc
	gcovr --filter src/ --txt --html-details $(BUILD)/coverage/html/index.html --print-summary \
		--fail-under-line 95 $(BUILD)/coverage/src

# Checks of the source

FILES = $(shell find $(wildcard include src test tools docs) -name node_modules -prune -o -name '*.[ch]' -print)
SCRIPTS = $(shell grep -rlE --exclude-dir=node_modules '^.!/bin/(ba)?sh' .ci test tools)

# Compiles every C file, so that CFLAGS=-Werror covers them all.
objects: $(call objects_of,$(filter %.c,$(FILES)))

format:
	@tools/install-deps lint
	@clang-format -i $(FILES)

lint:
	@tools/install-deps lint
	@clang-format --dry-run --Werror $(FILES)
	@tools/check-layers
	@shellcheck -x $(SCRIPTS)
	@$(MAKE) --keep-going tidy

TIDY := $(addprefix tidy/,$(filter %.c,$(wildcard $(FILES))))
.PHONY: $(TIDY)
tidy: $(TIDY)
$(TIDY): tidy/%:
	@echo "  TIDY $*"
	@clang-tidy --quiet $* -- $(LANGUAGE) $(CPPFLAGS) -isystem test/support/analyzer \
		-fno-caret-diagnostics
