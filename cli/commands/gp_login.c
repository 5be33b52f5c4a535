/* From the options of a gp command to a secure channel. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "cli/await.h"
#include "cli/commands/gp.h"
#include "cli/prompt.h"
#include "core/text.h"

enum {
    KEY_FILE_MAX = 4096,
    PRIVATE_FOLDER = 0700,
};

/* Where a key may be written: the one for all three, then ENC, MAC and DEK. */
enum {
    ALL,
    ENC,
    MAC,
    DEK,
    PLACES
};

struct key_texts {
    const char *texts[PLACES];
    char names[PLACES][32];
};

static bool find_texts(const struct cli_call *call, const char *stem, struct key_texts *found)
{
    static const char *const options[PLACES] = { "", "-enc", "-mac", "-dek" };
    static const char *const variables[PLACES] = { "", "_ENC", "_MAC", "_DEK" };
    bool is_option = stem[0] == '-';
    bool any = false;

    for (size_t i = 0; i < PLACES; i++) {
        snprintf(found->names[i], sizeof found->names[i], "%s%s", stem,
                 (is_option ? options : variables)[i]);
        found->texts[i] = is_option ? cli_option(call, found->names[i]) : getenv(found->names[i]);
        any = any || found->texts[i];
    }
    return any;
}

static enum tg_status parse_keys(const struct key_texts *found, struct scp02_keys *keys,
                                 size_t *count, struct tg_error *error)
{
    uint8_t *const values[PLACES] = { NULL, keys->enc, keys->mac, keys->dek };

    *count = 1;
    for (size_t i = ENC; i < PLACES; i++) {
        size_t place = found->texts[i] ? i : ALL;
        struct tg_writer out = tg_writer_of(values[i], SCP02_KEY_SIZE);

        if (!found->texts[place]) {
            tg_fail(error, TG_ERR_INPUT, "%s is missing", found->names[i]);
            return tg_error_advise(error, "give one key for all, or each of ENC, MAC and DEK");
        }
        if (!tg_hex_parse(found->texts[place], &out) || out.size != SCP02_KEY_SIZE) {
            tg_fail(error, TG_ERR_INPUT, "%s is not a key", found->names[place]);
            return tg_error_advise(error, "give %d bytes in hex", SCP02_KEY_SIZE);
        }
        if (place != ALL)
            *count = 3;
    }
    return TG_OK;
}

static enum tg_status read_key_file(const char *path, struct scp02_keys *keys, size_t *count,
                                    struct tg_error *error)
{
    struct key_texts found = { .names = { "its line", "the ENC line", "the MAC line",
                                          "the DEK line" } };
    struct tg_content content;
    size_t lines = 0;
    enum tg_status status = tg_text_read(path, KEY_FILE_MAX, &content, error);

    if (status != TG_OK)
        return status;
    char *rest = (char *)content.data;

    for (const char *line = tg_text_next_line(&rest); line; line = tg_text_next_line(&rest))
        if (line[0] && line[0] != '#' && ++lines < PLACES)
            found.texts[lines] = line;
    if (lines == 1) {
        found.texts[ALL] = found.texts[ENC];
        found.texts[ENC] = NULL;
    }
    if (lines < PLACES)
        status = parse_keys(&found, keys, count, error);
    else
        status = tg_fail(error, TG_ERR_INPUT, "it has more than three keys");
    tg_content_free(&content);
    return status == TG_OK ? TG_OK : tg_error_locate(error, "%s", path);
}

enum tg_status cli_gp_keys(const struct cli_call *call, const char *stem, const char *variable,
                           struct scp02_keys *keys, size_t *count, struct tg_error *error)
{
    struct key_texts found;
    char option[sizeof found.names[0]];
    bool typed = find_texts(call, stem, &found);

    snprintf(option, sizeof option, "%s-file", stem);
    const char *path = cli_option(call, option);

    *count = 0;
    if (path && typed)
        return cli_misuse(call, error, "give %s or %s, not both", stem, option);
    if (path)
        return read_key_file(path, keys, count, error);
    return typed || find_texts(call, variable, &found) ? parse_keys(&found, keys, count, error)
                                                       : TG_OK;
}

static enum tg_status read_level(const struct cli_call *call, enum scp02_level *level,
                                 struct tg_error *error)
{
    static const char *const modes[] = { "clr", "mac", "enc" };
    static const enum scp02_level levels[] = { SCP02_CLEAR, SCP02_MAC, SCP02_ENCRYPTED };
    const char *mode = cli_option(call, "--mode");
    size_t index = 0;
    enum tg_status status =
        cli_choice_parse("--mode", mode ? mode : "mac", modes, TG_COUNT(modes), &index, error);

    *level = levels[index];
    return status;
}

enum tg_status cli_gp_run(struct cli_call *call, cli_gp_job *job, struct tg_error *error)
{
    struct cli_gp gp = { .call = call,
                         .login.keys = scp02_test_keys(),
                         .host.random = tg_random_system() };
    size_t count = 0;
    enum tg_status status = cli_gp_keys(call, "--key", "GP_KEY", &gp.login.keys, &count, error);

    gp.has_test_key = count == 0;
    if (status == TG_OK)
        status = cli_gp_version(call, "--key-ver", &gp.login.version, error);
    if (status == TG_OK)
        status = read_level(call, &gp.login.level, error);
    if (status == TG_OK)
        status = job(&gp, error);
    tg_wipe(&gp, sizeof gp);
    return status;
}

enum tg_status cli_gp_select(struct cli_gp *gp, struct tg_error *error)
{
    struct cli_call *call = gp->call;
    struct gp_aid domain = { 0 };

    if (gp->host.link)
        return TG_OK;
    if (cli_gp_aid("--sdaid", cli_option(call, "--sdaid"), &domain, error) != TG_OK ||
        tg_site_card(call->site, call->card, &gp->host.link, error) != TG_OK ||
        cli_await_card(call, gp->host.link, error) != TG_OK)
        return error->status;
    return gp_host_select(&gp->host, gp_aid_bytes(&domain), error);
}

/* Without a site, refusals belong to the user, so that a change of folder does not lose them. */
static enum tg_status find_refusals(struct cli_gp *gp, struct tg_error *error)
{
    const char *state = getenv("XDG_STATE_HOME");
    bool has_state = state && state[0];
    const char *base = has_state ? state : getenv("HOME");
    char *path = gp->refusals_path;

    gp->refusals.path = path;
    gp->host.refusals = gp->call->source.config ? tg_site_refusals(gp->call->site) : &gp->refusals;
    if (gp->call->source.config)
        return TG_OK;
    if (!base || !base[0] ||
        snprintf(path, PATH_MAX, "%s%s/tapgate/refusals", base, has_state ? "" : "/.local/state") >=
            PATH_MAX) {
        tg_fail(error, TG_ERR_STORAGE, "there is nowhere to keep track of refused keys");
        return tg_error_advise(error, "set XDG_STATE_HOME to a folder that you may write to");
    }
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (mkdir(path, PRIVATE_FOLDER) != 0 && errno != EEXIST) {
            tg_fail_errno(error, TG_ERR_STORAGE, "cannot keep track of refused keys in %s", path);
            return tg_error_advise(error, "set XDG_STATE_HOME to a folder that you may write to");
        }
        *slash = '/';
    }
    return TG_OK;
}

enum tg_status cli_gp_open(struct cli_gp *gp, struct tg_error *error)
{
    size_t forgotten = 0;

    if (gp->host.open)
        return TG_OK;
    if (cli_gp_select(gp, error) != TG_OK || find_refusals(gp, error) != TG_OK)
        return error->status;
    if (cli_option(gp->call, "--retry") &&
        tg_refusals_forget(gp->host.refusals, gp->host.link, &forgotten, error) != TG_OK)
        return error->status;
    if (gp->has_test_key)
        cli_aside("tapgate: warning: no key was given, so this uses the well-known test key");
    return gp_host_open(&gp->host, &gp->login, error);
}

enum tg_status cli_gp_consent(struct cli_gp *gp, const char *action, const char *object,
                              struct tg_error *error)
{
    char text[128];

    if (cli_gp_select(gp, error) != TG_OK)
        return error->status;
    snprintf(text, sizeof text, "%s %s", action, object);
    return cli_option(gp->call, "--yes") ? TG_OK
                                         : cli_prompt_consent(text, gp->host.link->name, error);
}
