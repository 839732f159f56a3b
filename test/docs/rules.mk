# The manual's programs run and print what it says, and its links lead somewhere.
# `make test-docs PAGES=docs/tutorial.md` checks one page.
PAGES = $(wildcard README.md docs/*.md)

test-docs: export SNIPPET_CC = $(COMPILE) -Werror $(LDFLAGS)
test-docs: export SNIPPET_LIBS = $(BUILD)/libstate.a -lcjson -lm -pthread
test-docs: $(BUILD)/libstate.a
	@test/docs/check-pages-test $(BUILD)/test/docs
	@test/docs/check-pages $(BUILD)/test/docs $(PAGES)

test: test-docs
.PHONY: test-docs
