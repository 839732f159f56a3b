BUILD ?= build
CFLAGS ?= -O2 -g
WARNINGS = -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wstrict-prototypes \
	-Wmissing-prototypes -Wcast-qual -Wvla -Wformat=2 -Wundef
COMPILE = $(CC) -std=c11 -D_XOPEN_SOURCE=700 -Iinclude -Isrc $(WARNINGS) -fPIC -pthread \
	-fvisibility=hidden -fno-semantic-interposition $(CPPFLAGS) $(CFLAGS) -MMD -MP

OBJECTS := $(patsubst %.c,$(BUILD)/%.o,$(wildcard src/*/*.c))
SUPPORT := $(patsubst %.c,$(BUILD)/%.o,$(wildcard test/support/*.c))
TESTS := $(patsubst %.c,$(BUILD)/%,$(wildcard test/*/*_test.c))

all: $(BUILD)/internal.a

$(BUILD)/%.o: %.c
	@mkdir -p $(@D)
	$(COMPILE) -Itest -c $< -o $@

$(BUILD)/internal.a: $(OBJECTS)
$(BUILD)/support.a: $(SUPPORT)
$(BUILD)/%.a:
	@rm -f $@
	$(AR) rcs $@ $^

$(TESTS): %: %.o $(BUILD)/support.a $(BUILD)/internal.a
	$(CC) $(CFLAGS) $(LDFLAGS) $^ -lcmocka -lcjson -lm -pthread -o $@

test: $(TESTS)
	@for t in $^; do $$t || exit 1; done

.PHONY: all test
-include $(wildcard $(BUILD)/*/*/*.d)
