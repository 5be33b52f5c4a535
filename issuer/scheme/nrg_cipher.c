#include "issuer/scheme/nrg_cipher.h"

#include <string.h>

#include "core/scheme/cipurse_crypto.h"

void nrg_sector_key(const struct nrg_keys *keys, enum nrg_key key, const struct nrg_target *target,
                    uint8_t sector, uint8_t out[NRG_KEY_SIZE])
{
    const struct tg_blob *const masters[] = {
        [NRG_KEY_DEBIT] = &keys->debit,
        [NRG_KEY_CREDIT] = &keys->credit,
        [NRG_KEY_PRODUCT] = &keys->product,
        [NRG_KEY_ADMIN] = &keys->admin,
    };
    uint8_t data[NRG_SAM_DIVERSIFIER_SIZE], whole[NRG_SAM_DIVERSIFIER_SIZE];
    struct tg_writer writer = TG_WRITER(data);

    if (key == NRG_KEY_FACTORY) {
        memcpy(out, keys->card_transport.bytes, NRG_KEY_SIZE);
        return;
    }
    nrg_put_diversifier(&writer, target, sector);
    cipurse_diversify(masters[key]->bytes, data, whole);
    memcpy(out, whole, NRG_KEY_SIZE);
    tg_wipe(whole, sizeof whole);
}

static bool answer_challenge(const struct nrg_channel *channel, struct nrg_frame *frame)
{
    struct nrg_own_cipher *cipher = channel->owner;
    uint8_t key[NRG_KEY_SIZE], nonce[NRG_NONCE_SIZE];
    struct crypto1_start start = { key, nrg_target_cipher_uid(&channel->target), channel->is_open };

    nrg_sector_key(cipher->keys, channel->key, &channel->target, channel->sector, key);
    tg_random_fill(cipher->random, nonce, sizeof nonce);
    bool answered = crypto1_reader_answer(&cipher->state, start, frame, nonce, frame);

    tg_wipe(key, sizeof key);
    return answered;
}

static enum tg_status run(struct nrg_channel *channel, enum nrg_sam_code code, struct tg_span bytes,
                          struct tg_answer *result, struct tg_error *error)
{
    struct nrg_own_cipher *cipher = channel->owner;
    struct tg_reader in = tg_reader_of(bytes);
    struct tg_writer out = TG_WRITER(result->data);
    struct nrg_frame frame;
    bool authentic = true;

    nrg_get_frame(&in, &frame);
    if (!tg_reader_done(&in))
        return tg_fail(error, TG_ERR_ANSWER, "%s sent a malformed frame", channel->card->name);
    if (code == NRG_SAM_ANSWER)
        authentic = answer_challenge(channel, &frame);
    else if (code == NRG_SAM_CHECK)
        authentic = crypto1_reader_check(&cipher->state, &frame);
    else
        crypto1_crypt(&cipher->state, &frame);
    nrg_put_frame(&out, &frame);
    result->size = out.size;
    return authentic ? TG_OK : tg_fail(error, TG_ERR_CREDENTIAL, "the card is not authentic");
}

void nrg_cipher_by_keys(struct nrg_channel *channel, struct nrg_own_cipher *cipher)
{
    channel->cipher = run;
    channel->owner = cipher;
}
