/* Readers that keep a snapshot with its version. */
#include "support/journal.h"
#include "threads/crew.h"

static void a_snapshot_is_renewed_only_when_the_version_has_moved(void **state) {
    (void)state;
    state_store *s = store_of("{'n':0}");
    state_value root = state_missing();
    uint64_t version = 0;
    assert_true(state_refresh(s, &root, &version));
    assert_json("{'n':0}", root);
    set_int(s, "/n", 0);
    assert_false(state_refresh(s, &root, &version));
    set_int(s, "/n", 1);
    set_json(s, "", "'short'");
    assert_json("{'n':0}", root);
    assert_true(state_refresh(s, &root, &version));
    assert_false(state_refresh(s, &root, &version));
    assert_int_equal(version, 2);
    assert_json("'short'", keep(root));
}

static void a_null_changes_nothing(void **state) {
    (void)state;
    state_store *s = store_of("1");
    state_value root = state_missing();
    uint64_t version = 7;
    assert_false(state_refresh(NULL, &root, &version));
    assert_false(state_refresh(s, NULL, &version));
    assert_false(state_refresh(s, &root, NULL));
    assert_message_has("state_refresh");
    assert_int_equal(state_type_of(root), STATE_TYPE_MISSING);
    assert_int_equal(version, 7);
}

enum { COMMITS = 20000 };

static void write_versions(void *s, size_t place) {
    (void)place;
    for (int n = 1; n <= COMMITS; n++)
        CHECK_OK(state_set(s, "/n", state_int(n)));
}

static void read_versions(void *s, size_t place) {
    (void)place;
    state_value root = state_missing();
    for (uint64_t version = 0; version < COMMITS;) {
        const uint64_t earlier = state_version(s);
        state_refresh(s, &root, &version);
        CHECK(version >= earlier);
        CHECK(state_as_int(state_field(root, "n")) == (int64_t)version);
    }
    state_release(root);
}

static void the_version_is_that_of_the_snapshot(void **state) {
    (void)state;
    state_store *s;
    assert_ok(state_new(STATE_OBJECT({"n", state_int(0)}), &s));
    RUN_CREW(s, {read_versions, false}, {read_versions, false}, {write_versions, false});
    state_free(s);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(a_snapshot_is_renewed_only_when_the_version_has_moved),
        TEST(a_null_changes_nothing),
        cmocka_unit_test(the_version_is_that_of_the_snapshot),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
