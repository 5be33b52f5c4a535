/*
 * The administration key is made first, and marks the card as one that tapgate has begun. The
 * identity record is written last, in one command. Everything between is made afresh by a run that
 * follows one that was cut short, since a new object is open to all until its conditions are set.
 */
#include "issuer/scheme/gemclub_card.h"

#include "core/bcd.h"
#include "core/scheme/gemclub_profile.h"
#include "core/tlv.h"
#include "issuer/scheme/gemclub_host.h"
#include "issuer/scheme/gemclub_keys.h"

enum {
    DIRECTORY_RECORD_MAX = 3 * 2 + 16,
};

static const struct {
    uint8_t type;
    uint8_t sfi;
} objects[] = {
    { GEMCLUB_KEY, GEMCLUB_KEY_AWARD },          { GEMCLUB_KEY, GEMCLUB_KEY_REDEEM },
    { GEMCLUB_KEY, GEMCLUB_KEY_PRODUCT },        { GEMCLUB_KEY, GEMCLUB_KEY_PROOF },
    { GEMCLUB_COUNTER, GEMCLUB_SFI_POINTS },     { GEMCLUB_RECORDS, GEMCLUB_SFI_DIRECTORY },
    { GEMCLUB_RECORDS, GEMCLUB_SFI_IDENTITY },   { GEMCLUB_RECORDS, GEMCLUB_SFI_PRODUCT },
    { GEMCLUB_RECORDS, GEMCLUB_SFI_AWARD_MARK }, { GEMCLUB_RECORDS, GEMCLUB_SFI_REDEEM_MARK },
};

enum tg_status gemclub_check_order(const struct tg_card_order *order, char id[TG_CARD_ID_SIZE],
                                   struct tg_error *error)
{
    static const struct tg_card_limits limits = {
        .name = "a GemClub card",
        .digits = 2 * GEMCLUB_NUMBER_SIZE,
        .first_day = 10957, /* 2000-01-01 */
        .last_day = 47481,  /* 2099-12-31 */
    };

    return tg_order_check(order, &limits, id, error);
}

static void check_unissued(struct gemclub_host *host)
{
    bool begun = gemclub_host_has(host, GEMCLUB_KEY, GEMCLUB_KEY_ADMIN);
    bool foreign = false;

    for (size_t i = 0; !begun && i < TG_COUNT(objects); i++)
        foreign = foreign || gemclub_host_has(host, objects[i].type, objects[i].sfi);
    if (foreign)
        tg_run_refuse(&host->run, "take a blank card", "%s holds the files of another programme",
                      host->card->name);
    if (gemclub_host_is_issued(host))
        host->run.status = tg_fail_card_issued(host->card, host->run.error);
}

static void set_access(struct gemclub_host *host, uint8_t type, uint8_t sfi, uint8_t access)
{
    gemclub_host_set(host, GEMCLUB_UPDATE_ACCESS_TAG(type), sfi, tg_span_of(&access, 1));
}

/* Its halves travel enciphered under `guard`. */
static void make_key(struct gemclub_host *host, uint8_t sfi, const struct gemclub_key *key,
                     uint8_t guard)
{
    struct tg_reader halves = tg_reader_of(TG_SPAN(key->bytes));

    gemclub_host_create(host, GEMCLUB_KEY, sfi, GEMCLUB_TRIES_MAX, 0);
    set_access(host, GEMCLUB_KEY, sfi, GEMCLUB_BY_MAC | guard);
    gemclub_host_set(host, GEMCLUB_TAG_KEY_LEFT, sfi, tg_get_span(&halves, TG_DES_BLOCK));
    gemclub_host_set(host, GEMCLUB_TAG_KEY_RIGHT, sfi, tg_get_span(&halves, TG_DES_BLOCK));
}

/* Puts the site's key in the place of the factory's. */
static void take_over(struct gemclub_host *host)
{
    static const uint8_t system[] = { GEMCLUB_BY_ADMIN, GEMCLUB_FREE, GEMCLUB_BY_ADMIN, 0,
                                      GEMCLUB_SFI_DIRECTORY };
    uint8_t access = GEMCLUB_FREE;

    gemclub_host_read(host, GEMCLUB_UPDATE_ACCESS_TAG(GEMCLUB_KEY), GEMCLUB_KEY_ADMIN, &access, 1);
    if (access != GEMCLUB_BY_ADMIN) {
        gemclub_host_delete(host, GEMCLUB_KEY, GEMCLUB_KEY_ADMIN);
        make_key(host, GEMCLUB_KEY_ADMIN, &host->keys[GEMCLUB_KEY_ADMIN], GEMCLUB_KEY_BATCH);
        set_access(host, GEMCLUB_KEY, GEMCLUB_KEY_ADMIN, GEMCLUB_BY_ADMIN);
    }
    /* This proves the key before the system file is made to depend on it. */
    set_access(host, GEMCLUB_KEY, GEMCLUB_KEY_ADMIN, GEMCLUB_BY_ADMIN);
    gemclub_host_set(host, GEMCLUB_TAG_SYSTEM, GEMCLUB_SFI_SYSTEM, TG_SPAN(system));
    gemclub_host_delete(host, GEMCLUB_KEY, GEMCLUB_KEY_BATCH);
}

static void make_keys(struct gemclub_host *host, const struct gemclub_identity *identity)
{
    const struct gemclub_keys *keys = host->run.site->keys;
    const struct tg_blob *masters[] = {
        [GEMCLUB_KEY_AWARD] = &keys->award,
        [GEMCLUB_KEY_REDEEM] = &keys->redeem,
        [GEMCLUB_KEY_PRODUCT] = &keys->product,
        [GEMCLUB_KEY_PROOF] = &keys->proof,
    };

    for (size_t sfi = GEMCLUB_KEY_AWARD; sfi < TG_COUNT(masters); sfi++) {
        struct gemclub_key *key = gemclub_host_learn(host, (uint8_t)sfi);

        *key = gemclub_card_key(tg_blob_bytes(masters[sfi]), host->serial, identity->number);
        gemclub_host_delete(host, GEMCLUB_KEY, (uint8_t)sfi);
        make_key(host, (uint8_t)sfi, key, GEMCLUB_KEY_ADMIN);
    }
}

static void make_counter(struct gemclub_host *host, const struct gemclub_identity *identity)
{
    static const uint8_t conditions[] = { GEMCLUB_BY_ADMIN, GEMCLUB_FREE, GEMCLUB_KEY_PROOF,
                                          GEMCLUB_BY_MAC | GEMCLUB_KEY_AWARD,
                                          GEMCLUB_BY_MAC | GEMCLUB_KEY_REDEEM };
    const struct gemclub_profile *profile = host->run.site->profile;
    uint8_t dates[2 * GEMCLUB_DATE_SIZE];
    uint8_t label[GEMCLUB_LABEL_SIZE] = { 0 };
    struct tg_writer out = TG_WRITER(dates);

    gemclub_put_date(&out, identity->first_day);
    gemclub_put_date(&out, identity->last_day);
    out = TG_WRITER(label);
    tg_put_span(&out, tg_span_of_text(profile->label));
    gemclub_host_delete(host, GEMCLUB_COUNTER, GEMCLUB_SFI_POINTS);
    gemclub_host_create(host, GEMCLUB_COUNTER, GEMCLUB_SFI_POINTS, GEMCLUB_ALL_OPTIONS, 0);
    gemclub_host_set(host, GEMCLUB_TAG_COUNTER, GEMCLUB_SFI_POINTS, TG_SPAN(conditions));
    gemclub_host_set(host, GEMCLUB_TAG_AWARD_DATES, GEMCLUB_SFI_POINTS, TG_SPAN(dates));
    gemclub_host_set(host, GEMCLUB_TAG_REDEEM_DATES, GEMCLUB_SFI_POINTS, TG_SPAN(dates));
    gemclub_host_set(host, GEMCLUB_TAG_LABEL, GEMCLUB_SFI_POINTS, TG_SPAN(label));
}

/* A file with room for just that record. */
static void make_file(struct gemclub_host *host, uint8_t sfi, uint8_t key, struct tg_span record)
{
    gemclub_host_delete(host, GEMCLUB_RECORDS, sfi);
    gemclub_host_create(host, GEMCLUB_RECORDS, sfi, GEMCLUB_LINEAR_FILE,
                        GEMCLUB_FILE_OVERHEAD + GEMCLUB_RECORD_SPACE(record.size));
    set_access(host, GEMCLUB_RECORDS, sfi, GEMCLUB_BY_MAC | key);
    gemclub_host_append(host, sfi, record);
}

static void make_directory(struct gemclub_host *host)
{
    static const uint16_t tags[] = { GEMCLUB_TAG_AID, GEMCLUB_TAG_APPLICATION,
                                     GEMCLUB_TAG_DIRECTORY_RECORD };
    const struct gemclub_profile *profile = host->run.site->profile;
    uint8_t layers[TG_COUNT(tags)][DIRECTORY_RECORD_MAX];
    struct tg_span value = tg_blob_bytes(&profile->aid);

    for (size_t i = 0; i < TG_COUNT(tags); i++) {
        struct tg_writer out = TG_WRITER(layers[i]);

        tg_put_tlv(&out, tags[i], value);
        value = tg_written(&out);
    }
    make_file(host, GEMCLUB_SFI_DIRECTORY, GEMCLUB_KEY_ADMIN, value);
}

static void make_files(struct gemclub_host *host, const struct gemclub_identity *identity)
{
    static const uint8_t empty[GEMCLUB_BODY_MAX];
    uint8_t record[GEMCLUB_IDENTITY_SIZE];
    struct tg_writer out = TG_WRITER(record);

    make_file(host, GEMCLUB_SFI_PRODUCT, GEMCLUB_KEY_PRODUCT, TG_SPAN(empty));
    make_file(host, GEMCLUB_SFI_AWARD_MARK, GEMCLUB_KEY_AWARD, TG_SPAN(empty));
    make_file(host, GEMCLUB_SFI_REDEEM_MARK, GEMCLUB_KEY_REDEEM, TG_SPAN(empty));
    make_directory(host);
    gemclub_put_identity(&out, identity);
    make_file(host, GEMCLUB_SFI_IDENTITY, GEMCLUB_KEY_ADMIN, tg_written(&out));
}

enum tg_status gemclub_issue_card(const struct tg_issuing *site, struct tg_link *card,
                                  const struct tg_card_order *order, struct tg_error *error)
{
    struct gemclub_identity identity = { .first_day = order->first_day,
                                         .last_day = order->last_day };
    struct tg_writer number = TG_WRITER(identity.number);
    char id[TG_CARD_ID_SIZE];
    struct gemclub_key mother;
    struct gemclub_host host;

    if (tg_issuing_check_keys(site, error) != TG_OK ||
        gemclub_check_order(order, id, error) != TG_OK ||
        gemclub_recover_batch_key(site->keys, &mother, error) != TG_OK)
        return error->status;
    tg_put_digits(&number, id, sizeof identity.number);
    gemclub_host_begin(&host, site, card, error);
    *gemclub_host_learn(&host, GEMCLUB_KEY_BATCH) =
        gemclub_diversify(TG_SPAN(mother.bytes), host.serial);
    tg_wipe(&mother, sizeof mother);

    check_unissued(&host);
    take_over(&host);
    make_keys(&host, &identity);
    make_counter(&host, &identity);
    make_files(&host, &identity);
    return gemclub_host_end(&host);
}
