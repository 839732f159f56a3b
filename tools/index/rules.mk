# make index   rewrites docs/calls.md, the index of all calls by task, from the headers

.PHONY: index
index:
	@mkdir -p $(BUILD) && tools/index/write >$(BUILD)/calls.md && cp $(BUILD)/calls.md docs/calls.md
