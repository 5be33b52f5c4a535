/* Our parsers of files and values. Any writer makes the seeds, and must agree with its parser. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "chipos/image.h"
#include "cli/site/draft.h"
#include "core/csv.h"
#include "core/dump.h"
#include "core/text.h"
#include "terminal/fares/feed.h"
#include "terminal/fares/feed_tables.h"
#include "tests/fuzz/world.h"
#include "tests/support/feed.h"
#include "tests/support/scratch.h"
#include "tests/support/tariffs.h"

#define INPUT "input"
#define COPY "copy"

struct parser {
    const char *name;
    unsigned brief_runs;
    bool takes_file; /* the input is then also in the file INPUT */
    void (*seed)(void);
    /* A NUL follows the input. A failure must come with a message. */
    enum tg_status (*parse)(struct tg_span input, struct tg_error *error);
};

static void seed_file(void)
{
    fuzz_seed(read_file(INPUT));
    REQUIRE(unlink(INPUT) == 0);
}

static void seed_config(void)
{
    struct tg_config *config = fuzz_allocate(sizeof *config);
    const char *zone = "terminal.timezone=+05:30";
    uint64_t seed = 1;
    struct tg_error error;

    REQUIRE_OK(tg_draft_make(config, NULL, 0, (struct tg_overrides){ &zone, 1 },
                             tg_random_seeded(&seed), &error),
               &error);
    REQUIRE_OK(tg_draft_write(config, INPUT, &error), &error);
    seed_file();
    fuzz_seed(tg_span_of_text("[terminal]\nstop = \"a \"\"b\" ; c\n[fares]\npassback = 5 s\n"));
    tg_config_free(config);
    free(config);
}

static enum tg_status parse_config(struct tg_span input, struct tg_error *error)
{
    struct tg_config *config = fuzz_allocate(sizeof *config);
    enum tg_status status = tg_config_load(config, INPUT, (struct tg_overrides){ 0 }, error);

    (void)input;
    tg_config_free(config);
    free(config);
    return status;
}

static void seed_keys(void)
{
    const struct tg_issuer *issuers[TG_SCHEMES_MAX];
    size_t count = tg_catalogue_issuers(issuers);
    struct tg_keyfile *keyfile;
    uint64_t seed = 1;
    struct tg_error error;

    REQUIRE_OK(tg_keyfile_new(issuers, count, &keyfile, &error), &error);
    for (size_t i = 0; i < count; i++)
        tg_keyfile_complete(keyfile, issuers[i], tg_random_seeded(&seed));
    REQUIRE_OK(tg_keyfile_write(keyfile, INPUT, &error), &error);
    seed_file();
    tg_keyfile_free(keyfile);
}

static enum tg_status parse_keys(struct tg_span input, struct tg_error *error)
{
    const struct tg_issuer *issuers[TG_SCHEMES_MAX];
    struct tg_keyfile *keyfile;

    (void)input;
    REQUIRE_OK(tg_keyfile_new(issuers, tg_catalogue_issuers(issuers), &keyfile, error), error);
    enum tg_status status = tg_keyfile_read(keyfile, INPUT, error);

    tg_keyfile_free(keyfile);
    return status;
}

static void add_every_scheme(struct tg_rules *rules)
{
    struct tg_error error;

    REQUIRE_OK(tg_rules_init(rules, TG_DEFAULT_CURRENCY, &error), &error);
    for (size_t i = 0; tg_catalogue_at(i); i++)
        REQUIRE_OK(tg_rules_add_scheme(rules, tg_catalogue_at(i)->driver, &error), &error);
}

static enum tg_status read_card(struct tg_link *card, struct tg_error *error)
{
    struct tg_rules rules = { 0 };
    struct tg_statement statement;

    add_every_scheme(&rules);
    enum tg_status status =
        tg_statement_read(rules.schemes, rules.scheme_count, card, &statement, error);

    tg_rules_free(&rules);
    return status;
}

static void seed_dumps(void)
{
    for (size_t i = 0; tg_catalogue_at(i); i++) {
        struct world *world = world_new(tg_catalogue_at(i), TG_PROTOCOL_T1);
        struct tg_link *recorder;
        struct tg_result result;
        struct tg_error error;

        world_issue(world);
        world_open(world);
        REQUIRE(world_run(world, TG_KIND_CREDIT, &result) == TG_OK);
        world_close(world);
        REQUIRE_OK(tg_dump_record(world->places[WORLD_CARD].chip, &recorder, &error), &error);
        read_card(recorder, &error);
        REQUIRE_OK(tg_dump_save(recorder, INPUT, &error), &error);
        tg_link_close(recorder);
        seed_file();
        world_free(world);
    }
}

static enum tg_status parse_dump(struct tg_span input, struct tg_error *error)
{
    struct tg_link *card = NULL;
    enum tg_status status = tg_dump_open(INPUT, &card, error);

    (void)input;
    if (status == TG_OK)
        status = read_card(card, error);
    tg_link_close(card);
    return status;
}

static void seed_images(void)
{
    uint64_t seed = 1;
    struct tg_error error;

    for (size_t i = 0; tg_catalogue_kind_at(i); i++) {
        REQUIRE_OK(tg_image_create(INPUT, tg_catalogue_kind_at(i), TG_PROTOCOL_T1,
                                   tg_random_seeded(&seed), &error),
                   &error);
        seed_file();
    }
}

static enum tg_status open_image(struct tg_span content, struct tg_error *error)
{
    struct tg_link *chip;
    uint64_t seed = 1;

    write_file(COPY, content);
    enum tg_status status =
        tg_image_open(COPY, tg_catalogue_kind, tg_random_seeded(&seed), &chip, error);

    tg_link_close(chip);
    return status;
}

/* As it is, and with its checksum mended. */
static enum tg_status parse_image(struct tg_span input, struct tg_error *error)
{
    if (open_image(input, error) == TG_OK || input.size < TG_SHA256_SIZE)
        return TG_OK;
    struct tg_span sealed = tg_span_of(input.data, input.size - TG_SHA256_SIZE);
    uint8_t *mended = memcpy(fuzz_allocate(input.size), sealed.data, sealed.size);

    tg_sha256(&sealed, 1, mended + sealed.size);
    enum tg_status status = open_image(tg_span_of(mended, input.size), error);

    free(mended);
    return status;
}

static enum tg_status refuse(const char *secret, struct tg_error *error)
{
    struct tg_link link = { .name = "SAM" };
    struct tg_refusals refusals = { INPUT };
    struct tg_attempt attempt = { &link, TG_NO_BYTES, "PIN", tg_span_of_text(secret) };
    enum tg_status status = tg_refusals_check(&refusals, &attempt, error);

    if (status != TG_OK)
        return status;
    status = tg_refusals_add(&refusals, &attempt, TG_SW_NO_DIAGNOSIS, error);
    REQUIRE(tg_refusals_check(&refusals, &attempt, error) == TG_ERR_CREDENTIAL);
    return status;
}

static void seed_refusals(void)
{
    struct tg_error error;

    REQUIRE(refuse("1111", &error) == TG_ERR_CREDENTIAL);
    seed_file();
}

static enum tg_status parse_refusals(struct tg_span input, struct tg_error *error)
{
    (void)input;
    return refuse("2222", error);
}

static void seed_texts(void)
{
    fuzz_seed(tg_span_of_text("\xEF\xBB\xBFone\r\ntwo \xE2\x82\xAC\rthree\n"));
    fuzz_seed(hex("FFFE 6100 0D00 0A00 3DD8 8CDE"));
    fuzz_seed(hex("0061 000A 0062"));
}

static enum tg_status parse_text(struct tg_span input, struct tg_error *error)
{
    struct tg_content text;

    if (tg_text_read(INPUT, input.size + 1, &text, error) != TG_OK)
        return error->status;
    REQUIRE(strlen((char *)text.data) == text.size);
    for (char *rest = (char *)text.data, *line; (line = tg_text_next_line(&rest));)
        REQUIRE(!strpbrk(line, "\r\n"));
    tg_content_free(&text);
    return TG_OK;
}

static void seed_tables(void)
{
    fuzz_seed(tg_span_of_text("A title\n\nCard,Stop id\r\n1,\"a \"\"b\"\"\nc\"\n2\n"));
    fuzz_seed(tg_span_of_text("stop_id;card\n x ;1\n"));
    fuzz_seed(hex("FFFE 6300 6100 7200 6400 0900 0A00 3DD8 8CDE"));
}

static enum tg_status check_row(void *context, const struct tg_csv_row *row, struct tg_error *error)
{
    size_t *line = context;

    (void)error;
    REQUIRE(row->line > *line);
    REQUIRE(strlen(row->values[0]) <= TG_CSV_FIELD_MAX);
    REQUIRE(strlen(row->values[1]) <= TG_CSV_FIELD_MAX);
    *line = row->line;
    return TG_OK;
}

static enum tg_status parse_csv(struct tg_span input, struct tg_error *error)
{
    static const struct tg_csv_column columns[] = { { "card", true }, { "stop_id", false } };
    size_t line = 0;
    struct tg_csv_table table = { columns, TG_COUNT(columns), check_row, &line };

    (void)input;
    return tg_csv_read_file(INPUT, &table, error);
}

/* A form feed ends each file, and they come in the order of tg_feed_tables. */
static void seed_feeds(void)
{
#define PLACES "agency_timezone\nUTC\fstop_id,zone_id,parent_station\nA,1\nB,2,A\froute_id\nR\f"
    fuzz_seed(tg_span_of_text("\f" PLACES FARE_COLUMNS "f,1.50,INR,1,60\f"
                              "fare_id,route_id,origin_id,contains_id\nf,R,1\nf,,,2"));
    fuzz_seed(tg_span_of_text(
        "leg_group_id,fare_product_id,from_area_id,from_timeframe_group_id\ng,P,a,t\f" PLACES
        "\f\frider_category_id,is_default_fare_category\nr,1\ffare_media_id,fare_media_type\nm,2\f"
        "fare_product_id,amount,currency,rider_category_id,fare_media_id\nP,2,INR,r,m\f"
        "area_id\na\farea_id,stop_id\na,A\fnetwork_id,route_id\nn,R\f"
        "timeframe_group_id,service_id,start_time,end_time\nt,s,8:00:00,24:00:00\f\f"
        "service_id,date,exception_type\ns,20260105,1\ffrom_network_id,to_network_id\nn,n\f"
        "from_leg_group_id,to_leg_group_id,transfer_count,fare_transfer_type\ng,g,-1,0"));
}

static enum tg_status parse_feed(struct tg_span input, struct tg_error *error)
{
    char *files = memcpy(fuzz_allocate(input.size + 1), input.data, input.size), *rest = files;
    struct tg_tariff tariff, again;
    struct tg_feed_notes notes;

    for (size_t i = 0; i < tg_feed_table_count; i++)
        feed_put("feed", tg_feed_tables[i].file, rest ? strsep(&rest, "\f") : "");
    free(files);
    if (tg_feed_load("feed", &tariff, &notes, error) != TG_OK)
        return error->status;
    REQUIRE_OK(tg_tariff_open(tariff.bytes, &again, error), error);
    tg_tariff_close(&tariff);
    return TG_OK;
}

static void seed_times(void)
{
    fuzz_seed(tg_span_of_text("2026-01-05T08:00:00.250+05:30"));
    fuzz_seed(tg_span_of_text("2099-12-31 23:59Z"));
    fuzz_seed(tg_span_of_text("1995-01-01"));
}

static enum tg_status parse_time(struct tg_span input, struct tg_error *error)
{
    static const struct tg_zone utc = { 0 };
    char text[TG_TIME_TEXT_SIZE];
    struct tg_time time, again;
    int64_t day;

    if (tg_day_parse((const char *)input.data, &day, error) == TG_OK)
        tg_day_format(day, text);
    if (tg_time_parse((const char *)input.data, &utc, &time, error) != TG_OK)
        return error->status;
    /* An offset may carry the time out of the years that can be written. */
    if (tg_time_parse(tg_time_format(time, text), &utc, &again, error) == TG_OK)
        REQUIRE(again.ms / 1000 == time.ms / 1000);
    return TG_OK;
}

static void seed_amounts(void)
{
    fuzz_seed(tg_span_of_text("-1.50"));
    fuzz_seed(tg_span_of_text("9999999999.9900"));
}

static enum tg_status parse_money(struct tg_span input, struct tg_error *error)
{
    enum tg_status status = TG_OK;

    for (int digits = 0; digits <= 4; digits++) {
        char text[TG_MONEY_TEXT_SIZE];
        int64_t amount, again;

        status = tg_money_parse((const char *)input.data, digits, &amount, error);
        if (status != TG_OK)
            continue;
        REQUIRE_OK(tg_money_parse(tg_money_format(amount, digits, text), digits, &again, error),
                   error);
        REQUIRE(again == amount && llabs(amount) <= TG_MONEY_MAX);
    }
    return status;
}

static void seed_rules(void)
{
    struct tg_rules rules = { 0 };
    struct tg_error error;
    char *text;

    add_every_scheme(&rules);
    REQUIRE_OK(tg_rules_write(&rules, &text, &error), &error);
    fuzz_seed(tg_span_of_text(text));
    free(text);
    tg_rules_free(&rules);
}

static enum tg_status rewrite_rules(const char *text, char **written, struct tg_error *error)
{
    const struct tg_driver *drivers[TG_SCHEMES_MAX];
    struct tg_rules rules = { 0 };
    enum tg_status status =
        tg_rules_read(&rules, text, drivers, tg_catalogue_drivers(drivers), error);

    if (status == TG_OK)
        REQUIRE_OK(tg_rules_write(&rules, written, error), error);
    tg_rules_free(&rules);
    return status;
}

static enum tg_status parse_rules(struct tg_span input, struct tg_error *error)
{
    char *once = NULL, *twice = NULL;
    enum tg_status status = rewrite_rules((const char *)input.data, &once, error);

    if (status == TG_OK) {
        REQUIRE_OK(rewrite_rules(once, &twice, error), error);
        REQUIRE(once && twice && strcmp(once, twice) == 0);
    }
    free(once);
    free(twice);
    return status;
}

static void seed_entry(void)
{
    struct tg_entry entry = { .seq = 7,
                              .outcome = TG_APPROVED,
                              .reason = TG_REASON_FUNDS,
                              .card = "1000",
                              .amount = -150,
                              .receipt_size = 8 };
    uint8_t bytes[TG_ENTRY_SIZE_MAX];
    struct tg_writer out = TG_WRITER(bytes);

    tg_put_entry(&out, &entry);
    fuzz_seed(tg_written(&out));
}

static enum tg_status parse_entry(struct tg_span input, struct tg_error *error)
{
    struct tg_reader in = tg_reader_of(input);
    struct tg_entry entry, again, empty = { 0 };
    uint8_t bytes[TG_ENTRY_SIZE_MAX];
    struct tg_writer out = TG_WRITER(bytes);

    tg_get_entry(&in, &entry);
    if (in.spoiled)
        return TG_OK;
    tg_entry_differs(&entry, &empty, error->message, sizeof error->message);
    tg_put_entry(&out, &entry);
    in = tg_reader_of(tg_written(&out));
    tg_get_entry(&in, &again);
    REQUIRE(!out.spoiled && tg_reader_done(&in));
    REQUIRE(!tg_entry_differs(&entry, &again, error->message, sizeof error->message));
    return TG_OK;
}

static void seed_tariffs(void)
{
    for (int version = 1; version <= 2; version++) {
        struct town town = town_sample(version);

        fuzz_seed(town.tariff.bytes);
        tg_tariff_close(&town.tariff);
    }
}

static enum tg_status parse_tariff(struct tg_span input, struct tg_error *error)
{
    struct tg_tariff tariff;

    if (tg_tariff_open(input, &tariff, error) != TG_OK)
        return error->status;
    tariff_exercise(&tariff);
    return TG_OK;
}

static const struct parser parsers[] = {
    { "config", 1000, true, seed_config, parse_config },
    { "keys", 2000, true, seed_keys, parse_keys },
    { "dump", 1000, true, seed_dumps, parse_dump },
    { "image", 500, false, seed_images, parse_image },
    { "refusals", 1000, true, seed_refusals, parse_refusals },
    { "text", 5000, true, seed_texts, parse_text },
    { "csv", 2000, true, seed_tables, parse_csv },
    { "feed", 500, false, seed_feeds, parse_feed },
    { "time", 10000, false, seed_times, parse_time },
    { "money", 10000, false, seed_amounts, parse_money },
    { "rules", 3000, false, seed_rules, parse_rules },
    { "tariff", 2000, false, seed_tariffs, parse_tariff },
    { "entry", 5000, false, seed_entry, parse_entry },
};

static void *start(const void *subject)
{
    struct parser *parser = memcpy(fuzz_allocate(sizeof *parser), subject, sizeof *parser);

    parser->seed();
    return parser;
}

static void run(void *state, struct tg_span input)
{
    const struct parser *parser = state;
    struct tg_writer text = tg_writer_of(fuzz_allocate(input.size + 1), input.size);
    struct tg_error error = { 0 };

    tg_put_span(&text, input);
    if (parser->takes_file)
        write_file(INPUT, input);
    enum tg_status status = parser->parse(tg_written(&text), &error);

    REQUIRE(status == TG_OK || (error.status == status && error.message[0]));
    free(text.data);
}

void fuzz_offer_parsers(void)
{
    for (size_t i = 0; i < TG_COUNT(parsers); i++)
        fuzz_offer((struct fuzz_target){ "", parsers[i].brief_runs, &parsers[i], start, run },
                   "parse-%s", parsers[i].name);
}
