#include "hal-rpi/panel.h"

#include <pthread.h>
#include <stdlib.h>

#include "core/clock.h"
#include "hal-rpi/sequencer.h"
#include "hal-rpi/wait.h"

struct tg_panel {
    struct tg_panel_settings settings;
    struct tg_gpio *gpio;
    pthread_t thread;
    pthread_mutex_t lock; /* over all below; never held while a line is set */
    pthread_cond_t changed;
    struct tg_sequencer sequencer;
    bool closing;
    struct tg_error fault;
};

static void wait_until(struct tg_panel *panel, int64_t ms)
{
    if (ms == TG_NEVER)
        pthread_cond_wait(&panel->changed, &panel->lock);
    else
        tg_condition_wait_until(&panel->changed, &panel->lock, ms * 1000);
}

static void *play(void *context)
{
    struct tg_panel *panel = context;
    struct tg_error fault = { 0 };
    uint32_t shown = 0;

    pthread_mutex_lock(&panel->lock);
    while (fault.status == TG_OK) {
        int64_t next_ms;
        uint32_t active = tg_sequencer_advance(&panel->sequencer, tg_stopwatch() / 1000, &next_ms);

        if (panel->closing && !tg_sequencer_is_busy(&panel->sequencer))
            break;
        if (active == shown) {
            wait_until(panel, next_ms);
            continue;
        }
        shown = active;
        pthread_mutex_unlock(&panel->lock);
        tg_gpio_set(panel->gpio, active, &fault);
        pthread_mutex_lock(&panel->lock);
    }
    panel->fault = fault;
    pthread_mutex_unlock(&panel->lock);
    return NULL;
}

static void release(struct tg_panel *panel)
{
    tg_gpio_close(panel->gpio);
    pthread_cond_destroy(&panel->changed);
    pthread_mutex_destroy(&panel->lock);
    free(panel);
}

enum tg_status tg_panel_open(const struct tg_gpio_system *system,
                             const struct tg_panel_settings *settings, struct tg_panel **panel,
                             struct tg_error *error)
{
    struct tg_gpio_wiring wiring = tg_panel_wiring(settings);
    struct tg_panel *made = calloc(1, sizeof *made);

    *panel = NULL;
    if (!made)
        return tg_fail_memory(error);
    made->settings = *settings;
    made->sequencer.settings = &made->settings;
    pthread_mutex_init(&made->lock, NULL);
    tg_condition_init(&made->changed);
    enum tg_status status = tg_gpio_open(system, &wiring, &made->gpio, error);

    if (status == TG_OK && pthread_create(&made->thread, NULL, play, made) != 0)
        status = tg_fail_memory(error);
    if (status == TG_OK)
        *panel = made;
    else
        release(made);
    return status;
}

static void wake_and_unlock(struct tg_panel *panel)
{
    pthread_cond_signal(&panel->changed);
    pthread_mutex_unlock(&panel->lock);
}

void tg_panel_close(struct tg_panel *panel)
{
    if (!panel)
        return;
    pthread_mutex_lock(&panel->lock);
    panel->closing = true;
    wake_and_unlock(panel);
    pthread_join(panel->thread, NULL);
    release(panel);
}

void tg_panel_show(struct tg_panel *panel, enum tg_sign sign)
{
    pthread_mutex_lock(&panel->lock);
    tg_sequencer_show(&panel->sequencer, sign);
    wake_and_unlock(panel);
}

void tg_panel_resume(struct tg_panel *panel)
{
    pthread_mutex_lock(&panel->lock);
    panel->sequencer.out_of_service = false;
    wake_and_unlock(panel);
}

enum tg_status tg_panel_check(struct tg_panel *panel, struct tg_error *error)
{
    pthread_mutex_lock(&panel->lock);
    enum tg_status status = panel->fault.status;

    if (status != TG_OK)
        *error = panel->fault;
    pthread_mutex_unlock(&panel->lock);
    return status;
}
