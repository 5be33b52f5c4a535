#include "cli/service/listeners.h"

static void panel_hear(struct tg_listener *listener, const struct tg_service_event *event)
{
    static const enum tg_sign signs[] = {
        [TG_APPROVED] = TG_SIGN_APPROVED,
        [TG_DECLINED] = TG_SIGN_DECLINED,
        [TG_IN_DOUBT] = TG_SIGN_IN_DOUBT,
    };
    struct tg_panel_listener *self = (struct tg_panel_listener *)listener;

    if (event->news == TG_NEWS_OUT_OF_SERVICE || event->news == TG_NEWS_IN_SERVICE)
        self->out_of_service = event->news == TG_NEWS_OUT_OF_SERVICE;
    if (!self->panel)
        return;
    if (event->news == TG_NEWS_TAP)
        tg_panel_show(self->panel, signs[event->result->entry.outcome]);
    else if (event->news == TG_NEWS_SEVERAL_CARDS)
        tg_panel_show(self->panel, TG_SIGN_DECLINED);
    else if (event->news == TG_NEWS_OUT_OF_SERVICE)
        tg_panel_show(self->panel, TG_SIGN_OUT_OF_SERVICE);
    else if (event->news == TG_NEWS_IN_SERVICE)
        tg_panel_resume(self->panel);
}

static enum tg_status panel_check(struct tg_listener *listener, struct tg_error *error)
{
    struct tg_panel_listener *self = (struct tg_panel_listener *)listener;

    if (!tg_panel_is_wired(&self->settings))
        return TG_OK;
    if (!self->panel) {
        if (tg_panel_open(self->system, &self->settings, &self->panel, error) != TG_OK)
            return error->status;
        if (self->out_of_service)
            tg_panel_show(self->panel, TG_SIGN_OUT_OF_SERVICE);
    }
    enum tg_status status = tg_panel_check(self->panel, error);

    if (status != TG_OK)
        tg_panel_listener_close(self);
    return status;
}

void tg_panel_listener_init(struct tg_panel_listener *self, const struct tg_gpio_system *system,
                            const struct tg_panel_settings *settings)
{
    *self = (struct tg_panel_listener){ .listener = { panel_hear, panel_check },
                                        .system = system,
                                        .settings = *settings };
}

void tg_panel_listener_close(struct tg_panel_listener *self)
{
    tg_panel_close(self->panel);
    self->panel = NULL;
}

/* It is ready even when out of service, since a restart would bring no reader back. */
static void systemd_hear(struct tg_listener *listener, const struct tg_service_event *event)
{
    struct tg_systemd *systemd = &((struct tg_systemd_listener *)listener)->systemd;

    switch (event->news) {
    case TG_NEWS_ALIVE:
        tg_systemd_feed(systemd, tg_stopwatch());
        break;
    case TG_NEWS_IN_SERVICE:
        tg_systemd_status(systemd, "in service");
        tg_systemd_ready(systemd);
        break;
    case TG_NEWS_OUT_OF_SERVICE:
        tg_systemd_status(systemd, "out of service: %s", event->cause->message);
        tg_systemd_ready(systemd);
        break;
    case TG_NEWS_RELOADING:
        tg_systemd_reloading(systemd);
        break;
    case TG_NEWS_RELOADED:
        tg_systemd_ready(systemd);
        break;
    case TG_NEWS_STOPPING:
        tg_systemd_stopping(systemd);
        break;
    default:
        break;
    }
}

enum tg_status tg_systemd_listener_open(struct tg_systemd_listener *self, struct tg_error *error)
{
    self->listener = (struct tg_listener){ .hear = systemd_hear };
    return tg_systemd_open(&self->systemd, error);
}

void tg_systemd_listener_close(struct tg_systemd_listener *self)
{
    tg_systemd_close(&self->systemd);
}
