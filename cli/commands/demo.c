/* demo: each scheme's story, or the bench, in a folder that is removed afterwards. */
#include <ftw.h>
#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>
#include <strings.h>

#include "cli/bench/page.h"
#include "cli/commands/commands.h"
#include "cli/demo/story.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/site/javacard.h"

/* In RAM if possible: a ceremony syncs hundreds of times, which takes an SD card a while. */
static enum tg_status make_folder(char path[PATH_MAX], struct tg_error *error)
{
    const char *const parents[] = { getenv("TMPDIR"), "/dev/shm", "/tmp" };

    for (size_t i = 0; i < TG_COUNT(parents); i++)
        if (parents[i] && parents[i][0] &&
            snprintf(path, PATH_MAX, "%s/tapgate-demo-XXXXXX", parents[i]) < PATH_MAX &&
            mkdtemp(path))
            return TG_OK;
    tg_fail_errno(error, TG_ERR_STORAGE, "cannot make a temporary folder in /tmp");
    return tg_error_advise(error, "set TMPDIR to a folder that you may write to");
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    (void)status;
    (void)type;
    (void)walk;
    return remove(path);
}

/* `status` is that of the work done there, whose failure comes first. */
static enum tg_status remove_folder(const char *folder, enum tg_status status,
                                    struct tg_error *error)
{
    if (nftw(folder, remove_entry, 2, FTW_DEPTH | FTW_PHYS) != 0 && status == TG_OK)
        return tg_fail_errno(error, TG_ERR_STORAGE, "cannot remove %s", folder);
    return status;
}

static enum tg_status show(struct cli_story *story, struct tg_error *error)
{
    char folder[PATH_MAX];

    if (make_folder(folder, error) != TG_OK)
        return error->status;
    return remove_folder(folder, cli_story_tell(story, folder, error), error);
}

static enum tg_status show_the_others(const struct cli_story *first, struct tg_error *error)
{
    cli_story_say(first, "%s", "");
    cli_story_say(first,
                  "The other schemes, in short; `tapgate demo --scheme S` tells each story.");
    for (size_t i = 1; tg_catalogue_at(i); i++) {
        struct cli_story story = { .call = first->call,
                                   .system = tg_catalogue_at(i),
                                   .brief = true };
        const char *name = story.system->driver->scheme->name;

        if (show(&story, error) != TG_OK)
            return tg_error_locate(error, "%s", name);
        cli_story_say(first, "%-9s balance %s after %" PRId64 " transactions%s, which all replay",
                      name, story.balance, story.transactions,
                      story.rolled_back ? ", one rolled back" : "");
    }
    return TG_OK;
}

static enum tg_status show_hosted(const struct cli_story *first, struct tg_error *error)
{
    struct cli_story story = {
        .call = first->call, .system = first->system, .brief = true, .hosted = true
    };

    if (show(&story, error) != TG_OK)
        return tg_error_locate(error, "%s", tg_javacard_kind.name);
    cli_story_say(first, "%-9s balance %s on a %s purse, installed through GlobalPlatform",
                  tg_javacard_kind.name, story.balance, story.system->driver->scheme->name);
    return TG_OK;
}

static enum tg_status serve_bench(const struct cli_call *call, const struct tg_site_plan *plan,
                                  struct tg_error *error)
{
    const sigset_t endings = cli_held_signals();
    int caught = 0;
    struct cli_bench_page page = { 0 };
    enum tg_status status = cli_bench_page_open(&page, plan, cli_option(call, "--display"), error);

    if (status == TG_OK && call->json)
        status = cli_json_print(json_pack("{ss}", "url", tg_server_url(page.server)), error);
    else if (status == TG_OK)
        cli_say("The bench is at %s until Ctrl-C.", tg_server_url(page.server));
    if (status == TG_OK)
        status = cli_output_flush(error);
    if (status == TG_OK)
        sigwait(&endings, &caught);
    cli_bench_page_close(&page);
    return status;
}

static enum tg_status show_bench(const struct cli_call *call, const char *scheme,
                                 struct tg_error *error)
{
    const struct tg_system *system = NULL;
    char folder[PATH_MAX];

    if ((scheme && tg_catalogue_choose(scheme, &system, error) != TG_OK) ||
        make_folder(folder, error) != TG_OK)
        return error->status;
    const struct tg_site_plan plan =
        cli_story_plan(call, folder, system ? &system->driver->scheme->name : NULL);

    return remove_folder(folder, serve_bench(call, &plan, error), error);
}

static enum tg_status run(struct cli_call *call, struct tg_error *error)
{
    struct cli_story story = { .call = call, .system = tg_catalogue_at(0) };
    const char *scheme = cli_option(call, "--scheme");

    if (cli_option(call, "--display"))
        return show_bench(call, scheme, error);
    story.hosted = scheme && strcasecmp(scheme, tg_javacard_kind.name) == 0;
    if ((scheme && !story.hosted && tg_catalogue_choose(scheme, &story.system, error) != TG_OK) ||
        show(&story, error) != TG_OK || (!scheme && show_the_others(&story, error) != TG_OK) ||
        (!scheme && show_hosted(&story, error) != TG_OK))
        return error->status;
    cli_story_say(&story, "%s", "");
    cli_story_say(&story,
                  "See every APDU with `tapgate demo --trace`, or start with `tapgate init site`.");
    return TG_OK;
}

static const struct cli_option options[] = {
    { "--scheme", "S", "Only this scheme, or javacard; default all", false },
    { "--display", "ADDRESS:PORT", "Serve a bench of cards to tap in a browser", false },
    { 0 },
};

const struct cli_command cli_demo = {
    .name = "demo",
    .usage = "[--scheme S] [--display ADDRESS:PORT]",
    .options = options,
    .lacks = { "--card", "--config", "--set" },
    .summary = "Tell the whole story on virtual chips",
    .details = "It needs no site, and leaves nothing behind.\n",
    .examples = "tapgate demo\n"
                "tapgate demo --display 8080\n"
                "tapgate demo --trace 2>&1 | less\n",
    .runs_to_its_end = true,
    .run = run,
};
