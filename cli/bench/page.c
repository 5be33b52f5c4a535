#include "cli/bench/page.h"

#include <stdlib.h>
#include <string.h>

#include "display/asset.h"
#include "display/endpoint.h"
#include "display/screen.h"

TG_ASSET(cli_bench_html, "cli/bench/page.html");
TG_ASSET(cli_bench_css, "cli/bench/page.css");
TG_ASSET(cli_bench_script, "cli/bench/page.js");

static enum tg_status give_state(void *context, const json_t *request, json_t **answer,
                                 struct tg_error *error)
{
    struct cli_bench_page *page = context;

    (void)request;
    return cli_bench_state(page->bench, answer, error);
}

static enum tg_status give_sequence(void *context, const json_t *request, json_t **answer,
                                    struct tg_error *error)
{
    struct cli_bench_page *page = context;
    int64_t seq = json_integer_value(json_object_get(request, "seq"));

    if (seq < 1)
        return tg_fail(error, TG_ERR_INPUT, "the seq must be a whole number from 1");
    return cli_bench_sequence(page->bench, seq, answer, error);
}

static enum tg_status act(void *context, const json_t *request, json_t **answer,
                          struct tg_error *error)
{
    struct cli_bench_page *page = context;
    struct tg_entry entry;

    if (cli_bench_act(page->bench, request, &entry, error) != TG_OK)
        return error->status;
    /* The screen is a gate's, and the other kinds belong to a ticket office. */
    if (entry.seq != 0 && entry.kind == TG_KIND_TAP)
        tg_screen_show_tap(page->server, &entry);
    return cli_bench_state(page->bench, answer, error);
}

static const struct tg_route routes[] = {
    { "/", .type = TG_HTML, .text = cli_bench_html },
    { "/bench.css", .type = TG_CSS, .text = cli_bench_css },
    { "/bench.js", .type = TG_SCRIPT, .text = cli_bench_script },
    { "/bench/state", .act = give_state },
    { "/bench/sequence", .act = give_sequence },
    { "/bench/act", .act = act },
};

/* The passenger screen gives up the front page. NULL if memory ran out. */
static struct tg_route *join_routes(void)
{
    size_t count = 0;

    while (tg_screen_routes[count].path)
        count++;
    struct tg_route *all = calloc(count + TG_COUNT(routes) + 1, sizeof *all);

    if (!all)
        return NULL;
    for (size_t i = 0; i < count; i++) {
        all[i] = tg_screen_routes[i];
        if (strcmp(all[i].path, "/") == 0)
            all[i].path = "/screen";
    }
    memcpy(&all[count], routes, sizeof routes);
    return all;
}

enum tg_status cli_bench_page_open(struct cli_bench_page *page, const struct tg_site_plan *plan,
                                   const char *address, struct tg_error *error)
{
    union tg_endpoint endpoint;

    page->routes = join_routes();
    if (!page->routes)
        return tg_fail_memory(error);
    /* A mistyped address need not wait for the key ceremony. */
    if (tg_endpoint_parse(address, &endpoint, error) != TG_OK ||
        cli_bench_open(plan, &page->bench, error) != TG_OK ||
        tg_server_start(address, page->routes, page, &page->server, error) != TG_OK)
        return error->status;
    tg_screen_rest(page->server, true, "Passenger screen");
    return TG_OK;
}

void cli_bench_page_close(struct cli_bench_page *page)
{
    tg_server_stop(page->server);
    cli_bench_close(page->bench);
    free(page->routes);
}
