# make amalgamation        the core in two files, to copy into another project
# make test-amalgamation   the core's test programs, linked with it

AMALGAMATION = $(BUILD)/amalgamation
CORE_SOURCES := $(sort $(OBJECTS:$(BUILD)/%.o=%.c))

.PHONY: amalgamation test-amalgamation
amalgamation: $(AMALGAMATION)/state.c

$(AMALGAMATION)/state.c: $(CORE_SOURCES) $(wildcard src/*/*.h include/state/*.h tools/amalgamation/*)
	$(call step,JOIN) LC_ALL=C awk -v folder=$(@D) -v version=$(VERSION) \
		-f tools/amalgamation/join.awk $(CORE_SOURCES)

# Compiled as a user would, with none of the project's flags but the warnings that most people use.
$(AMALGAMATION)/state.o: $(AMALGAMATION)/state.c $(BUILD)/flags
	$(call step,CC) $(CC) -Wall -Wextra $(CPPFLAGS) $(CFLAGS) -g0 -DSTATE_KEEP_INTERNALS \
		-DSTATE_WITH_CJSON -c $< -o $@

# The tests are not compiled again. Their objects are copied to a build in which the core is state.o.
RELINKED = $(AMALGAMATION)/relinked
CORE_TESTS = $(filter-out $(foreach part,$(ALL_PARTS),$(BUILD)/test/$(part)/%),$(filter $(TESTS),$(CHOSEN)))

test-amalgamation: $(AMALGAMATION)/state.o
	+@$(MAKE) -s $(CORE_TESTS)
	@rm -rf $(RELINKED) && mkdir -p $(RELINKED)
	@cd $(BUILD) && tar -cf - flags $(PARTS:%=src/%) $$(find test -name '*.o') | \
		tar -xf - -C amalgamation/relinked
	+@$(MAKE) test BUILD=$(RELINKED) OBJECTS=$< CHOSEN='$(CORE_TESTS:$(BUILD)/%=$(RELINKED)/%)'
