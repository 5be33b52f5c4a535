/* Award, Redeem and Use Rule. */
#include <string.h>

#include "cardside/gemclub/state.h"

enum {
    AMOUNT_SIZE = 3,
    BODY_SIZE = GEMCLUB_TERMINAL_DATA_SIZE + GEMCLUB_DATE_SIZE + AMOUNT_SIZE,
};

struct purchase {
    uint8_t date[GEMCLUB_DATE_SIZE];
    uint32_t amount;
    uint32_t visited; /* a bit for each counter, so that a rule is one visit to it */
};

static bool has(const struct gemclub_counter *counter, unsigned tag)
{
    return counter->object.attribute & GEMCLUB_OPTION(tag);
}

static bool covers(const struct gemclub_dates *dates, const struct purchase *purchase)
{
    return memcmp(dates->first, purchase->date, GEMCLUB_DATE_SIZE) <= 0 &&
           memcmp(purchase->date, dates->last, GEMCLUB_DATE_SIZE) <= 0;
}

static bool add_to(uint8_t *field, size_t size, uint64_t amount)
{
    uint64_t sum = tg_load(field, size) + amount;

    if (sum >> (8 * size) != 0)
        return false;
    tg_store(field, size, (uint32_t)sum);
    return true;
}

/* Both may fail half way, since a refusal restores the memory. */
static bool award(struct gemclub_counter *counter, struct purchase *purchase, uint64_t points)
{
    uint32_t bit = UINT32_C(1) << (counter->object.sfi & GEMCLUB_SFI_BITS);
    bool first = !(purchase->visited & bit);

    purchase->visited |= bit;
    if (has(counter, GEMCLUB_TAG_AWARD_DATES) && !covers(&counter->award_dates, purchase))
        return false;
    if (has(counter, GEMCLUB_TAG_CUMULATIVE) &&
        !add_to(counter->cumulative, sizeof counter->cumulative, points))
        return false;
    if (has(counter, GEMCLUB_TAG_VISITS) && !add_to(counter->visits, sizeof counter->visits, first))
        return false;
    return add_to(counter->balance, sizeof counter->balance, points);
}

static bool redeem(struct gemclub_counter *counter, const struct purchase *purchase,
                   uint64_t points)
{
    uint32_t balance = TG_LOAD(counter->balance);

    if (has(counter, GEMCLUB_TAG_REDEEM_DATES) && !covers(&counter->redeem_dates, purchase))
        return false;
    if (points > balance)
        return false;
    TG_STORE(counter->balance, balance - (uint32_t)points);
    return true;
}

static uint16_t move(struct gemclub_counter *counter, struct purchase *purchase, uint8_t action,
                     uint64_t points)
{
    bool done = action == GEMCLUB_AWARD ? award(counter, purchase, points)
                                        : redeem(counter, purchase, points);

    return done ? TG_SW_OK : TG_SW_CONDITIONS;
}

static uint16_t run_macro(struct gemclub_card *card, const struct gemclub_rule *rule, size_t index,
                          struct purchase *purchase)
{
    struct tg_reader in = tg_reader_of(TG_SPAN(rule->macros[index]));
    struct gemclub_macro macro = gemclub_get_macro(&in);
    uint64_t points = gemclub_macro_points(&macro, purchase->amount);
    struct gemclub_object *object;

    if ((macro.action != GEMCLUB_AWARD && macro.action != GEMCLUB_REDEEM) ||
        !gemclub_is_sfi(macro.counter))
        return GEMCLUB_SW_INVALID;
    uint16_t sw = gemclub_open(card, GEMCLUB_COUNTER, macro.counter, &object);

    if (sw != TG_SW_OK)
        return sw;
    struct gemclub_counter *counter = (struct gemclub_counter *)object;

    if (!has(counter, GEMCLUB_TAG_RULES_ALLOWED) ||
        !(TG_LOAD(counter->rules_allowed) & GEMCLUB_RULE_BIT(rule->object.sfi)))
        return TG_SW_CONDITIONS;
    if (points > 0)
        card->receipt.result |= 1U << index;
    return move(counter, purchase, macro.action, points);
}

static uint16_t use_rule(struct gemclub_card *card, const struct gemclub_rule *rule,
                         struct purchase *purchase)
{
    uint16_t sw = gemclub_begin(card, rule->use_access);

    card->receipt.result = (uint32_t)rule->version << 8;
    for (size_t i = 0; sw == TG_SW_OK && i < rule->object.attribute; i++)
        sw = run_macro(card, rule, i, purchase);
    return sw;
}

static uint16_t use_counter(struct gemclub_card *card, struct gemclub_counter *counter,
                            struct purchase *purchase)
{
    uint8_t action = card->apdu->p1;
    uint16_t sw = gemclub_begin(card, action == GEMCLUB_AWARD ? counter->award_access
                                                              : counter->redeem_access);

    if (sw == TG_SW_OK)
        sw = move(counter, purchase, action, purchase->amount);
    card->receipt.result = TG_LOAD(counter->balance);
    return sw;
}

static struct purchase purchase_of(const struct gemclub_card *card)
{
    struct tg_reader in = tg_reader_of(gemclub_argument(card));
    struct purchase purchase = { 0 };

    tg_get_bytes(&in, purchase.date, sizeof purchase.date);
    purchase.amount = tg_get_u24(&in);
    return purchase;
}

uint16_t gemclub_transact(struct gemclub_card *card)
{
    const struct tg_apdu *apdu = card->apdu;
    bool by_rule = apdu->p1 == GEMCLUB_USE_RULE;
    struct gemclub_object *object;
    struct gemclub_key key;

    if (apdu->p1 < GEMCLUB_AWARD || apdu->p1 > GEMCLUB_USE_RULE || !gemclub_is_sfi(apdu->p2))
        return TG_SW_WRONG_P1P2;
    if (!gemclub_split(card, BODY_SIZE))
        return TG_SW_WRONG_LENGTH;
    uint16_t sw = gemclub_open(card, by_rule ? GEMCLUB_RULE : GEMCLUB_COUNTER, apdu->p2, &object);

    if (sw != TG_SW_OK)
        return sw;
    struct gemclub_rule *rule = (struct gemclub_rule *)object;
    struct gemclub_counter *counter = (struct gemclub_counter *)object;
    struct purchase purchase = purchase_of(card);
    uint8_t proof_key = by_rule ? rule->proof_key : counter->proof_key;

    if (proof_key != 0 && !gemclub_load_key(card, proof_key, &key))
        return GEMCLUB_SW_INVALID;
    sw = by_rule ? use_rule(card, rule, &purchase) : use_counter(card, counter, &purchase);
    if (sw == TG_SW_OK && proof_key != 0)
        gemclub_mac(&key, gemclub_proof_text(&card->request, card->memory->serial, &card->receipt),
                    card->receipt.proof);
    tg_wipe(&key, sizeof key);
    return sw == TG_SW_OK ? gemclub_answer(card) : sw;
}
