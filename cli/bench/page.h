/* The bench on a web server, whose thread is the only one to use it while the page is open. */
#ifndef TG_CLI_BENCH_PAGE_H
#define TG_CLI_BENCH_PAGE_H

#include "cli/bench/bench.h"
#include "display/server.h"

struct cli_bench_page {
    struct cli_bench *bench;
    struct tg_server *server;
    struct tg_route *routes; /* its own and the passenger screen's */
};

/* `page` starts zeroed, stays where it is, and needs closing even after a failure. */
enum tg_status cli_bench_page_open(struct cli_bench_page *page, const struct tg_site_plan *plan,
                                   const char *address, struct tg_error *error);
void cli_bench_page_close(struct cli_bench_page *page);

#endif
