# make demo-etcd   two processes share a task list, on a cluster that is started for them

ETCD_CLUSTER := $(BUILD)/test/etcd/cluster.o
ETCD_SUPPORT := $(call objects_of,$(addprefix test/etcd/,harness.c history.c server.c))
WITH_CLUSTER := $(BUILD)/test/etcd/with_cluster
CHORES := $(BUILD)/docs/examples/etcd/chores

$(filter $(BUILD)/test/etcd/%,$(TESTS)): $(ETCD_CLUSTER) $(ETCD_SUPPORT)
$(BUILD)/test/etcd/suite_test: $(DURABLE_SUITE)
$(BUILD)/bench/parts/etcd: $(ETCD_CLUSTER)
test/etcd/statectl_test.sh: | $(WITH_CLUSTER) $(CHORES)

$(WITH_CLUSTER): %: %.o $(ETCD_CLUSTER)
	$(call step,LD) $(LINK) -lcurl

$(CHORES): %: %.o $(BUILD)/libstate-etcd.a $(BUILD)/libstate.a
	$(call step,LD) $(LINK) -lcurl

.PHONY: demo-etcd
demo-etcd: $(WITH_CLUSTER) $(CHORES) $(BUILD)/statectl
	@echo "Starting three etcd members on loopback." && echo
	@$(WITH_CLUSTER) docs/examples/etcd/demo $(BUILD)
