/*
 * The input makes the choices of the model test: a sequence of transactions, listeners and undos.
 */
#include "target.h"

#include "base/hash.h"
#include "model/world.h"

void fuzz(const uint8_t *data, size_t size) {
    static const size_t sizes[] = {4, 4, 16, 20, 64};
    trial_begin(0, data, size);
    world_settings settings = {.size = ANY_OF(sizes), .steps = 40, .until_no_bytes = true};
    settings.links = one_in(2);
    settings.forgetful = one_in(4);
    settings.starved = one_in(4);

    const uint64_t usual = hash_mask;
    hash_mask = one_in(8) ? 3 : usual;
    world_run(&settings, &(world_tally){0});
    hash_mask = usual;
}
