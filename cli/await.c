#include "cli/await.h"

#include <unistd.h>

#include "cli/output.h"

enum {
    SLICE_MS = 100, /* between looks at the clock, and at a field with several cards */
};

enum tg_status cli_await_card(const struct cli_call *call, struct tg_link *link,
                              struct tg_error *error)
{
    int64_t deadline = tg_stopwatch() + call->wait_seconds * 1000000;
    enum tg_presence told = TG_ONE_CHIP;
    enum tg_presence presence = TG_NO_CHIP;
    enum tg_status status = tg_link_await(link, 0, &presence, error);

    while (status == TG_OK && presence != TG_ONE_CHIP && tg_stopwatch() < deadline) {
        if (presence != told && isatty(STDERR_FILENO))
            cli_aside(presence == TG_NO_CHIP ? "Hold a card to %s."
                                             : "There are several cards on %s; leave just one.",
                      link->name);
        told = presence;
        if (presence == TG_MANY_CHIPS)
            usleep(SLICE_MS * 1000);
        status = tg_link_await(link, SLICE_MS, &presence, error);
    }
    if (status != TG_OK || presence == TG_ONE_CHIP)
        return status;
    if (presence == TG_MANY_CHIPS) {
        tg_fail(error, TG_ERR_CHECK, "there is more than one card on %s, so none was used",
                link->name);
        return tg_error_advise(error, "hold just one card to the reader");
    }
    tg_fail(error, TG_ERR_GONE, "no card came to %s in %d second%s", link->name,
            (int)call->wait_seconds, cli_plural(call->wait_seconds));
    return tg_error_advise(error, "hold the card to the reader; --wait SECONDS gives more time");
}
