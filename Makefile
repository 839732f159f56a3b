# make            the static and shared libraries, and statectl
# make demo       a short tour
# make test       every test and example; ONLY='json patch' or SKIP=package picks by folder
# make install    under PREFIX; also uninstall, dist and deb
# make lint       format, layers, clang-tidy and shellcheck; FILES=... narrows it and `make format`
# make sanitize   the tests under ASan and UBSan (make asan) and TSan (make tsan)
# make cross      the core's tests with musl and for armhf and aarch64, and links with lld and gold
# make coverage   lines and branches of src/
#
# PARTS names the optional libraries to build; by default, each one whose package is found.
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
# No public type has an off_t or a time_t, so programs need not match these sizes.
LARGE_FILES = -D_FILE_OFFSET_BITS=64 -D_TIME_BITS=64

# On the BSDs and macOS, asking for POSIX hides all else, such as flock() and getentropy().
SYSTEM := $(shell $(CC) -dumpmachine 2>/dev/null)
ON_MACOS := $(findstring -apple-,$(SYSTEM))
FEATURES := $(if $(ON_MACOS)$(findstring bsd,$(SYSTEM)),,-D_XOPEN_SOURCE=700)
LANGUAGE = -std=c11 $(FEATURES) $(LARGE_FILES) -Iinclude -Isrc -Itest $(PART_MACROS)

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

# The optional libraries. Each is a folder of src/, and its tests are the folder of test/ so named.

ALL_PARTS := $(notdir $(wildcard src/schema src/sqlite src/etcd))
schema.needs = pcre2.h libpcre2-dev -lpcre2-8
sqlite.needs = sqlite3.h libsqlite3-dev -lsqlite3
etcd.needs = curl/curl.h libcurl4-openssl-dev -lcurl
header_for = $(word 1,$($1.needs))
package_for = $(word 2,$($1.needs))
library_for = $(word 3,$($1.needs))

# Only these goals install what they lack, so they can count on every part.
NEEDS := $(filter demo demo-etcd test asan tsan sanitize coverage deb,$(MAKECMDGOALS))
is_found = $(shell $(CC) $(CPPFLAGS) -DPCRE2_CODE_UNIT_WIDTH=8 -include $(call header_for,$1) \
	-E -x c /dev/null >/dev/null 2>&1 && echo $1)
ifeq ($(origin PARTS),undefined)
PARTS := $(if $(NEEDS),$(ALL_PARTS),$(foreach part,$(ALL_PARTS),$(call is_found,$(part))))
endif
LEFT_OUT := $(filter-out $(PARTS),$(ALL_PARTS))

PART_MACROS := $(addprefix -DWITH_,$(shell echo $(PARTS) | tr a-z A-Z))
PART_ARCHIVES := $(PARTS:%=$(BUILD)/libstate-%.a)
PART_LIBS := $(foreach part,$(PARTS),$(call library_for,$(part)))

all: $(PART_ARCHIVES) $(PART_ARCHIVES:.a=.so)
	@$(foreach part,$(LEFT_OUT),echo "Left out state-$(part), which needs $(call package_for,$(part)).";)

# Compiling

# Packages are installed here, since every object waits for this file. It changes when the flags do.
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
	$(call step,AR) rm -f $@ && $(AR) qcs $@ $^

-include $(wildcard $(foreach top,src test tools docs,$(BUILD)/$(top)/*/*.d $(BUILD)/$(top)/*/*/*.d))

# The library

OBJECTS := $(filter-out $(call objects_of,$(ALL_PARTS:%=src/%/*.c)),$(call objects_of,src/*/*.c))
PART_OBJECTS := $(call objects_of,$(PARTS:%=src/%/*.c))

# Internal names have no prefix, so the static library is one object in which they are local. Its
# references to cJSON are weak: only a program that has cJSON trees needs to link cJSON.
$(BUILD)/libstate.a: $(BUILD)/libstate.o
$(BUILD)/libstate.o: $(OBJECTS)
$(BUILD)/libstate.o $(PART_ARCHIVES:.a=.o):
	$(call step,LD) $(CC) $(filter -flto% -O% -g% -m%,$(CFLAGS)) $(filter -fuse-ld=%,$(LDFLAGS)) \
		$(NATIVE_CODE) -r -nostdlib -o $@ $^ && $(LOCALIZE) $@

# $(call shared_flags,SONAME,VERSION_SCRIPT). Threads run a destructor of the library's when they
# exit, so it is never unloaded. Apple's tools make hidden names local, and keep a library that has
# thread-local variables loaded, by themselves.
ifdef ON_MACOS
LOCALIZE = :
shared_flags = -dynamiclib -Wl,-install_name,@rpath/$1
else
# A local name must not be in a section group, which a later link may drop for another object's.
LOCALIZE = $(OBJCOPY) --remove-section=.group --localize-hidden --wildcard --weaken-symbol='cJSON_*'
shared_flags = -shared -Wl,-soname,$1 -Wl,-z,nodelete -Wl,-Bsymbolic-functions -Wl,--version-script=$2
endif

# Under -flto, GCC would otherwise leave bytecode there, whose names objcopy cannot reach.
NATIVE_CODE = $(if $(filter -flto%,$(CFLAGS)),$(shell \
	$(CC) -flinker-output=nolto-rel -E - </dev/null >/dev/null 2>&1 && echo -flinker-output=nolto-rel))

$(BUILD)/$(SHARED): $(OBJECTS) tools/package/libstate.map
	$(call step,LD) $(LINK) -lcjson $(call shared_flags,$(SONAME),tools/package/libstate.map)

$(BUILD)/libstate.so: $(BUILD)/$(SHARED)
	@ln -sf $(SHARED) $(BUILD)/$(SONAME) && ln -sf $(SONAME) $@

$(foreach part,$(ALL_PARTS),$(BUILD)/src/$(part)/%.o): private COMPILE += -DBUILDING_PART

define part_rules
$(BUILD)/libstate-$1.a: $(BUILD)/libstate-$1.o
$(BUILD)/libstate-$1.o $(BUILD)/libstate-$1.so.$(VERSION): $(call objects_of,src/$1/*.c)
endef
$(foreach part,$(PARTS),$(eval $(call part_rules,$(part))))

$(BUILD)/libstate-%.so.$(VERSION): tools/package/part.map $(BUILD)/libstate.so
	$(call step,LD) $(LINK) -L$(BUILD) -lstate $(call library_for,$*) \
		$(call shared_flags,libstate-$*.so.$(MAJOR),$<)

$(BUILD)/libstate-%.so: $(BUILD)/libstate-%.so.$(VERSION)
	@ln -sf $(<F) $@.$(MAJOR) && ln -sf $(@F).$(MAJOR) $@

# Tests and examples

without_left_out = $(filter-out $(foreach part,$(LEFT_OUT),test/$(part)/%),$(wildcard $1))
TESTS := $(patsubst %.c,$(BUILD)/%,$(call without_left_out,test/*/*_test.c))
EXAMPLES := $(patsubst %.c,$(BUILD)/%,$(wildcard docs/examples/*.c))

# What `make test` builds and hands to test/run. A rules.mk may add programs and scripts.
CHECKS := $(TESTS) $(EXAMPLES) $(call without_left_out,test/*/*_test.sh)

# Tests see the internal names too.
$(BUILD)/internal.a: $(OBJECTS) $(PART_OBJECTS)
$(BUILD)/support.a: $(call objects_of,test/support/*.c)

$(TESTS): %: %.o $(BUILD)/support.a $(BUILD)/internal.a
	$(call step,LD) $(LINK) $(TEST_LDFLAGS) -lcmocka -lcjson $(PART_LIBS)

$(EXAMPLES): %: %.o $(PART_ARCHIVES) $(BUILD)/libstate.a
	$(call step,LD) $(LINK) -lcjson $(PART_LIBS)

include $(wildcard tools/*/rules.mk test/*/rules.mk)

in_folders = $(foreach check,$(CHECKS),$(if $(filter $1,$(notdir $(patsubst %/,%,$(dir $(check))))),$(check)))
CHOSEN := $(filter-out $(call in_folders,$(SKIP)),$(call in_folders,$(or $(ONLY),%)))

$(filter %.sh,$(CHOSEN)): | all
test: $(CHOSEN)
	@$(call environment,BUILD VERSION PARTS CC CXX CFLAGS CPPFLAGS LDFLAGS) test/run $(CHOSEN)

demo: $(BUILD)/docs/examples/demo $(if $(filter sqlite,$(PARTS)),$(BOARD_DEMO))
	@rm -rf $(BUILD)/demo && mkdir $(BUILD)/demo
	@echo "Running docs/examples/demo.c in $(BUILD)/demo" && echo
	@cd $(BUILD)/demo && ../docs/examples/demo
ifneq ($(filter sqlite,$(PARTS)),)
	@echo && echo "Running docs/examples/sqlite/board.c" && echo
	@cd $(BUILD)/demo && ../docs/examples/sqlite/board
endif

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
