/* Who may open a file after a save. The kernel is asked, in the name of each of several users. */
#define _DEFAULT_SOURCE 1

#include "base/compiler.h"
#include "support/scratch.h"

#ifdef __linux__

#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

enum { OWNER = 61000, GUEST, COLLEAGUE, STRANGER };
enum { TEAM = 62000, GUESTS, OTHERS };
enum { READ = 4, WRITE = 2 };

typedef struct {
    uid_t user;
    size_t count;
    gid_t groups[2]; /* the first is that of the user's new files */
} person;

static const person root = {0, 1, {0}};
static const person people[] = {{OWNER, 1, {TEAM}},
                                {GUEST, 1, {GUESTS}},
                                {COLLEAGUE, 2, {OTHERS, TEAM}},
                                {STRANGER, 1, {OTHERS}},
                                {STRANGER + 1, 1, {TEAM}},
                                {STRANGER + 2, 1, {GUESTS}},
                                {STRANGER + 3, 2, {GUESTS, TEAM}}};
static const person *const guest = &people[1];

static bool become(const person *p) {
    return seteuid(0) == 0 && setgroups(p->count, p->groups) == 0 && setegid(p->groups[0]) == 0 &&
           seteuid(p->user) == 0;
}

static bool opens(int flags) {
    const int fd = open("f", flags);
    return fd >= 0 && close(fd) == 0;
}

/* One digit for each person. */
typedef struct {
    char of[COUNT_OF(people) + 1];
} rights;

static rights survey(void) {
    rights r = {""};
    for (size_t i = 0; i < COUNT_OF(people); i++) {
        assert_true(become(&people[i]));
        r.of[i] = (char)('0' + READ * opens(O_RDONLY) + WRITE * opens(O_WRONLY));
    }
    assert_true(become(&root));
    return r;
}

static void save_as(const person *p) {
    assert_true(become(p));
    const state_status status = state_print_file(state_int(2), "f", 0);
    assert_true(become(&root));
    assert_ok(status);
    assert_file("2", "f");
}

/* An ACL that names the user GUEST and the group OTHERS. The digits are in the order of the
 * entries. */
static void set_acl(const char *file, const char *attribute, const char *digits) {
    static const struct {
        uint8_t kind;
        uint32_t id;
    } entries[] = {{1, UINT32_MAX}, {2, GUEST},       {4, UINT32_MAX},
                   {8, OTHERS},     {16, UINT32_MAX}, {32, UINT32_MAX}};
    uint8_t bytes[4 + 8 * COUNT_OF(entries)] = {2};
    for (size_t i = 0; i < COUNT_OF(entries); i++) {
        uint8_t *const entry = bytes + 4 + 8 * i;
        entry[0] = entries[i].kind;
        entry[2] = (uint8_t)(digits[i] - '0');
        for (unsigned b = 0; b < 4; b++)
            entry[4 + b] = (uint8_t)(entries[i].id >> 8 * b);
    }
    if (setxattr(file, attribute, bytes, sizeof bytes, 0) != 0) {
        print_message("this test needs a file system with ACLs: %s\n", strerror(errno));
        skip();
    }
}

static void make_file(mode_t mode) {
    (void)unlink("f");
    put_file("f", "1");
    if (chown("f", OWNER, TEAM) != 0 || !become(&root)) {
        print_message("this test needs to run as root\n");
        skip();
    }
    assert_int_equal(chmod(".", 0777), 0);
    assert_int_equal(chmod("f", mode), 0);
}

static void the_mask_of_an_acl_does_not_become_the_groups_right(void **state) {
    (void)state;
    const person *const writers[] = {&root, &people[0], guest};
    for (size_t i = 0; i < COUNT_OF(writers); i++) {
        make_file(0600);
        set_acl("f", "system.posix_acl_access", "660060");
        assert_string_equal(survey().of, "6600000");
        save_as(writers[i]);
        assert_string_equal(survey().of, "6600000");
    }
}

static void a_folders_default_acl_reaches_only_new_files(void **state) {
    (void)state;
    make_file(0640);
    set_acl(".", "system.posix_acl_default", "666660");
    save_as(&root);
    assert_string_equal(survey().of, "6040404");
    assert_int_equal(getxattr("f", "system.posix_acl_access", NULL, 0), -1);
    assert_int_equal(unlink("f"), 0);
    save_as(&people[0]);
    assert_string_equal(survey().of, "6666606");
}

static void a_group_that_cannot_be_kept_keeps_its_rights(void **state) {
    (void)state;
    make_file(0640);
    assert_int_equal(chown("f", GUEST, TEAM), 0);
    assert_string_equal(survey().of, "4640404");
    save_as(guest);
    assert_string_equal(survey().of, "4640404");
}

/*
 * Where a group's entry gives less than "others" have, no ACL with another owning group has quite
 * the same effect. Then nobody may gain.
 */
static void access_is_as_before_whoever_saves(void **state) {
    (void)state;
    uint64_t seed = 1;
    for (int round = 0; round < 150; round++) {
        char d[7] = "";
        for (size_t i = 0; i < 6; i++)
            d[i] = (char)('0' + 2 * random_below(&seed, 4));
        make_file((mode_t)((d[0] - '0') << 6 | (d[2] - '0') << 3 | (d[5] - '0')));
        if (round % 3 != 0)
            set_acl("f", "system.posix_acl_access", d);
        const bool is_exact = (d[5] & ~(d[2] & d[3] & d[4])) == 0;
        for (int saves = 0; saves < 2; saves++) {
            const rights before = survey();
            const size_t writer = random_below(&seed, COUNT_OF(people));
            save_as(&people[writer]);
            const rights after = survey();
            for (size_t i = 0; i < COUNT_OF(people); i++)
                if (is_exact ? after.of[i] != before.of[i] : (after.of[i] & ~before.of[i]) != 0)
                    fail_msg("round %d, %s, writer %zu: %s became %s", round, d, writer, before.of,
                             after.of);
        }
    }
}

static void extended_attributes_are_kept(void **state) {
    (void)state;
    char value[2000], got[sizeof value];
    memset(value, 'v', sizeof value);
    put_file("f", "1");
    if (setxattr("f", "user.long", value, sizeof value, 0) != 0) {
        print_message("this test needs a file system with extended attributes\n");
        skip();
    }
    assert_int_equal(setxattr("f", "user.empty", "", 0, 0), 0);
    assert_int_equal(chmod("f", 0444), 0);
    for (size_t successes = 0;; successes++) {
        fail_allocation(successes, true);
        const state_status status = state_print_file(state_int(2), "f", 0);
        const bool failed = stop_failing();
        assert_status(failed ? STATE_ERR_NOMEM : STATE_OK, status);
        assert_int_equal(getxattr("f", "user.long", got, sizeof got), sizeof value);
        assert_memory_equal(got, value, sizeof value);
        assert_int_equal(getxattr("f", "user.empty", got, sizeof got), 0);
        if (!failed)
            break;
    }
    assert_file("2", "f");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(the_mask_of_an_acl_does_not_become_the_groups_right),
        SCRATCH_TEST(a_folders_default_acl_reaches_only_new_files),
        SCRATCH_TEST(a_group_that_cannot_be_kept_keeps_its_rights),
        SCRATCH_TEST(access_is_as_before_whoever_saves),
        SCRATCH_TEST(extended_attributes_are_kept),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

#else

int main(void) {
    print_message("skipped: ACLs and extended attributes are kept only on Linux\n");
    return 0;
}

#endif
