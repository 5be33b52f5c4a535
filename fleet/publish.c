/* publish: a deny list, a feed or both, in one transaction. */
#include <inttypes.h>
#include <stdlib.h>

#include "cli/options.h"
#include "cli/output.h"
#include "core/csv.h"
#include "fleet/commands.h"
#include "fleet/parcel.h"
#include "fleet/schema.h"
#include "txnlog/deny.h"

struct publication {
    const struct cli_call *call;
    PGconn *db;
    const char *kind;
    int64_t version, parts;
    int64_t size; /* rows of a deny list, or bytes of a feed */
    struct fleet_digest digest;
    struct tg_writer lines; /* of a deny list, not yet sent */
};

static struct fleet_values naming(const struct publication *publication)
{
    struct fleet_values values = { 0 };

    fleet_add_text(&values, publication->kind);
    return values;
}

static enum tg_status send_part(struct publication *publication, struct tg_span part,
                                struct tg_error *error)
{
    struct fleet_values values = naming(publication);

    fleet_add_number(&values, publication->version);
    fleet_add_number(&values, publication->parts++);
    fleet_add_bytes(&values, part);
    fleet_digest_add(&publication->digest, part);
    return fleet_db_query(publication->db, "INSERT INTO tapgate.parts VALUES ($1, $2, $3, $4)",
                          &values, NULL, error);
}

static enum tg_status take_row(void *context, const struct tg_csv_row *row, struct tg_error *error)
{
    struct publication *publication = context;
    struct tg_writer *lines = &publication->lines;
    char card[TG_CARD_ID_SIZE];

    if (++publication->size > FLEET_DENY_MAX)
        return tg_fail(error, TG_ERR_INPUT, "a fleet's deny list has at most %d rows",
                       FLEET_DENY_MAX);
    if (tg_deny_spell(row->values[0], card, error) != TG_OK)
        return error->status;
    if (lines->capacity - lines->size < sizeof card) {
        if (send_part(publication, tg_written(lines), error) != TG_OK)
            return error->status;
        lines->size = 0;
    }
    tg_put_span(lines, tg_span_of_text(card));
    tg_put_u8(lines, '\n');
    return TG_OK;
}

static enum tg_status send_deny(struct publication *publication, const char *path,
                                struct tg_error *error)
{
    static const struct tg_csv_column column = { "card", true };
    const struct tg_csv_table table = { &column, 1, take_row, publication };
    uint8_t *buffer = malloc(FLEET_PART_SIZE);

    if (!buffer)
        return tg_fail_memory(error);
    publication->lines = tg_writer_of(buffer, FLEET_PART_SIZE);
    enum tg_status status = tg_csv_read_file(path, &table, error);

    if (status == TG_OK && publication->size > 0)
        status = send_part(publication, tg_written(&publication->lines), error);
    free(buffer);
    if (status != TG_OK || publication->size > 0 || cli_option(publication->call, "--allow-empty"))
        return status;
    tg_fail(error, TG_ERR_INPUT, "%s has no cards, so nothing is published", path);
    return tg_error_advise(error, "to deny nobody, give --allow-empty");
}

static enum tg_status send_feed(struct publication *publication, const char *path,
                                struct tg_error *error)
{
    struct tg_content zip;
    enum tg_status status = fleet_feed_pack(path, &zip, error);
    struct tg_reader in = tg_reader_of(tg_span_of(zip.data, zip.size));

    publication->size = (int64_t)zip.size;
    while (status == TG_OK && in.rest.size > 0)
        status = send_part(publication, fleet_next_part(&in), error);
    tg_content_free(&zip);
    return status;
}

static const struct kind {
    const char *name, *option, *unit;
    enum tg_status (*send)(struct publication *publication, const char *path,
                           struct tg_error *error);
} kinds[] = {
    { "deny", "--deny", "rows", send_deny },
    { "feed", "--gtfs", "bytes", send_feed },
};

static enum tg_status send_version(struct publication *publication, const struct kind *kind,
                                   struct tg_error *error)
{
    static const char start[] = "INSERT INTO tapgate.publications (kind, version)"
                                " SELECT $1, coalesce(max(version), 0) + 1"
                                " FROM tapgate.publications WHERE kind = $1 RETURNING version";
    static const char finish[] =
        "WITH old AS (DELETE FROM tapgate.parts WHERE kind = $1 AND version < $2)"
        " UPDATE tapgate.publications SET parts = $3, hash = $4 WHERE kind = $1 AND version = $2";
    struct fleet_values values = naming(publication);

    if (fleet_db_number(publication->db, start, &values, &publication->version, error) != TG_OK ||
        kind->send(publication, cli_option(publication->call, kind->option), error) != TG_OK)
        return error->status;
    fleet_add_number(&values, publication->version);
    fleet_add_number(&values, publication->parts);
    fleet_add_bytes(&values, TG_SPAN(publication->digest.bytes));
    return fleet_db_query(publication->db, finish, &values, NULL, error);
}

static enum tg_status announce(const struct publication *publication, const char *unit,
                               struct tg_error *error)
{
    if (publication->call->json)
        return cli_json_print(json_pack("{sssIsI}", "kind", publication->kind, "version",
                                        (json_int_t)publication->version, unit,
                                        (json_int_t)publication->size),
                              error);
    cli_say("%s: published version %" PRId64 " (%s: %" PRId64 ")", publication->kind,
            publication->version, unit, publication->size);
    return TG_OK;
}

static enum tg_status publish(struct cli_call *call, struct tg_error *error)
{
    struct publication publications[TG_COUNT(kinds)];
    PGconn *db = NULL;

    if (!cli_option(call, "--deny") && !cli_option(call, "--gtfs"))
        return cli_misuse(call, error, "publish needs --deny, --gtfs or both");
    enum tg_status status = fleet_open(call, &db, error);

    /* Publishers take turns, and pulls go on. */
    if (status == TG_OK)
        status = fleet_db_script(db, "BEGIN; LOCK tapgate.publications IN EXCLUSIVE MODE", error);
    for (size_t i = 0; status == TG_OK && i < TG_COUNT(kinds); i++) {
        publications[i] = (struct publication){ .call = call, .db = db, .kind = kinds[i].name };
        if (cli_option(call, kinds[i].option))
            status = send_version(&publications[i], &kinds[i], error);
    }
    if (status == TG_OK)
        status = fleet_db_script(db, "COMMIT", error);
    PQfinish(db);
    for (size_t i = 0; status == TG_OK && i < TG_COUNT(kinds); i++)
        if (publications[i].version != 0)
            status = announce(&publications[i], kinds[i].unit, error);
    return status;
}

static const struct cli_option options[] = {
    { "--deny", "FILE", "A CSV file with a column named card", false },
    { "--allow-empty", NULL, "Take a file with no cards, and so deny nobody", false },
    { "--gtfs", "FEED", "A GTFS feed: a folder or a zip", false },
    { 0 },
};

const struct cli_command fleet_publish = {
    .name = "publish",
    .usage = "[--deny FILE] [--gtfs FEED]",
    .options = options,
    .summary = "Offer the terminals a new deny list, fare feed or both",
    .details = "A deny list has at most 10 million rows, and replaces the whole of the last.\n"
               "A feed is at most 64 MB when zipped. After any mistake nothing is published.\n",
    .examples = "tapgate-fleet --db fares publish --deny stolen.csv --gtfs gtfs.zip\n",
    .run = publish,
};
