/* Reading a PBOC purse with no key: tapgate's own, and those of China's city cards. */
#include <stdio.h>
#include <string.h>

#include "core/hex.h"
#include "terminal/scheme/pboc_work.h"

enum {
    AMOUNT_BITS = 0x7FFFFFFF, /* some cards set bit 31, which is no part of the number */
    AMOUNT_SIGN = 0x40000000,
    BALANCE_SPENDABLE = 0x00, /* P1 of GET BALANCE */
    BALANCE_OVERDRAFT = 0x01,
    BEIJING_SFI = 0x04,
    BEIJING_FILE_SIZE = 32,
};

enum balance_rule {
    UNSIGNED,
    SIGNED,         /* in 31 bits */
    LESS_OVERDRAFT, /* what can be spent includes an allowance that is not the holder's money */
};

struct application {
    const char *kind;
    struct tg_span aid;
    void (*format_number)(const struct pboc_issuer_file *file, char text[TG_CARD_ID_SIZE]);
    enum balance_rule balance;
};

static void own_number(const struct pboc_issuer_file *file, char text[TG_CARD_ID_SIZE])
{
    pboc_id_format(file, text);
}

/* The 19 digits printed on the card are stored with a zero in front. */
static void t_union_number(const struct pboc_issuer_file *file, char text[TG_CARD_ID_SIZE])
{
    char digits[TG_HEX_SIZE(sizeof file->serial)];

    tg_hex_format(TG_SPAN(file->serial), digits, sizeof digits);
    snprintf(text, TG_CARD_ID_SIZE, "%s", digits[0] == '0' ? digits + 1 : digits);
}

static void city_union_number(const struct pboc_issuer_file *file, char text[TG_CARD_ID_SIZE])
{
    tg_hex_format(pboc_card_factor(file), text, TG_CARD_ID_SIZE);
}

/* The serial's last four bytes. Public readers differ on their order; most take low first. */
static void shenzhen_number(const struct pboc_issuer_file *file, char text[TG_CARD_ID_SIZE])
{
    unsigned long number = 0;

    for (size_t i = 1; i <= sizeof(uint32_t); i++)
        number = number << 8 | file->serial[sizeof file->serial - i];
    snprintf(text, TG_CARD_ID_SIZE, "%lu", number);
}

static const uint8_t t_union[] = { 0xA0, 0x00, 0x00, 0x06, 0x32, 0x01, 0x01, 0x05 };
static const uint8_t city_union[] = { 0xA0, 0x00, 0x00, 0x00, 0x03, 0x86, 0x98, 0x07, 0x01 };
static const uint8_t shenzhen[] = { 'P', 'A', 'Y', '.', 'S', 'Z', 'T' };

/* A card may have several. The national purse, which has replaced the older ones, comes first. */
static const struct application cities[] = {
    { "T-Union", { t_union, sizeof t_union }, t_union_number, LESS_OVERDRAFT },
    { "City Union", { city_union, sizeof city_union }, city_union_number, SIGNED },
    { "Shenzhen Tong", { shenzhen, sizeof shenzhen }, shenzhen_number, SIGNED },
};

static const struct movement {
    uint8_t type;
    int sign;
    const char *what;
} movements[] = {
    { PBOC_TYPE_LOAD, 1, "top-up" },
    { PBOC_TYPE_PURCHASE, -1, "purchase" },
    { PBOC_TYPE_CAPP, -1, "fare" },
    { PBOC_TYPE_CANCEL, 1, "cancel" },
    { PBOC_TYPE_DEPOSIT_LOAD, 1, "top-up" },
    { PBOC_TYPE_DEPOSIT_PURCHASE, -1, "purchase" },
    { PBOC_TYPE_UNLOAD, -1, "unload" },
    { PBOC_TYPE_CASH, -1, "cash" },
    { PBOC_TYPE_OVERDRAFT, 0, "overdraft changed" },
};

/* Cities have types of their own, which are charges as far as anyone has published. */
static struct movement movement_of(uint8_t type)
{
    for (size_t i = 0; i < TG_COUNT(movements); i++)
        if (movements[i].type == type)
            return movements[i];
    return (struct movement){ type, -1, "other" };
}

static struct tg_card_time raw_time(struct tg_span bytes)
{
    struct tg_card_time time = { .raw_size = bytes.size };

    memcpy(time.raw, bytes.data, bytes.size);
    return time;
}

static struct tg_card_time expiry_of(const uint8_t date[4])
{
    int64_t day;

    if (!pboc_date_day(date, &day))
        return raw_time(tg_span_of(date, 4));
    return (struct tg_card_time){ .wall = day * TG_DAY };
}

static struct tg_history_line line_of(const struct pboc_log_record *record)
{
    struct movement movement = movement_of(record->type);
    struct tg_history_line line = {
        .amount = movement.sign * (int64_t)(record->amount & AMOUNT_BITS),
        .what = movement.what,
    };

    if (!pboc_time_wall(record->time, &line.time.wall))
        line.time = raw_time(TG_SPAN(record->time));
    return line;
}

static bool is_all(struct tg_span bytes, uint8_t value)
{
    for (size_t i = 0; i < bytes.size; i++)
        if (bytes.data[i] != value)
            return false;
    return true;
}

static enum tg_status select_file(struct tg_link *card, uint8_t by, struct tg_span name,
                                  struct tg_answer *answer, struct tg_error *error)
{
    struct tg_command select = pboc_card_command(TG_ISO_SELECT, by, 0, name, TG_LE_ALL);

    return tg_link_exchange(card, &select, answer, error);
}

/* By SFI and with the exact length: some cards refuse a file's id, and some an Le of 00. */
static enum tg_status read_file(struct tg_link *card, uint8_t sfi, uint8_t *out, size_t size,
                                struct tg_error *error)
{
    struct tg_command read =
        pboc_card_command(TG_ISO_READ_BINARY, TG_BINARY_BY_SFI | sfi, 0, TG_NO_BYTES, size);

    return tg_link_fetch(card, &read, out, size, error);
}

/* The FCI usually repeats file 15 but may hold something else, so it is the second choice. */
static enum tg_status read_issuer_file(struct tg_link *card, struct tg_span fci,
                                       struct pboc_issuer_file *file, struct tg_error *error)
{
    uint8_t bytes[PBOC_ISSUER_FILE_SIZE] = { 0 };
    enum tg_status status = read_file(card, PBOC_SFI_ISSUER, bytes, sizeof bytes, error);
    struct tg_reader in = tg_reader_of(TG_SPAN(bytes));
    int64_t day;

    *file = pboc_get_issuer_file(&in);
    if (status != TG_ERR_REFUSED && status != TG_ERR_ANSWER)
        return status;
    if (pboc_fci_issuer_file(fci, file) &&
        (pboc_date_day(file->start, &day) || pboc_date_day(file->expiry, &day)))
        return TG_OK;
    return status;
}

static enum tg_status get_balance(struct tg_link *card, uint8_t which, int64_t *amount,
                                  struct tg_error *error)
{
    uint8_t bytes[4] = { 0 };
    struct tg_command get =
        pboc_card_command(PBOC_CARD_GET_BALANCE, which, PBOC_P2_PURSE, TG_NO_BYTES, sizeof bytes);
    enum tg_status status = tg_link_fetch(card, &get, bytes, sizeof bytes, error);

    *amount = status == TG_OK ? TG_LOAD(bytes) & AMOUNT_BITS : 0;
    return status;
}

static enum tg_status read_balance(struct tg_link *card, enum balance_rule rule, int64_t *balance,
                                   struct tg_error *error)
{
    int64_t overdraft;
    enum tg_status status = get_balance(card, BALANCE_SPENDABLE, balance, error);

    if (rule == SIGNED && *balance >= AMOUNT_SIGN)
        *balance -= 2 * (int64_t)AMOUNT_SIGN;
    if (status != TG_OK || rule != LESS_OVERDRAFT)
        return status;
    status = get_balance(card, BALANCE_OVERDRAFT, &overdraft, error);
    *balance -= overdraft;
    return tg_optional(status);
}

/* The log ends where the card refuses. Records never written come as zeros, or as erased memory. */
static enum tg_status read_log(struct tg_link *card, struct tg_statement *statement,
                               struct tg_error *error)
{
    for (unsigned number = 1; number <= TG_HISTORY_MAX; number++) {
        uint8_t bytes[PBOC_LOG_RECORD_SIZE];
        struct tg_command read =
            pboc_card_command(TG_ISO_READ_RECORD, (uint8_t)number, PBOC_BY_NUMBER(PBOC_SFI_LOG),
                              TG_NO_BYTES, sizeof bytes);
        enum tg_status status = tg_link_fetch(card, &read, bytes, sizeof bytes, error);

        if (status != TG_OK)
            return status == TG_ERR_REFUSED ? TG_OK : status;
        if (is_all(TG_SPAN(bytes), 0x00) || is_all(TG_SPAN(bytes), 0xFF))
            continue;
        struct tg_reader in = tg_reader_of(TG_SPAN(bytes));
        struct pboc_log_record record = pboc_get_log_record(&in);

        statement->history[statement->history_count++] = line_of(&record);
    }
    return TG_OK;
}

static enum tg_status read_purse(struct tg_link *card, enum balance_rule rule,
                                 struct tg_statement *statement, struct tg_error *error)
{
    enum tg_status status = read_balance(card, rule, &statement->balance, error);

    return status == TG_OK ? read_log(card, statement, error) : status;
}

/* 6A81 is also how a card says that it cannot select by name: that one says so of every name. */
static enum tg_status is_blocked(struct tg_link *card, uint16_t sw, bool *blocked,
                                 struct tg_error *error)
{
    static const uint8_t no_such_aid[] = { 0xF0, 'N', 'O', 'T', 'H', 'I', 'N', 'G' };
    struct tg_answer answer;

    *blocked = sw == TG_SW_DEACTIVATED || sw == PBOC_SW_LOCKED;
    if (sw != TG_SW_UNSUPPORTED && sw != PBOC_SW_LOCKED)
        return TG_OK;
    if (select_file(card, TG_SELECT_BY_NAME, TG_SPAN(no_such_aid), &answer, error) != TG_OK)
        return error->status;
    *blocked = answer.sw != sw;
    return TG_OK;
}

/* TG_ERR_CHECK if the application is there, but is blocked and will not be read. */
static enum tg_status read_application(struct tg_link *card, const struct application *application,
                                       struct tg_statement *statement, struct tg_error *error)
{
    struct pboc_issuer_file file;
    struct tg_answer fci;

    if (select_file(card, TG_SELECT_BY_NAME, application->aid, &fci, error) != TG_OK ||
        is_blocked(card, fci.sw, &statement->blocked, error) != TG_OK)
        return error->status;
    if (fci.sw != TG_SW_OK && !statement->blocked)
        return tg_fail(error, TG_ERR_REFUSED, "%s has no %s", card->name, application->kind);
    enum tg_status status = read_issuer_file(card, tg_answer_data(&fci), &file, error);

    if (status == TG_OK)
        status = read_purse(card, application->balance, statement, error);
    if (status == TG_ERR_REFUSED && statement->blocked) {
        tg_fail(error, TG_ERR_CHECK, "%s is a %s card that is blocked, and will not be read",
                card->name, application->kind);
        return tg_error_advise(error, "only its issuer can tell its balance");
    }
    if (status != TG_OK)
        return status;
    statement->kind = application->kind;
    statement->expiry = expiry_of(file.expiry);
    application->format_number(&file, statement->card);
    return TG_OK;
}

/* Beijing's old card is known only by its files, which is weak evidence, so it is tried last. */
static enum tg_status read_beijing(struct tg_link *card, struct tg_statement *statement,
                                   struct tg_error *error)
{
    static const uint8_t root[] = { 0x3F, 0x00 };
    static const uint8_t purse[] = { 0x10, 0x01 };
    uint8_t bytes[BEIJING_FILE_SIZE];
    struct tg_answer answer;

    /* A card that refuses this is at its root still. */
    if (select_file(card, TG_SELECT_BY_ID, TG_SPAN(root), &answer, error) != TG_OK)
        return error->status;
    enum tg_status status = read_file(card, BEIJING_SFI, bytes, sizeof bytes, error);

    if (status == TG_OK)
        status = select_file(card, TG_SELECT_BY_ID, TG_SPAN(purse), &answer, error);
    if (tg_optional(status) != TG_OK)
        return status;
    statement->blocked = answer.sw == TG_SW_DEACTIVATED || answer.sw == TG_SW_UNSUPPORTED;
    if (status != TG_OK || (answer.sw != TG_SW_OK && !statement->blocked))
        return tg_fail(error, TG_ERR_REFUSED, "%s has no PBOC purse", card->name);
    struct tg_reader in = tg_reader_of(TG_SPAN(bytes));

    tg_hex_format(tg_get_span(&in, 8), statement->card, sizeof statement->card);
    tg_get_span(&in, 16); /* the issuer's own */
    tg_get_span(&in, 4);  /* the start date */
    statement->expiry = expiry_of(tg_get_span(&in, 4).data);
    statement->kind = "Beijing Yikatong";
    return read_purse(card, SIGNED, statement, error);
}

/* A blocked card may keep it to itself. */
static enum tg_status read_product(struct tg_link *card, struct tg_product *product,
                                   struct tg_error *error)
{
    uint8_t bytes[TG_PRODUCT_OFFSET + TG_PRODUCT_SIZE];
    struct tg_reader in = tg_reader_of(TG_SPAN(bytes));
    enum tg_status status = read_file(card, PBOC_SFI_PRODUCT, bytes, sizeof bytes, error);

    tg_get_span(&in, TG_PRODUCT_OFFSET);
    if (status == TG_OK)
        *product = tg_get_product(&in);
    return tg_optional(status);
}

enum tg_status pboc_read_statement(struct tg_link *card, const void *profile,
                                   struct tg_statement *statement, struct tg_error *error)
{
    const struct pboc_profile *settings = profile;
    const struct application own = { "tapgate PBOC", tg_blob_bytes(&settings->aid), own_number,
                                     UNSIGNED };
    struct tg_error blocked = { .status = TG_OK };

    /* A city retires an old purse by blocking it, so the search goes on past one that is mute. */
    for (size_t i = 0; i <= TG_COUNT(cities); i++) {
        enum tg_status status =
            read_application(card, i == 0 ? &own : &cities[i - 1], statement, error);

        if (status == TG_OK && i == 0)
            return read_product(card, &statement->product, error);
        if (status == TG_ERR_CHECK)
            blocked = *error;
        else if (status != TG_ERR_REFUSED)
            return status;
    }
    if (blocked.status == TG_OK)
        return read_beijing(card, statement, error);
    *error = blocked;
    return error->status;
}
