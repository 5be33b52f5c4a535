/* Opening and ending a secure channel. */
#include <string.h>

#include "chipos/gp/internal.h"

void gp_end_secure_channel(struct gp_card *card)
{
    tg_wipe(&card->channel->secure, sizeof card->channel->secure);
}

/* A new domain borrows its owner's keys, which is how it can be given its own. */
static struct gp_key *find_keys(const struct gp_card *card, uint8_t version,
                                struct scp02_keys *keys)
{
    struct gp_domain *domain = gp_domain_of(card, card->current);

    if (!gp_key_set(domain, GP_VERSION_ANY, NULL))
        domain = gp_domain_of(card, gp_resolve(card, &card->current->owner));
    return domain ? gp_key_set(domain, version, keys) : NULL;
}

uint16_t gp_initialize_update(struct gp_card *card, const struct tg_apdu *apdu,
                              struct tg_writer *out)
{
    struct gp_secure *secure = &card->channel->secure;
    struct scp02_greeting greeting = { .protocol = SCP02_PROTOCOL };
    struct scp02_keys keys;

    gp_end_secure_channel(card);
    if (apdu->p2 != 0)
        return TG_SW_WRONG_P1P2;
    if (apdu->data.size != SCP02_HOST_CHALLENGE_SIZE)
        return TG_SW_WRONG_LENGTH;
    const struct gp_key *first = find_keys(card, apdu->p1, &keys);

    if (!first)
        return TG_SW_NO_REFERENCE;
    greeting.version = first->version;
    greeting.sequence = (uint16_t)TG_LOAD(first->sequence);
    if (greeting.sequence < UINT16_MAX) {
        memcpy(greeting.diversification, card->memory->registry.diversification,
               sizeof greeting.diversification);
        tg_random_fill(card->chip->random, greeting.challenge, sizeof greeting.challenge);
        scp02_start(&secure->scp, &keys, apdu->data.data, &greeting);
        memcpy(greeting.cryptogram, secure->scp.card_cryptogram, sizeof greeting.cryptogram);
        scp02_put_greeting(out, &greeting);
        secure->phase = GP_GREETED;
        secure->version = first->version;
    }
    tg_wipe(&keys, sizeof keys);
    return secure->phase == GP_GREETED ? TG_SW_OK : TG_SW_CONDITIONS;
}

static uint16_t authenticate(struct gp_card *card, struct tg_apdu apdu)
{
    struct gp_secure *secure = &card->channel->secure;
    struct gp_key *first = find_keys(card, secure->version, NULL);
    uint8_t buffer[TG_DATA_MAX];

    if (secure->phase != GP_GREETED || !first || TG_LOAD(first->sequence) == UINT16_MAX)
        return TG_SW_CONDITIONS;
    if (!(tg_apdu_code(&apdu) & GP_SECURE))
        return TG_SW_SECURITY;
    if ((apdu.p1 != SCP02_CLEAR && apdu.p1 != SCP02_MAC && apdu.p1 != SCP02_ENCRYPTED) ||
        apdu.p2 != 0)
        return TG_SW_WRONG_P1P2;
    if (apdu.data.size != 2 * (size_t)SCP02_MAC_SIZE)
        return TG_SW_WRONG_LENGTH;
    bool intact = scp02_unwrap(&secure->scp, &apdu, buffer);

    if (intact)
        TG_STORE(first->sequence, TG_LOAD(first->sequence) + 1);
    if (!tg_secret_equal(apdu.data, TG_SPAN(secure->scp.host_cryptogram)))
        return GP_SW_AUTHENTICATION_FAILED;
    return intact ? TG_SW_OK : TG_SW_SECURITY;
}

uint16_t gp_external_authenticate(struct gp_card *card, const struct tg_apdu *apdu,
                                  struct tg_writer *out)
{
    struct gp_secure *secure = &card->channel->secure;
    uint16_t sw = authenticate(card, *apdu);

    (void)out;
    if (sw == TG_SW_OK) {
        secure->phase = GP_OPEN;
        secure->scp.level = (enum scp02_level)apdu->p1;
    } else {
        gp_end_secure_channel(card);
    }
    return sw;
}
