/* pull: the newest deny list and feed, each installed whole or not at all. */
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "cli/options.h"
#include "cli/output.h"
#include "core/hex.h"
#include "fleet/commands.h"
#include "fleet/parcel.h"
#include "fleet/schema.h"
#include "fleet/trial.h"
#include "txnlog/deny.h"

enum {
    FEED_MODE = 0644,
    BINARY = 1,
};

struct download {
    const struct cli_call *call;
    PGconn *db;
    const char *kind, *path;
    int64_t version, parts; /* version 0 if nothing is published */
    struct fleet_digest digest;
    bool is_noted; /* the server knows this terminal to have the version */
    bool changed;
};

typedef enum tg_status part_taker(void *context, struct tg_span part, struct tg_error *error);

static enum tg_status ask_newest(struct download *download, struct tg_error *error)
{
    struct fleet_values values = { 0 };
    struct tg_writer hash = TG_WRITER(download->digest.bytes);
    PGresult *rows = NULL;

    fleet_add_text(&values, download->kind);
    enum tg_status status =
        fleet_db_query(download->db, "SELECT * FROM tapgate.newest($1)", &values, &rows, error);

    if (status == TG_OK && PQntuples(rows) > 0) {
        download->version = fleet_number_at(rows, 0, 0);
        download->parts = fleet_number_at(rows, 0, 1);
        tg_hex_parse(PQgetvalue(rows, 0, 2), &hash);
        download->is_noted = fleet_number_at(rows, 0, 3) != 0;
    }
    PQclear(rows);
    return status;
}

static bool has_digest(const struct download *download, const struct fleet_digest *digest)
{
    return tg_span_equal(TG_SPAN(digest->bytes), TG_SPAN(download->digest.bytes));
}

static enum tg_status fail_damaged(struct tg_error *error)
{
    tg_fail(error, TG_ERR_STORAGE, "it does not have the hash that it was published with");
    return tg_error_advise(error, "the old one stays; publish it again");
}

static enum tg_status fetch(const struct download *download, part_taker *take, void *context,
                            struct tg_error *error)
{
    struct fleet_digest digest = { 0 };
    enum tg_status status = TG_OK;

    for (int64_t i = 0; status == TG_OK && i < download->parts; i++) {
        struct fleet_values values = { 0 };

        fleet_add_text(&values, download->kind);
        fleet_add_number(&values, download->version);
        fleet_add_number(&values, i);
        PGresult *rows = PQexecParams(download->db, "SELECT tapgate.part($1, $2, $3)", values.count,
                                      NULL, values.data, NULL, NULL, BINARY);

        status = fleet_db_status(download->db, rows, error);
        if (status == TG_OK) {
            struct tg_span part =
                tg_span_of(PQgetvalue(rows, 0, 0), (size_t)PQgetlength(rows, 0, 0));

            fleet_digest_add(&digest, part);
            status = take(context, part, error);
        }
        PQclear(rows);
    }
    return status == TG_OK && !has_digest(download, &digest) ? fail_damaged(error) : status;
}

/* The deny list */

static enum tg_status take_cards(void *draft, struct tg_span part, struct tg_error *error)
{
    char card[TG_CARD_ID_SIZE];
    size_t size = 0;

    for (size_t i = 0; i < part.size; i++) {
        if (size == sizeof card)
            return fail_damaged(error);
        card[size++] = (char)(part.data[i] == '\n' ? 0 : part.data[i]);
        if (part.data[i] != '\n')
            continue;
        size = 0;
        if (tg_deny_draft_add(draft, card, error) != TG_OK)
            return error->status == TG_ERR_INPUT ? fail_damaged(error) : error->status;
    }
    return TG_OK;
}

/* A server that was restored gives out a number again, so the number alone does not tell. */
static bool has_list(const struct download *download, struct tg_deny *list)
{
    struct tg_deny_summary summary;

    return download->is_noted &&
           tg_deny_summarise(list, &summary, &(struct tg_error){ 0 }) == TG_OK &&
           summary.version == download->version;
}

static enum tg_status install_deny(struct download *download, struct tg_error *error)
{
    struct tg_deny *list = NULL;
    struct tg_deny_draft *draft = NULL;
    enum tg_status status = tg_deny_open(download->path, &list, error);

    if (status == TG_OK && !has_list(download, list)) {
        status = tg_deny_draft_open(&draft, error);
        if (status == TG_OK)
            status = fetch(download, take_cards, draft, error);
        if (status == TG_OK)
            status = tg_deny_replace(list, draft, download->version, error);
        download->changed = status == TG_OK;
    }
    tg_deny_draft_close(draft);
    tg_deny_close(list);
    return status;
}

/* The feed */

static bool holds_feed(const struct download *download, const char *path)
{
    struct fleet_digest digest = { 0 };
    struct tg_content zip;

    if (tg_file_read(path, FLEET_FEED_MAX, &zip, &(struct tg_error){ 0 }) != TG_OK)
        return false;
    for (struct tg_reader in = tg_reader_of(tg_span_of(zip.data, zip.size)); in.rest.size > 0;)
        fleet_digest_add(&digest, fleet_next_part(&in));
    tg_content_free(&zip);
    return has_digest(download, &digest);
}

static enum tg_status take_bytes(void *zip, struct tg_span part, struct tg_error *error)
{
    struct tg_writer *out = zip;

    tg_put_span(out, part);
    return out->spoiled ? fail_damaged(error) : TG_OK;
}

static enum tg_status fetch_feed(const struct download *download, const char *draft,
                                 struct tg_error *error)
{
    if (download->parts < 1 || download->parts > FLEET_FEED_MAX / FLEET_PART_SIZE)
        return fail_damaged(error);
    size_t capacity = (size_t)download->parts * FLEET_PART_SIZE;
    struct tg_writer zip = tg_writer_of(malloc(capacity), capacity);
    enum tg_status status =
        zip.data ? fetch(download, take_bytes, &zip, error) : tg_fail_memory(error);

    if (status == TG_OK)
        status = tg_file_replace(draft, tg_written(&zip), FEED_MODE, error);
    free(zip.data);
    return status;
}

/*
 * A validator that restarts has no old rules to fall back on, so it tries the feed first. One that
 * it refuses stays beside the old, to be tried again without being fetched again.
 */
static enum tg_status install_feed(struct download *download, struct tg_error *error)
{
    const char *program = cli_option(download->call, "--tapgate");
    const char *config = cli_option(download->call, "--config");
    char draft[PATH_MAX];

    if (holds_feed(download, download->path))
        return TG_OK;
    snprintf(draft, sizeof draft, "%s.next", download->path);
    if ((!holds_feed(download, draft) && fetch_feed(download, draft, error) != TG_OK) ||
        fleet_feed_try(program ? program : "tapgate", config, draft, error) != TG_OK ||
        tg_file_promote(draft, download->path, error) != TG_OK)
        return error->status;
    download->changed = true;
    return TG_OK;
}

/* Both */

static const struct kind {
    const char *name, *option;
    enum tg_status (*install)(struct download *download, struct tg_error *error);
} kinds[] = {
    { "deny", "--deny", install_deny },
    { "feed", "--gtfs", install_feed },
};

/* So that no other pull changes a draft between its trial and its promotion. */
static enum tg_status lock_beside(const char *path, int *lock, struct tg_error *error)
{
    char name[PATH_MAX];

    if (strlen(path) + sizeof ".next" > sizeof name)
        return tg_fail(error, TG_ERR_INPUT, "the path %.40s... is too long", path);
    snprintf(name, sizeof name, "%s.pull", path);
    /* Read-only, so that a lock file that root once made does not shut the service out. */
    *lock = open(name, O_RDONLY | O_CREAT | O_CLOEXEC | O_NOFOLLOW, FEED_MODE);
    if (*lock < 0)
        return tg_fail_errno(error, TG_ERR_STORAGE, "cannot write beside %s", path);
    return tg_file_lock(*lock, path, error);
}

static enum tg_status note(const struct download *download, const char *refusal,
                           struct tg_error *error)
{
    struct fleet_values values = { 0 };
    char plain[sizeof error->message];

    /* The message may quote any bytes, and the server takes only those of its encoding. */
    snprintf(plain, sizeof plain, "%s", refusal ? refusal : "");
    for (char *at = plain; *at; at++)
        if (*at < ' ' || *at > '~')
            *at = '?';
    fleet_add_text(&values, download->kind);
    fleet_add_number(&values, download->version);
    fleet_add_text(&values, refusal ? plain : NULL);
    return fleet_db_query(download->db, "SELECT tapgate.note_pull($1, $2, $3)", &values, NULL,
                          error);
}

static enum tg_status announce(const struct download *download, struct tg_error *error)
{
    if (download->call->json)
        return cli_json_print(
            json_pack("{sssosb}", "kind", download->kind, "version",
                      download->version ? json_integer(download->version) : json_null(), "changed",
                      download->changed),
            error);
    if (download->version == 0)
        cli_say("%s: none is published", download->kind);
    else
        cli_say("%s: version %" PRId64 " is %s installed", download->kind, download->version,
                download->changed ? "now" : "already");
    return TG_OK;
}

static enum tg_status pull_one(struct download *download, const struct kind *kind,
                               struct tg_error *error)
{
    struct tg_error ignored;
    int lock = -1;
    /* One snapshot, since a newer publication deletes these parts. */
    enum tg_status status =
        fleet_db_script(download->db, "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY", error);

    if (status == TG_OK)
        status = ask_newest(download, error);
    if (status == TG_OK && download->version != 0)
        status = lock_beside(download->path, &lock, error);
    if (lock >= 0 && status == TG_OK)
        status = kind->install(download, error);
    if (lock >= 0)
        close(lock);
    fleet_db_script(download->db, "ROLLBACK", &ignored);
    if (status == TG_OK)
        return note(download, NULL, error) == TG_OK ? announce(download, error) : error->status;
    if (download->version != 0) {
        tg_error_locate(error, "%s version %" PRId64, download->kind, download->version);
        note(download, error->message, &ignored);
    }
    return status;
}

static enum tg_status pull(struct cli_call *call, struct tg_error *error)
{
    PGconn *db = NULL;

    if (!cli_option(call, "--deny") && !cli_option(call, "--gtfs"))
        return cli_misuse(call, error, "pull needs --deny, --gtfs or both");
    enum tg_status status = fleet_open(call, &db, error);

    /* The failure of one does not hold up the other. */
    for (size_t i = 0; status == TG_OK && i < TG_COUNT(kinds); i++) {
        struct download download = {
            .call = call, .db = db, .kind = kinds[i].name, .path = cli_option(call, kinds[i].option)
        };
        struct tg_error failure = { 0 };

        if (download.path && pull_one(&download, &kinds[i], &failure) != TG_OK) {
            cli_complain(&failure);
            call->verdict = MAX(call->verdict, cli_exit_of_status(failure.status));
        }
    }
    PQfinish(db);
    return status;
}

static const struct cli_option options[] = {
    { "--deny", "FILE", "The deny list to keep up to date: terminal.deny", false },
    { "--gtfs", "FILE", "The zip to keep up to date: fares.gtfs", false },
    { "--config", "FILE", "The terminal.ini with which a feed is tried", false },
    { "--tapgate", "PROGRAM", "The program that tries it; default tapgate", false },
    { 0 },
};

const struct cli_command fleet_pull = {
    .name = "pull",
    .usage = "[--deny FILE] [--gtfs FILE]",
    .options = options,
    .summary = "Install the newest deny list and fare feed",
    .details = "A validator uses the new list from its next tap, and the new feed from its next\n"
               "reload. A feed that `tapgate feed check` refuses is not installed: status 1.\n",
    .examples = "tapgate-fleet --db service=tapgate pull --deny deny.db --gtfs feed.zip\n",
    .run = pull,
};
