$(BUILD)/test/faults/memory_test: $(call objects_of,test/faults/stage.c test/faults/scenarios.c)
