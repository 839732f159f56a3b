# cost_test counts the items that are read and the scalars that are hashed.
$(BUILD)/test/patch/cost_test: TEST_LDFLAGS = -Wl,--wrap=state_at,--wrap=state_hash
