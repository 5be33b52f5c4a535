/* The validator service as a program: its signals, and its lines of output. */
#include <inttypes.h>
#include <signal.h>

#include "cli/commands/commands.h"
#include "cli/options.h"
#include "cli/service/listeners.h"
#include "cli/service/screen_listener.h"
#include "cli/service/service.h"
#include "cli/spool.h"
#include "cli/transaction.h"

struct printer {
    struct tg_listener listener;
    bool json;
    const struct tg_feed_notes *notes;
    bool has_been_out;
    bool warned;
    struct cli_spool *out;
};

static void complain(const char *what, const struct tg_error *cause)
{
    struct tg_error told = *cause;

    tg_error_locate(&told, "%s", what);
    cli_complain(&told);
}

static void print_event(struct tg_listener *listener, const struct tg_service_event *event)
{
    struct printer *printer = (struct printer *)listener;
    struct tg_error error;

    switch (event->news) {
    case TG_NEWS_TAP:
        if (cli_result_print(event->result, printer->json, &error) != TG_OK)
            cli_complain(&error);
        break;
    case TG_NEWS_IN_SERVICE:
        cli_aside("tapgate: %sin service", printer->has_been_out ? "back " : "");
        break;
    case TG_NEWS_OUT_OF_SERVICE:
        printer->has_been_out = true;
        complain("out of service", event->cause);
        break;
    case TG_NEWS_SEVERAL_CARDS:
        cli_aside("tapgate: several cards, and none is charged; present one at a time");
        break;
    case TG_NEWS_RELOADED:
        if (event->cause) {
            complain("not reloaded, so the old rules stay", event->cause);
            break;
        }
        cli_aside("tapgate: reloaded");
        cli_feed_notes(printer->notes);
        break;
    case TG_NEWS_NOT_PRUNED:
        complain("the journal is not being pruned", event->cause);
        break;
    case TG_NEWS_ALIVE:
        if (printer->warned || cli_spool_lost(printer->out) == 0)
            break;
        printer->warned = true;
        cli_aside("tapgate: warning: standard output is closed or blocked; taps go on");
        break;
    default:
        break;
    }
}

/* The signals stay blocked and are fetched between turns, so none can land inside a tap. */
static void serve(const struct cli_call *call, struct tg_service *service, int64_t taps)
{
    const sigset_t signals = cli_held_signals();

    while (tg_service_taps(service) < taps) {
        int caught = sigtimedwait(&signals, NULL, &(struct timespec){ 0 });

        if (caught == SIGHUP)
            tg_service_reload(service, call->source.overrides);
        else if (caught > 0)
            return;
        else
            tg_service_turn(service);
    }
}

/* A gate without its screen is better than a closed one. */
static enum tg_status open_screen(const struct cli_call *call, struct tg_screen_listener *screen,
                                  struct tg_error *error)
{
    enum tg_status status =
        tg_screen_listener_open(screen, call->site, cli_option(call, "--display"), error);

    if (status != TG_ERR_BUSY)
        return status;
    cli_aside("tapgate: warning: %s", error->message);
    cli_aside("  taps go on, and the screen starts when the port is free");
    *error = (struct tg_error){ 0 };
    return TG_OK;
}

static enum tg_status run_with(const struct cli_call *call, struct printer *printer, int64_t taps,
                               struct tg_error *error)
{
    struct tg_panel_listener panel;
    struct tg_systemd_listener systemd;
    struct tg_screen_listener screen = { 0 };
    struct tg_listener *const listeners[] = { &panel.listener, &screen.listener, &printer->listener,
                                              &systemd.listener, NULL };
    struct tg_service_parts parts = { call->site, call->card, &tg_real_pace, listeners };
    struct tg_service *service = NULL;

    tg_panel_listener_init(&panel, &tg_gpio_kernel, &tg_site_config(call->site)->panel);
    enum tg_status status = tg_systemd_listener_open(&systemd, error);

    if (status == TG_OK)
        status = open_screen(call, &screen, error);
    if (status == TG_OK)
        status = tg_service_open(&parts, &service, error);
    if (status == TG_OK) {
        if (screen.server)
            cli_aside("tapgate: the passenger screen is at %s", tg_server_url(screen.server));
        cli_feed_notes(printer->notes);
        serve(call, service, taps);
    }
    tg_service_close(service);
    tg_panel_listener_close(&panel);
    tg_screen_listener_close(&screen);
    tg_systemd_listener_close(&systemd);
    return status;
}

static enum tg_status run(struct cli_call *call, struct tg_error *error)
{
    struct printer printer = { .listener.hear = print_event,
                               .json = call->json,
                               .notes = &tg_site_config(call->site)->notes };
    struct cli_spool *asides = NULL;
    int64_t taps = INT64_MAX;

    if (cli_option_number(call, "--taps", 1, INT32_MAX, &taps, error) != TG_OK)
        return error->status;
    enum tg_status status = cli_spool_start(&stdout, &printer.out, error);

    if (status == TG_OK)
        status = cli_spool_start(&stderr, &asides, error);
    if (status == TG_OK)
        status = run_with(call, &printer, taps, error);
    int64_t lost = cli_spool_stop(printer.out);

    /* Said here, since standard error may be as blocked as standard output. */
    if (lost > 0) {
        cli_aside("tapgate: standard output lost %" PRId64 " line%s", lost, cli_plural(lost));
        cli_aside("  the taps stand; see: tapgate log list");
        call->verdict = CLI_EXIT_FAULT;
    }
    cli_spool_stop(asides);
    return status;
}

static const struct cli_option options[] = {
    { "--display", "ADDRESS:PORT", "Serve the passenger screen; a port alone is loopback", false },
    { "--taps", "N", "Stop after N taps, whatever their outcome", false },
    { 0 },
};

const struct cli_command cli_run = {
    .name = "run",
    .usage = "[--display ADDRESS:PORT] [--taps N]",
    .options = options,
    .summary = "Be a validator: take taps until stopped",
    .details = "Each tap is one line on standard output. A card left on the reader pays once.\n"
               "Without its reader, a SAM or room on disk it is out of service, and comes back\n"
               "by itself. SIGTERM and SIGINT finish the tap in hand. SIGHUP reloads the rules.\n",
    .examples = "tapgate run\n"
                "tapgate run --display 8080\n"
                "tapgate run --card card.emu --taps 1 --json\n",
    .needs = CLI_NEEDS_SITE,
    .runs_to_its_end = true,
    .run = run,
};
