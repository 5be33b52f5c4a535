#include "cardside/cmc/ledger.h"

#include <string.h>

#include "core/calendar.h"

enum {
    PURSE_VERSION = 0x02,
    COUNTER_MAX = 0xFFFFFF,
    OPTION_FLAGS = CMC_OPTION_END_AUTOLOAD | CMC_OPTION_SKIP_EXPIRY,
};

struct cmc_ledger cmc_ledger_new(const struct cmc_purse_plan *plan, const uint8_t csn[CMC_CSN_SIZE])
{
    struct cmc_ledger ledger = { 0 };

    ledger.purse = (struct cmc_purse){
        .version = PURSE_VERSION,
        .status = plan->autoload > 0 ? CMC_PURSE_ENABLED | CMC_PURSE_AUTOLOAD : CMC_PURSE_ENABLED,
        .autoload = plan->autoload,
        .expiry = plan->expiry,
        .creation = plan->creation,
        .issuer_data_size = CMC_LEDGER_ISSUER_DATA,
    };
    memcpy(ledger.purse.can, plan->can, CMC_CAN_SIZE);
    memcpy(ledger.purse.csn, csn, CMC_CSN_SIZE);
    return ledger;
}

void cmc_ledger_store(const struct cmc_ledger *ledger, uint8_t stored[CMC_LEDGER_SIZE])
{
    struct tg_writer out = tg_writer_of(stored, CMC_LEDGER_SIZE);

    cmc_put_purse(&out, &ledger->purse);
    tg_put_span(&out, TG_SPAN(ledger->sealed.certificate));
    cmc_put_counters(&out, &ledger->sealed.counters);
    tg_put_i24(&out, ledger->refundable);
    for (size_t i = 0; i < CMC_LOG_RECORDS; i++)
        cmc_put_record(&out, &ledger->log[i]);
}

bool cmc_ledger_load(struct cmc_ledger *ledger, const uint8_t stored[CMC_LEDGER_SIZE])
{
    struct tg_reader in = tg_reader_of(tg_span_of(stored, CMC_LEDGER_SIZE));

    cmc_get_purse(&in, &ledger->purse);
    tg_get_bytes(&in, ledger->sealed.certificate, sizeof ledger->sealed.certificate);
    ledger->sealed.counters = cmc_get_counters(&in);
    ledger->refundable = tg_get_i24(&in);
    for (size_t i = 0; i < CMC_LOG_RECORDS; i++)
        ledger->log[i] = cmc_get_record(&in);
    return tg_reader_done(&in) && ledger->purse.log_count <= CMC_LOG_RECORDS;
}

static unsigned kind_of(uint8_t options)
{
    return options & ~(unsigned)OPTION_FLAGS;
}

bool cmc_ledger_knows_options(uint8_t options)
{
    return kind_of(options) <= CMC_OPTION_DISABLE;
}

/* The card has no clock, so it goes by the time that the cryptogram binds. */
static bool is_usable(const struct cmc_purse *purse, const struct cmc_terms *terms)
{
    bool expired = terms->record.header.seconds / TG_DAY > purse->expiry;

    return (purse->status & CMC_PURSE_ENABLED) &&
           (!expired || (terms->options & CMC_OPTION_SKIP_EXPIRY));
}

static void add_record(struct cmc_ledger *ledger, const struct cmc_record *record)
{
    memmove(&ledger->log[1], &ledger->log[0], sizeof ledger->log - sizeof ledger->log[0]);
    ledger->log[0] = *record;
    if (ledger->purse.log_count < CMC_LOG_RECORDS)
        ledger->purse.log_count++;
}

static void note_credit(struct cmc_purse *purse, uint32_t trp, const struct cmc_header *header)
{
    purse->last_credit_trp = trp;
    purse->last_credit = *header;
}

static void top_up(struct cmc_ledger *ledger, int32_t amount)
{
    ledger->purse.balance += amount;
    ledger->sealed.counters.top_ups++;
}

/* It gets a record of its own, so that the log adds up to the balance. */
static void autoload(struct cmc_ledger *ledger, const struct cmc_terms *debit)
{
    struct cmc_record record = debit->record;

    record.header.type = CMC_TYPE_TOP_UP;
    record.header.amount = ledger->purse.autoload;
    top_up(ledger, record.header.amount);
    note_credit(&ledger->purse, debit->trp, &record.header);
    add_record(ledger, &record);
}

/* A counter that wrapped would let one certificate stand for two transactions. */
static uint16_t conclude(struct cmc_ledger *ledger, const struct cmc_terms *terms)
{
    struct cmc_purse *purse = &ledger->purse;

    if (purse->balance < 0 || purse->balance > TG_I24_MAX ||
        ledger->sealed.counters.transactions == COUNTER_MAX)
        return TG_SW_CONDITIONS;
    ledger->sealed.counters.transactions++;
    purse->last_trp = terms->trp;
    purse->last = terms->record;
    purse->last_options = terms->options;
    add_record(ledger, &terms->record);
    return TG_SW_OK;
}

uint16_t cmc_ledger_debit(struct cmc_ledger *ledger, const struct cmc_terms *terms,
                          bool may_autoload)
{
    struct cmc_purse *purse = &ledger->purse;
    int32_t amount = terms->record.header.amount;
    unsigned kind = kind_of(terms->options);

    if (terms->record.header.type == CMC_TYPE_MODIFY || amount == TG_I24_MIN)
        return TG_SW_WRONG_DATA;
    if (!is_usable(purse, terms) || amount > ledger->refundable)
        return TG_SW_CONDITIONS;

    if (terms->options & CMC_OPTION_END_AUTOLOAD)
        purse->status &= (uint8_t)~CMC_PURSE_AUTOLOAD;
    if (may_autoload && (purse->status & CMC_PURSE_AUTOLOAD) && purse->balance < -amount)
        autoload(ledger, terms);
    purse->balance += amount;
    if (amount != 0)
        ledger->refundable = amount < 0 && kind == CMC_OPTION_REFUNDABLE ? -amount : 0;
    if (kind == CMC_OPTION_DISABLE)
        purse->status = 0;
    return conclude(ledger, terms);
}

uint16_t cmc_ledger_credit(struct cmc_ledger *ledger, const struct cmc_terms *terms)
{
    const struct cmc_header *header = &terms->record.header;
    bool modifies = header->type == CMC_TYPE_MODIFY;

    if (!modifies && header->amount < 0)
        return TG_SW_WRONG_DATA;
    if (!is_usable(&ledger->purse, terms) ||
        (modifies && ledger->sealed.counters.modifications == UINT16_MAX))
        return TG_SW_CONDITIONS;

    if (modifies)
        ledger->sealed.counters.modifications++;
    else
        top_up(ledger, header->amount);
    note_credit(&ledger->purse, terms->trp, header);
    return conclude(ledger, terms);
}
