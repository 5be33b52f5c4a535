#include "fleet/step.h"

#include <string.h>

#include "core/crypto.h"
#include "core/scheme/cipurse_purse.h"
#include "core/scheme/cmc_evidence.h"
#include "core/scheme/nrg_purse.h"
#include "core/scheme/pboc_evidence.h"

enum {
    FACTS_MAX = 64
};

static struct fleet_state state_of(struct tg_span chip, const struct tg_writer *facts)
{
    const struct tg_span parts[] = { chip, tg_written(facts) };
    uint8_t digest[TG_SHA256_SIZE];
    struct fleet_state state;

    tg_sha256(parts, TG_COUNT(parts), digest);
    memcpy(state.bytes, digest, sizeof state.bytes);
    return state;
}

static struct fleet_state state_of_counter(struct tg_span chip, uint8_t series, int64_t counter)
{
    uint8_t bytes[FACTS_MAX];
    struct tg_writer out = TG_WRITER(bytes);

    tg_put_u8(&out, series);
    tg_put_i64(&out, counter);
    return state_of(chip, &out);
}

static struct fleet_step counted(struct tg_span chip, uint8_t series, int64_t counter)
{
    if (counter <= 0)
        return (struct fleet_step){ 0 };
    return (struct fleet_step){ .is_placed = true,
                                .from = state_of_counter(chip, series, counter - 1),
                                .to = state_of_counter(chip, series, counter),
                                .is_signed = true,
                                .shows_balance = true };
}

static struct fleet_state state_of_purse(const struct cmc_evidence *evidence, uint32_t trp,
                                         const struct cmc_record *last, int64_t balance)
{
    uint8_t bytes[FACTS_MAX];
    struct tg_writer out = TG_WRITER(bytes);

    tg_put_u32(&out, trp);
    cmc_put_record(&out, last);
    tg_put_i64(&out, balance);
    return state_of(TG_SPAN(evidence->nonces.csn), &out);
}

/* Its counters reach only the SAM. But each terminal notes the last transaction that it found. */
static struct fleet_step cmc_step(const struct tg_entry *entry, struct tg_span bytes)
{
    struct cmc_evidence seen;

    if (!cmc_parse_evidence(bytes, &seen) || seen.instruction == CMC_CARD_ATOMIC_UPDATE)
        return (struct fleet_step){ 0 };
    return (struct fleet_step){
        .is_placed = true,
        .from = state_of_purse(&seen, seen.last_trp, &seen.last, entry->opening),
        .to = state_of_purse(&seen, seen.terms.trp, &seen.terms.record,
                             entry->opening + entry->autoload + entry->amount),
        .is_named = true,
        .is_signed = true,
        .shows_balance = true,
    };
}

static struct fleet_step pboc_step(const struct tg_entry *entry, struct tg_span bytes)
{
    struct pboc_evidence seen;

    if (!pboc_parse_evidence(bytes, &seen))
        return (struct fleet_step){ 0 };
    struct fleet_step step =
        counted(TG_SPAN(seen.factors), seen.txn.type == PBOC_TYPE_LOAD, entry->counter);

    step.is_signed = step.is_placed && seen.txn.type != PBOC_TYPE_CANCEL;
    step.shows_balance = false;
    return step;
}

static struct fleet_step cipurse_step(const struct tg_entry *entry, struct tg_span bytes)
{
    struct cipurse_evidence seen;

    if (!cipurse_parse_evidence(bytes, &seen))
        return (struct fleet_step){ 0 };
    return counted(TG_SPAN(seen.chip_id), 0, entry->counter);
}

static struct fleet_step nrg_step(const struct tg_entry *entry, struct tg_span bytes)
{
    struct nrg_evidence seen;

    if (!nrg_parse_evidence(bytes, &seen))
        return (struct fleet_step){ 0 };
    return counted(TG_SPAN(seen.chip), 0, entry->counter);
}

/* A GemClub card also counts commands that move nothing, so its counter places no transaction. */
static const struct {
    const char *scheme;
    struct fleet_step (*place)(const struct tg_entry *entry, struct tg_span evidence);
} schemes[] = {
    { "cmc", cmc_step },
    { "pboc", pboc_step },
    { "cipurse", cipurse_step },
    { "nrg", nrg_step },
};

struct fleet_step fleet_step_of(const struct tg_entry *entry)
{
    for (size_t i = 0; i < TG_COUNT(schemes) && entry->opening != TG_NO_BALANCE; i++)
        if (strcmp(schemes[i].scheme, entry->scheme) == 0)
            return schemes[i].place(entry, tg_span_of(entry->evidence, entry->evidence_size));
    return (struct fleet_step){ 0 };
}
