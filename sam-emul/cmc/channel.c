/* Proving the card master key: to one SAM, or between a Master SAM and another. */
#include "sam-emul/cmc/internal.h"

/* A Master SAM in PERSO has no peer yet, so External Authentication stands in for the channel. */
unsigned cmc_sam_flags(const struct cmc_sam *sam)
{
    unsigned flags = sam->work->flags;

    if (sam->memory->type == CMC_SAM_MASTER && sam->memory->state == CMC_STATE_PERSO &&
        (flags & CMC_HAS_MASTER_KEY))
        flags |= CMC_HAS_CHANNEL;
    return flags;
}

uint16_t cmc_sam_master_key(const struct cmc_sam *sam, struct tg_timecos_key *key)
{
    if (tg_timecos_find_key(sam->os.fs, TG_FS_MF, TG_TIMECOS_EXTERNAL_KEY, TG_TIMECOS_MASTER_KEY,
                            key) != TG_SW_OK)
        return TG_SW_CONDITIONS;
    return tg_timecos_key_is_blocked(key) ? TG_SW_BLOCKED : TG_SW_OK;
}

bool cmc_sam_take_challenge(struct cmc_sam *sam, uint8_t challenge[CMC_RANDOM_SIZE])
{
    return tg_timecos_take_challenge(&sam->os, challenge) == CMC_RANDOM_SIZE;
}

static void close_channel(struct cmc_sam *sam)
{
    sam->work->flags &= ~(unsigned)(CMC_HAS_CHANNEL | CMC_HAS_HANDSHAKE | CMC_HAS_MASTER_KEY);
    tg_wipe(&sam->work->channel, sizeof sam->work->channel);
}

uint16_t cmc_sam_get_challenge(struct cmc_sam *sam, const struct tg_apdu *apdu,
                               struct tg_writer *out)
{
    close_channel(sam);
    return tg_timecos_process(&sam->os, apdu, out);
}

uint16_t cmc_sam_authenticate_key(struct cmc_sam *sam, const struct tg_apdu *apdu,
                                  struct tg_writer *out)
{
    uint16_t sw = tg_timecos_process(&sam->os, apdu, out);

    if (sw == TG_SW_OK && apdu->p2 == TG_TIMECOS_MASTER_KEY &&
        sam->session->os.selection.directory == TG_FS_MF)
        sam->work->flags |= CMC_HAS_MASTER_KEY;
    return sw;
}

uint16_t cmc_sam_initialize_update(struct cmc_sam *sam, const struct tg_apdu *apdu,
                                   struct tg_writer *out)
{
    uint8_t challenge[CMC_RANDOM_SIZE];
    struct tg_timecos_key master;
    uint16_t sw = cmc_sam_master_key(sam, &master);

    if (sw != TG_SW_OK)
        return sw;
    close_channel(sam);
    tg_random_fill(sam->os.random, challenge, sizeof challenge);
    sam->work->channel = cmc_channel_of(master.value, apdu->data.data, challenge);
    sam->work->flags |= CMC_HAS_HANDSHAKE;
    tg_put_span(out, TG_SPAN(challenge));
    tg_put_span(out, TG_SPAN(sam->work->channel.card_cryptogram));
    return TG_SW_OK;
}

static uint16_t open_channel(struct cmc_sam *sam, struct tg_timecos_key *master,
                             struct tg_span expected, struct tg_span given)
{
    uint16_t sw = tg_timecos_count_try(master, tg_secret_equal(expected, given));

    sam->work->flags &= ~(unsigned)CMC_HAS_HANDSHAKE;
    if (sw == TG_SW_OK)
        sam->work->flags |= CMC_HAS_CHANNEL;
    return sw;
}

uint16_t cmc_sam_get_host_cryptogram(struct cmc_sam *sam, const struct tg_apdu *apdu,
                                     struct tg_writer *out)
{
    uint8_t host[CMC_RANDOM_SIZE];
    uint8_t card[CMC_RANDOM_SIZE];
    struct cmc_channel *channel = &sam->work->channel;
    struct tg_reader in = tg_reader_of(apdu->data);
    struct tg_timecos_key master;
    uint16_t sw = cmc_sam_master_key(sam, &master);

    if (sw != TG_SW_OK)
        return sw;
    if (!cmc_sam_take_challenge(sam, host))
        return TG_SW_CONDITIONS;
    tg_get_bytes(&in, card, sizeof card);
    *channel = cmc_channel_of(master.value, host, card);
    sw = open_channel(sam, &master, TG_SPAN(channel->card_cryptogram), tg_get_rest(&in));
    if (sw == TG_SW_OK)
        tg_put_span(out, TG_SPAN(channel->host_cryptogram));
    return sw;
}

uint16_t cmc_sam_external_authenticate(struct cmc_sam *sam, const struct tg_apdu *apdu,
                                       struct tg_writer *out)
{
    struct tg_timecos_key master;
    uint16_t sw = cmc_sam_master_key(sam, &master);

    (void)out;
    if (sw != TG_SW_OK)
        return sw;
    return open_channel(sam, &master, TG_SPAN(sam->work->channel.host_cryptogram), apdu->data);
}
