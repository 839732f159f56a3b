#include "store/queue.h"
#include "support/support.h"

static void sorting_is_stable_at_every_size(void **state) {
    (void)state;
    static ranked items[300];
    uint64_t seed = 1;
    for (size_t count = 0; count <= 300; count++) {
        queue q = {0};
        for (size_t i = 0; i < count; i++) {
            items[i].rank = random_below(&seed, 1 + count / 3);
            queue_push(&q, &items[i]);
        }
        queue_sort(&q);
        size_t seen = 0;
        const ranked *last = NULL;
        for (const ranked *item; (item = queue_pop(&q)) != NULL; last = item, seen++)
            assert_true(last == NULL || last->rank < item->rank ||
                        (last->rank == item->rank && last < item));
        assert_int_equal(seen, count);
        assert_ptr_equal(q.last, last);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(sorting_is_stable_at_every_size),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
