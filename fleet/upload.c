#include "fleet/upload.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "core/hex.h"
#include "fleet/batch.h"
#include "txnlog/tariffs.h"

#define ALARMS_OF "SELECT terminal, epoch, id, kind, detail FROM "

struct session {
    PGconn *db;
    struct tg_journal *journal;
    struct fleet_upload *upload;
    struct tg_outbox outbox;
    struct fleet_batch batch;
};

static void acknowledge(struct session *session, const struct tg_mark *place)
{
    struct tg_acknowledged *position = &session->upload->position;

    position->id = place->id;
    memcpy(position->hash, place->hash, sizeof position->hash);
    memcpy(position->epoch, session->outbox.epoch.hash, sizeof position->epoch);
}

static enum tg_status run_for_alarms(struct session *session, const char *sql,
                                     const struct fleet_values *values, struct tg_error *error)
{
    struct fleet_upload *upload = session->upload;
    PGresult *rows;
    enum tg_status status = fleet_db_query(session->db, sql, values, &rows, error);

    for (int row = 0; row < PQntuples(rows); row++) {
        const struct fleet_alarm alarm = {
            .terminal = fleet_number_at(rows, row, 0),
            .epoch = fleet_number_at(rows, row, 1),
            .id = fleet_number_at(rows, row, 2),
            .kind = PQgetvalue(rows, row, 3),
            .detail = PQgetvalue(rows, row, 4),
        };

        upload->alarms++;
        upload->alarm(upload->context, &alarm);
    }
    PQclear(rows);
    return status;
}

static void add_place(struct fleet_values *values, const struct session *session,
                      const struct tg_mark *place)
{
    fleet_add_bytes(values, TG_SPAN(session->outbox.epoch.hash));
    fleet_add_number(values, place->id);
    fleet_add_bytes(values, TG_SPAN(place->hash));
}

/* Finds by halving the last place that the journal and the server have in common. */
static enum tg_status find_parting(struct session *session, struct tg_error *error)
{
    int64_t low = 0, high = session->outbox.last.id;

    while (low < high) {
        int64_t middle = high - (high - low) / 2, is_held = true;
        struct fleet_values values = { 0 };
        struct tg_mark place;
        enum tg_status status = tg_outbox_place(session->journal, middle, &place, error);

        add_place(&values, session, &place);
        if (status == TG_OK && place.id > 0)
            status = fleet_db_number(session->db, "SELECT tapgate.holds($1, $2, $3)::integer",
                                     &values, &is_held, error);
        if (status != TG_OK)
            return status;
        if (is_held) {
            low = middle;
            acknowledge(session, &place);
        } else {
            high = middle - 1;
        }
    }
    return TG_OK;
}

/* Whether the journal has the record whose id and hash start this row. */
static enum tg_status has_place(struct session *session, const PGresult *rows, int row,
                                struct tg_mark *place, bool *has, struct tg_error *error)
{
    char hash[TG_HEX_SIZE(TG_SHA256_SIZE)];
    enum tg_status status =
        tg_outbox_place(session->journal, fleet_number_at(rows, row, 0), place, error);

    tg_hex_format(TG_SPAN(place->hash), hash, sizeof hash);
    *has = status == TG_OK && strcasecmp(hash, PQgetvalue(rows, row, 1)) == 0;
    return status;
}

/* The usual case is a head that the journal has too. The rest is for restored copies. */
static enum tg_status match_heads(struct session *session, const PGresult *heads,
                                  struct tg_error *error)
{
    struct fleet_values values = { 0 };

    for (int row = 0; row < PQntuples(heads); row++) {
        struct tg_mark place;
        bool has;

        if (has_place(session, heads, row, &place, &has, error) != TG_OK)
            return error->status;
        if (has) {
            acknowledge(session, &place);
            return TG_OK;
        }
    }
    enum tg_status status = PQntuples(heads) > 0 ? find_parting(session, error) : TG_OK;

    if (status != TG_OK || session->upload->position.id < session->outbox.last.id)
        return status;
    add_place(&values, session, &session->outbox.last);
    return run_for_alarms(session, ALARMS_OF "tapgate.report_behind($1, $2, $3)", &values, error);
}

static enum tg_status find_position(struct session *session, struct tg_error *error)
{
    struct tg_outbox *outbox = &session->outbox;
    struct fleet_values values = { 0 };
    PGresult *heads = NULL;
    enum tg_status status = tg_outbox_look(session->journal, outbox, error);

    if (status != TG_OK)
        return status;
    acknowledge(session, &outbox->epoch);
    fleet_add_bytes(&values, TG_SPAN(outbox->epoch.hash));
    status = fleet_db_query(session->db, "SELECT * FROM tapgate.heads($1)", &values, &heads, error);
    /* Again, or what another pusher has just sent would make this journal seem behind. */
    if (status == TG_OK)
        status = tg_outbox_look(session->journal, outbox, error);
    if (status == TG_OK)
        status = match_heads(session, heads, error);
    PQclear(heads);
    return status;
}

static enum tg_status call_with(struct session *session, const char *sql, struct tg_span bytes,
                                int64_t *answer, struct tg_error *error)
{
    struct fleet_values values = { 0 };

    fleet_add_bytes(&values, bytes);
    return fleet_db_number(session->db, sql, &values, answer, error);
}

static enum tg_status send_tariff(struct session *session, const uint8_t hash[TG_SHA256_SIZE],
                                  struct tg_error *error)
{
    struct tg_content block = { 0 };
    int64_t has;
    enum tg_status status = call_with(session, "SELECT tapgate.has_tariff($1)::integer",
                                      tg_span_of(hash, TG_SHA256_SIZE), &has, error);

    if (status != TG_OK || has)
        return status;
    status = tg_journal_tariff(session->journal, hash, &block, error);
    if (status == TG_OK)
        status = call_with(session, "SELECT tapgate.add_tariff($1)",
                           tg_span_of(block.data, block.size), &has, error);
    tg_content_free(&block);
    return status;
}

static enum tg_status send_rules(struct session *session, const uint8_t hash[TG_SHA256_SIZE],
                                 struct tg_error *error)
{
    uint8_t tariff[TG_SHA256_SIZE];
    char *text;
    int64_t has = true;
    enum tg_status status = tg_journal_rules(session->journal, hash, &text, error);

    if (status == TG_OK)
        status = call_with(session, "SELECT tapgate.has_rule_set($1)::integer",
                           tg_span_of(hash, TG_SHA256_SIZE), &has, error);
    if (status == TG_OK && !has)
        status = call_with(session, "SELECT tapgate.add_rule_set($1)", tg_span_of_text(text), &has,
                           error);
    if (status == TG_OK && tg_rule_set_tariff(text, tariff))
        status = send_tariff(session, tariff, error);
    free(text);
    /* Rules that are lost hold back no money. The server raises the alarm. */
    return status == TG_ERR_CHECK ? TG_OK : status;
}

static enum tg_status send_batch(struct session *session, struct tg_error *error)
{
    const struct fleet_batch *batch = &session->batch;
    struct fleet_values values = { 0 };
    enum tg_status status = TG_OK;

    for (size_t i = 0; status == TG_OK && i < batch->rule_count; i++)
        status = send_rules(session, batch->rules[i], error);
    fleet_add_number(&values, batch->terminal);
    fleet_add_bytes(&values, TG_SPAN(session->outbox.epoch.hash));
    if (batch->has_previous)
        fleet_add_bytes(&values, TG_SPAN(batch->previous));
    else
        fleet_add_text(&values, NULL);
    fleet_add_bytes(&values, tg_written(&batch->out));
    if (status == TG_OK)
        status = run_for_alarms(session, ALARMS_OF "tapgate.add_records($1, $2, $3, $4)", &values,
                                error);
    if (status != TG_OK)
        return status;
    if (batch->last.id > session->upload->position.id)
        acknowledge(session, &batch->last);
    session->upload->sent += batch->count;
    return TG_OK;
}

static enum tg_status send_range(struct session *session, int64_t after, int64_t up_to,
                                 struct tg_error *error)
{
    struct fleet_batch *batch = &session->batch;
    int64_t type;

    if (after >= up_to)
        return TG_OK;
    enum tg_status status =
        fleet_db_number(session->db, "SELECT 'tapgate.record'::regtype::oid", NULL, &type, error);

    batch->record_type = (uint32_t)type;
    batch->terminal = session->outbox.terminal;
    batch->up_to = up_to;
    for (; status == TG_OK && after < up_to; after = batch->last.id) {
        status = fleet_batch_fill(batch, session->journal, after, error);
        if (status != TG_OK || batch->count == 0)
            break;
        status = send_batch(session, error);
    }
    return status;
}

/* A copy may have, before its position, records that the server lacks. */
static enum tg_status fill_gaps(struct session *session, struct tg_error *error)
{
    struct fleet_values values = { 0 };
    PGresult *gaps;

    fleet_add_bytes(&values, TG_SPAN(session->outbox.epoch.hash));
    enum tg_status status =
        fleet_db_query(session->db, "SELECT * FROM tapgate.gaps($1)", &values, &gaps, error);

    for (int row = 0; status == TG_OK && row < PQntuples(gaps); row++) {
        struct tg_mark end;
        bool has;

        status = has_place(session, gaps, row, &end, &has, error);
        if (has && end.id <= session->upload->position.id)
            status = send_range(session, fleet_number_at(gaps, row, 2), end.id - 1, error);
    }
    PQclear(gaps);
    return status;
}

enum tg_status fleet_upload(PGconn *db, struct tg_journal *journal, struct fleet_upload *upload,
                            struct tg_error *error)
{
    struct session *session = calloc(1, sizeof *session);

    if (!session)
        return tg_fail_memory(error);
    session->db = db;
    session->journal = journal;
    session->upload = upload;
    enum tg_status status = find_position(session, error);

    upload->terminal = session->outbox.terminal;
    if (status == TG_OK) {
        status = fill_gaps(session, error);
        if (status != TG_OK)
            acknowledge(session, &session->outbox.epoch);
        upload->found(journal, &upload->position);
    }
    if (status == TG_OK)
        status = send_range(session, upload->position.id, session->outbox.last.id, error);
    free(session);
    return status;
}
