#include "cli/service/screen_listener.h"

#include "core/clock.h"
#include "display/screen.h"

enum {
    RETRY_US = 1000000
};

static enum tg_status start(struct tg_screen_listener *self, struct tg_error *error)
{
    self->retry_at_us = tg_stopwatch() + RETRY_US;
    return tg_server_start(self->address, tg_screen_routes, NULL, &self->server, error);
}

static bool starts_late(struct tg_screen_listener *self)
{
    struct tg_error error;

    return self->address && !self->server && tg_stopwatch() >= self->retry_at_us &&
           start(self, &error) == TG_OK;
}

static void hear(struct tg_listener *listener, const struct tg_service_event *event)
{
    struct tg_screen_listener *self = (struct tg_screen_listener *)listener;

    switch (event->news) {
    case TG_NEWS_TAP:
        if (self->server)
            tg_screen_show_tap(self->server, &event->result->entry);
        return;
    case TG_NEWS_SEVERAL_CARDS:
        if (self->server)
            tg_screen_show_crowd(self->server);
        return;
    case TG_NEWS_IN_SERVICE:
    case TG_NEWS_OUT_OF_SERVICE:
        self->in_service = event->news == TG_NEWS_IN_SERVICE;
        break;
    case TG_NEWS_RELOADED: /* the stop may have changed */
        break;
    case TG_NEWS_ALIVE:
        if (!starts_late(self))
            return;
        break;
    default:
        return;
    }
    if (self->server)
        tg_screen_rest(self->server, self->in_service,
                       tg_site_config(self->site)->rules.terminal.stop);
}

enum tg_status tg_screen_listener_open(struct tg_screen_listener *self, struct tg_site *site,
                                       const char *address, struct tg_error *error)
{
    *self = (struct tg_screen_listener){ .listener.hear = hear, .site = site, .address = address };
    return address ? start(self, error) : TG_OK;
}

void tg_screen_listener_close(struct tg_screen_listener *self)
{
    tg_server_stop(self->server);
    self->server = NULL;
}
