# The test of failing disks stands between the library and these calls.
$(BUILD)/test/json/durability_test: TEST_LDFLAGS = -Wl,--wrap=write,--wrap=fsync,--wrap=renameat

# A locale with a decimal comma, where the system can make one. Without it that test skips.
$(BUILD)/test/json/number_test: | $(BUILD)/test/json/locales
$(BUILD)/test/json/locales:
	@mkdir -p $@ && { localedef -i de_DE -f ISO-8859-1 $@/de_DE >/dev/null 2>&1 || true; }
