/* The threads of a durable store, and how they tell of trouble, having no caller to return to. */
#include "base/timed_wait.h"
#include "durable/durable.h"

#include "base/ticker.h"

state_status worker_start(worker *w, void *(*run)(void *d), durable *d) {
    const int error = thread_start(&w->thread, run, d);
    w->started = error == 0;
    return w->started ? STATE_OK : fail_system("start a thread", error);
}

void worker_join(worker *w) {
    if (w->started)
        (void)pthread_join(w->thread, NULL);
    w->started = false;
}

bool worker_pause(durable *d, unsigned ms) {
    const int64_t deadline = timed_wait_now() + (int64_t)ms * 1000000;
    (void)pthread_mutex_lock(&d->mutex);
    while (!d->closing && ms > 0 && timed_wait_until(&d->wake, &d->mutex, deadline))
        continue;
    const bool open = !d->closing;
    (void)pthread_mutex_unlock(&d->mutex);
    return open;
}

bool note_health(durable *d, duty which, state_status status) {
    (void)pthread_mutex_lock(&d->mutex);
    const bool begins = status != STATE_OK && d->troubles[which].status == STATE_OK;
    if (status != STATE_OK)
        error_save(&d->troubles[which]);
    else
        d->troubles[which].status = STATE_OK;
    (void)pthread_mutex_unlock(&d->mutex);
    return begins;
}

void report_health(durable *d, duty which, state_status status) {
    if (!note_health(d, which, status))
        return;
    delivery_enter(d->store);
    subscription_report(d->store, NULL);
    (void)delivery_leave(d->store, status);
}

state_status state_health(state_store *s) {
    REQUIRE(s);
    if (s->backing == NULL)
        return STATE_OK;
    durable *d;
    TRY(durable_of(s, &d));
    state_status status = STATE_OK;
    (void)pthread_mutex_lock(&d->mutex);
    for (size_t i = 0; i < DUTY_COUNT && status == STATE_OK; i++)
        if (d->troubles[i].status != STATE_OK)
            status = error_restore(&d->troubles[i]);
    (void)pthread_mutex_unlock(&d->mutex);
    return status;
}
