# Tests count allocations through a hook, and sanitizers get blocks from malloc(). Both bypass the
# slabs and the threads' pools. `make slabs` runs the sanitizer builds again with those in use.
.PHONY: slabs
slabs: export STATE_TEST_SLABS = 1
slabs:
	+@$(MAKE) asan CHOSEN='$(addprefix $(BUILD)/asan/test/,$(SLAB_TESTS) model/store_test)'
	+@$(MAKE) tsan CHOSEN='$(addprefix $(BUILD)/tsan/test/,$(SLAB_TESTS))'

SLAB_TESTS = base/pool_test threads/values_test threads/delivery_test threads/kept_test
