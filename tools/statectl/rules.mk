# statectl carries the library in it, so it runs wherever it is installed.
all: $(BUILD)/statectl

$(BUILD)/statectl: $(call objects_of,tools/statectl/*.c) $(PART_ARCHIVES) $(BUILD)/libstate.a
	$(call step,LD) $(LINK) $(PART_LIBS)
