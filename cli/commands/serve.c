/* serve: a simulated reader, through which other programs reach a virtual chip. */
#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "cli/commands/commands.h"
#include "cli/commands/serve_control.h"
#include "cli/options.h"
#include "cli/site/list.h"
#include "readers/pn532.h"
#include "readers/sec1210.h"
#include "readers/vpcd.h"

enum {
    BAUD_MIN = 9600,
    BAUD_MAX = 4000000,
};

struct transport {
    const char *option;
    const char *takes[4]; /* the other options of this command that go with it */
    /* `where` is the option's value. `baud` is 0 for no pacing. */
    enum tg_status (*open)(const struct cli_call *call, const char *where, unsigned baud,
                           struct tg_served **reader, struct tg_error *error);
};

static enum tg_status open_pn532(const struct cli_call *call, const char *where, unsigned baud,
                                 struct tg_served **reader, struct tg_error *error)
{
    static const char *const types[] = { "a", "b" };
    const char *type = cli_option(call, "--type");
    size_t index = 0;

    if (type && cli_choice_parse("--type", type, types, TG_COUNT(types), &index, error) != TG_OK)
        return error->status;
    struct tg_pn532_cards cards = {
        .type_b = index == 1,
        .random_uid = cli_option(call, "--random-uid") != NULL,
    };

    return tg_pn532_open(where, baud, cards, reader, error);
}

static enum tg_status open_ccid(const struct cli_call *call, const char *where, unsigned baud,
                                struct tg_served **reader, struct tg_error *error)
{
    (void)call;
    return tg_sec1210_open(where, baud, reader, error);
}

static enum tg_status open_vpcd(const struct cli_call *call, const char *where, unsigned baud,
                                struct tg_served **reader, struct tg_error *error)
{
    (void)call;
    (void)baud;
    return tg_vpcd_open(where[0] ? where : TG_VPCD_DEFAULT, reader, error);
}

static const struct transport transports[] = {
    { "--pn532", { "--baud", "--type", "--random-uid" }, open_pn532 },
    { "--ccid", { "--baud" }, open_ccid },
    { "--vpcd", { NULL }, open_vpcd },
};

static const struct cli_option options[] = {
    { "--pn532", "PATH", "Be a PN532 on a serial port, for libnfc", false },
    { "--ccid", "PATH", "Be a SEC1210 on a serial port, for pcscd", false },
    { "--vpcd", "[HOST:PORT]", "Connect to a vpcd; default " TG_VPCD_DEFAULT, false },
    { "--baud", "N", "Take as long as a serial line of that speed", false },
    { "--type", "a|b", "The cards' ISO 14443 type; default a", false },
    { "--random-uid", NULL, "Give a card a new UID each time it is powered", false },
    { 0 },
};

static bool goes_with(const struct transport *transport, const char *option)
{
    for (size_t i = 0; i < TG_COUNT(transport->takes) && transport->takes[i]; i++)
        if (strcmp(transport->takes[i], option) == 0)
            return true;
    return strcmp(transport->option, option) == 0;
}

static enum tg_status open_transport(const struct cli_call *call, const struct transport *transport,
                                     struct tg_served **reader, struct tg_error *error)
{
    int64_t baud = 0;

    for (const struct cli_option *option = options; option->name; option++)
        if (cli_option(call, option->name) && !goes_with(transport, option->name))
            return cli_misuse(call, error, "%s does not go with %s", option->name,
                              transport->option);
    if (cli_option_number(call, "--baud", BAUD_MIN, BAUD_MAX, &baud, error) != TG_OK)
        return error->status;
    return transport->open(call, cli_option(call, transport->option), (unsigned)baud, reader,
                           error);
}

static enum tg_status open_reader(const struct cli_call *call, struct tg_served **reader,
                                  struct tg_error *error)
{
    struct tg_list names = { 0 };

    for (size_t i = 0; i < TG_COUNT(transports); i++) {
        if (cli_option(call, transports[i].option))
            return open_transport(call, &transports[i], reader, error);
        tg_list_add(&names, "%s", transports[i].option);
    }
    return cli_misuse(call, error, "serve needs one of: %s", names.text);
}

static int milliseconds_until(int64_t wake_at)
{
    int64_t left = wake_at - tg_stopwatch();

    if (!wake_at)
        return -1;
    return left > 0 ? (int)((left + 999) / 1000) : 0;
}

static enum tg_status serve(struct cli_control *control, int stop, struct tg_error *error)
{
    struct tg_served *reader = control->reader;

    cli_control_tell(control, "ready", reader->name);
    while (!control->quit) {
        struct pollfd watched[] = {
            { .fd = stop, .events = POLLIN },
            { .fd = reader->descriptor, .events = POLLIN },
            { .fd = control->input_ended ? -1 : STDIN_FILENO, .events = POLLIN },
        };

        if (poll(watched, TG_COUNT(watched), milliseconds_until(reader->wake_at)) < 0 &&
            errno != EINTR)
            return tg_fail_errno(error, TG_ERR_DEVICE, "cannot wait for the reader's host");
        if (watched[0].revents)
            break;
        if ((watched[1].revents || milliseconds_until(reader->wake_at) == 0) &&
            reader->ops->step(reader, error) != TG_OK)
            return error->status;
        cli_control_sweep(control);
        if (watched[2].revents)
            cli_control_read(control);
    }
    return TG_OK;
}

static enum tg_status run(struct cli_call *call, struct tg_error *error)
{
    struct cli_control control = { .call = call };
    const sigset_t endings = cli_held_signals();
    int stop = signalfd(-1, &endings, SFD_CLOEXEC);

    if (stop < 0)
        return tg_fail_errno(error, TG_ERR_DEVICE, "cannot catch signals");
    /* A background job that reads its terminal then sees its input end, and is not stopped. */
    signal(SIGTTIN, SIG_IGN);
    enum tg_status status = open_reader(call, &control.reader, error);

    if (status == TG_OK) {
        status = cli_control_present(&control, NULL, error);
        if (status == TG_OK)
            status = serve(&control, stop, error);
        cli_control_withdraw(&control);
        control.reader->ops->close(control.reader);
    }
    close(stop);
    return status;
}

const struct cli_command cli_serve = {
    .name = "serve",
    .usage = "--pn532 PATH | --ccid PATH | --vpcd [HOST:PORT]",
    .options = options,
    .summary = "Offer the --card chip to other programs, as a reader would",
    .details =
        "PATH becomes a link to a pseudo-terminal. It prints \"ready\", and serves until it\n"
        "is signalled. Each of these lines on standard input gets \"ok\" or \"error\":\n"
        "  present [LINK]                add a chip; by default that of --card\n"
        "  withdraw                      take every chip away, and close its file\n"
        "  tear N|commit command|answer  lose the chip in its Nth command from now\n"
        "  tear N|commit half            the same, leaving an NRG block half written\n"
        "  fault NAME                    make the reader misbehave\n"
        "  quit\n",
    .examples = "tapgate serve --card card.emu --pn532 /tmp/pn532\n"
                "tapgate serve --card debit.sam --ccid /tmp/sec1210\n",
    .needs = CLI_NEEDS_SETTINGS,
    .runs_to_its_end = true,
    .run = run,
};
