# The manual's programs are built as a user's would be, against the library's public names alone.
test test-docs: export SNIPPET_CC = $(CC) $(LANGUAGE) $(WARNINGS) -Werror $(CPPFLAGS) $(CFLAGS)
test test-docs: export SNIPPET_LIBS = $(LDFLAGS) $(PART_ARCHIVES) $(BUILD)/libstate.a $(LDLIBS) \
	$(PART_LIBS) -lcjson -lm -pthread

# The daemon runs until it is stopped, so it has a script of its own.
DAEMON = $(BUILD)/docs/examples/daemon
CHECKS := $(filter-out $(DAEMON),$(CHECKS))
$(DAEMON): private LDLIBS += -luv
test/docs/daemon_test.sh: | $(if $(filter sqlite,$(PARTS)),$(DAEMON))
test/docs/examples_test.sh: | $(filter-out $(DAEMON),$(EXAMPLES))

# `make test-docs PAGES=docs/tutorial.md` checks one page.
.PHONY: test-docs
test-docs: $(PART_ARCHIVES) $(BUILD)/libstate.a
	@BUILD=$(BUILD) test/docs/pages_test.sh $(PAGES)
