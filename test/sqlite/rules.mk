$(filter $(BUILD)/test/sqlite/%,$(TESTS)): $(DURABLE_SUITE) \
	$(call objects_of,$(filter-out %_test.c,$(wildcard test/sqlite/*.c)))

# The second half of `make demo`.
BOARD_DEMO := $(BUILD)/docs/examples/sqlite/board
$(BOARD_DEMO): %: %.o $(BUILD)/libstate-sqlite.a $(BUILD)/libstate.a
	$(call step,LD) $(LINK) -lsqlite3

test/sqlite/demo_test.sh: | $(BOARD_DEMO)
