/*
 * A till: runs one transaction with libtapgate, and prints a receipt.
 *
 *     cc till.c $(pkg-config --cflags --libs tapgate) -o till
 *     ./till site/terminal.ini ana.card 1000     tops up by 1000 minor units
 *     ./till site/terminal.ini ana.card -250     charges 250
 *     ./till site/terminal.ini ana.card          charges the site's fare
 */
#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>

#include <tapgate/tapgate.h>

static bool parse_amount(const char *text, int64_t *amount)
{
    char *end = NULL;

    errno = 0;
    *amount = strtoimax(text, &end, 10);
    return errno == 0 && end != text && *end == '\0' && *amount != INT64_MIN;
}

static enum tapgate_status move(struct tapgate *terminal, const char *card, int64_t amount)
{
    if (amount < 0)
        return tapgate_debit(terminal, card, -amount);
    return tapgate_credit(terminal, card, amount);
}

static void print_receipt(const struct tapgate *terminal, enum tapgate_status status)
{
    int64_t balance = 0;

    printf("%" PRId64 " card %s: ", tapgate_result_seq(terminal), tapgate_result_card(terminal));
    if (status == TAPGATE_OK)
        printf("%+" PRId64, tapgate_result_amount(terminal));
    else if (status == TAPGATE_IN_DOUBT)
        printf("in doubt; present the card again");
    else
        printf("declined (%s)", tapgate_result_reason(terminal));
    if (tapgate_result_balance(terminal, &balance))
        printf(", balance %" PRId64 " in minor units of %s", balance,
               tapgate_result_currency(terminal));
    printf("\n");
}

int main(int argc, char **argv)
{
    struct tapgate *terminal = NULL;
    int64_t amount = 0;

    if (argc < 3 || argc > 4 || (argc == 4 && !parse_amount(argv[3], &amount))) {
        fprintf(stderr, "usage: till CONFIG CARD [AMOUNT]   (libtapgate %s)\n", tapgate_version());
        return TAPGATE_BAD_INPUT;
    }
    /* A write that fails must be an error to report, not a death in mid-transaction. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    enum tapgate_status status = tapgate_open(argv[1], &terminal);

    if (status == TAPGATE_OK)
        status = argc == 4 ? move(terminal, argv[2], amount) : tapgate_tap(terminal, argv[2]);
    if (tapgate_result_seq(terminal) != 0)
        print_receipt(terminal, status);
    if (tapgate_error(terminal)[0])
        fprintf(stderr, "till: %s\n", tapgate_error(terminal));
    tapgate_close(terminal);
    return (int)status;
}
