/*
 * The formats and formulas by which a CMC SAM is issued and maintained.
 *
 * One key rules a SAM: external key 00 of its MF, 16 bytes. From the factory it is the transport
 * key. The issuer first replaces it with the card master key, the same in all SAMs of a site, which
 * from then on opens the secure channel and seals PIN blocks. Three wrong uses in a row block it
 * for good. Create File and Write Key need it; nobody can read or update a key or PIN file.
 *
 * Every SAM starts so. It is blank if SELECT 0001 answers 6A82, which costs no try.
 *
 *     00 84 00 00 08         Get Challenge
 *     00 82 00 00 08 ..      External Authentication: the challenge in ECB under the transport key
 *     80 E0 00 01 07 ..      Create File: cmc_put_pin_file
 *     80 E0 00 sfi 07 ..     Create File: cmc_put_key_file, for each file of keys
 *     80 D4 39 00 10 ..      Write Key: the card master key. Or Get Challenge and the 84 D4 that
 *                            tg_timecos_protect makes of this under the transport key
 *     00 84, 00 82           as above, under the card master key
 *     80 68 00 00 01 type    Set Card Type
 *     80 68 01 00 01 02      Set State: PERSO
 *
 * A Master SAM goes on, with no Get Challenge in between:
 *
 *     80 66 00 00 08 ..      Set Diversification Data: cmc_put_diversification
 *     80 5C 80+sfi no 1E ..  Put Key: cmc_put_key_body, each key with CMC_USE_DERIVE among its uses
 *     80 62 02 no Lc ..      PIN Set: cmc_seal_pin under the card master key, for PINs 1 and 2
 *     80 68 01 00 01 03      Set State: USAGE
 *
 * Any other SAM (S) goes on with a Master SAM in USAGE (M). The first four open the channel:
 *
 *     M 00 84 00 00 08          Get Challenge
 *     S 80 50 00 00 08 .. 00    Initialize Update: M's answer
 *     M 80 86 00 00 10 .. 08    Get Host Cryptogram: S's answer
 *     S 80 82 00 00 08 ..       External Authenticate: M's answer
 *     M 80 6E sfi no 08         Get Diversification Data, once for each identifier
 *     S 80 66 01 00 08 ..       Set Diversification Data: M's answer
 *     M 80 5E sfi no [03 ..] 00 Get Key, with a limit above zero or none to keep the Master's
 *     S 80 5C sfi no 24 ..      Put Key: M's answer, under the same key number
 *     S 80 62 02 no Lc ..       PIN Set, as above
 *     S 80 6C 00 00 04 uses     Set Txn Counter, if wanted
 *     S 80 6C 01 00 04 trp      Set TRP, if wanted
 *     S 80 68 01 00 01 03       Set State: USAGE
 *
 * In USAGE, Diversify Key, Lock/Unlock Key, PIN Unblock and Set State need the channel. PIN Change
 * needs the channel, the old PIN verified, and a sealed PIN. Set TRP needs PIN 2 alone. A Master
 * SAM has the channel once it has answered Get Host Cryptogram. A host that holds the card master
 * key can play either end with cmc_channel_of. Get Challenge closes the channel; any refusal closes
 * it and forgets the PINs too.
 */
#ifndef TG_CORE_SCHEME_CMC_ADMIN_H
#define TG_CORE_SCHEME_CMC_ADMIN_H

#include "core/scheme/cmc_crypto.h"
#include "core/scheme/cmc_profile.h"
#include "core/scheme/timecos.h"

enum {
    CMC_MASTER_KEY_SIZE = 16,
    CMC_PIN_SFI = 0x01,
    CMC_PINS = 2,
    CMC_PIN_RECORD_SIZE = 3 + CMC_PIN_MAX,
    CMC_KEY_BODY_SIZE = 6 + CMC_KEY_SIZE,
    CMC_KEY_RECORD_SIZE = 1 + CMC_KEY_BODY_SIZE,
    CMC_SEALED_KEY_SIZE = 32 + CMC_MAC_SIZE,
    CMC_SEALED_PIN_MAX = 16 + CMC_MAC_SIZE,
    CMC_DIVERSIFICATION_SIZE = 2 + CMC_DIVERSIFIER_SIZE,
    CMC_DIVERSIFICATIONS_MAX = 8,
};

/* Values of P1. */
enum {
    CMC_P1_PIN_UNBLOCK = 0x00,
    CMC_P1_PIN_CHANGE = 0x01,
    CMC_P1_PIN_SET = 0x02,
    CMC_P1_LOCK = 0x00,
    CMC_P1_UNLOCK = 0x01,
    CMC_P1_TYPE = 0x00,
    CMC_P1_STATE = 0x01,
    CMC_P1_COUNTER = 0x00,
    CMC_P1_TRP = 0x01,
    CMC_P1_PUT_IN_MASTER = 0x80,
};

/* Key 00 of a blank SAM: the key of the manual's example. */
extern const uint8_t cmc_transport_key[CMC_MASTER_KEY_SIZE];

/* The data of Create File. The file's identifier is its SFI; a key file has 2 to 254 places. */
void cmc_put_pin_file(struct tg_writer *out);
void cmc_put_key_file(struct tg_writer *out, uint8_t places);

/* tapgate's own: the manual's figures of the secure channel are lost. */
struct cmc_channel {
    struct cmc_key key;
    uint8_t card_cryptogram[TG_DES_BLOCK];
    uint8_t host_cryptogram[TG_DES_BLOCK];
};

struct cmc_channel cmc_channel_of(struct tg_span card_master_key,
                                  const uint8_t host_challenge[CMC_RANDOM_SIZE],
                                  const uint8_t card_challenge[CMC_RANDOM_SIZE]);

/* tapgate's own: `clear` padded with zeros and encrypted, then the command MAC of that. */
void cmc_seal_payload(struct tg_writer *out, struct tg_span key, struct tg_span clear);
/* Writes the clear text with its padding. False if the size or the MAC is wrong. */
bool cmc_open_payload(struct tg_writer *out, struct tg_span key, struct tg_span sealed);

/* Of a key or a PIN; each is at most 15. It is blocked once `wrong` reaches `allowed`. */
struct cmc_tries {
    uint8_t wrong;
    uint8_t allowed;
};

/* What a key is good for. The attribute byte has these bits inverted: 0 allows. */
enum cmc_use {
    CMC_USE_VALID = 0x01,
    CMC_USE_CREDIT = 0x02,
    CMC_USE_DEBIT = 0x04,
    CMC_USE_SIGN = 0x08,
    CMC_USE_AUTOLOAD = 0x10,
    CMC_USE_DERIVE = 0x20, /* Get Key may derive other SAMs' keys from it */
};

struct cmc_key_record {
    uint8_t number;
    uint8_t uses; /* enum cmc_use */
    struct cmc_tries tries;
    uint8_t diversification;
    int32_t limit;
    struct cmc_key key;
};

void cmc_put_key_record(struct tg_writer *out, const struct cmc_key_record *record);
struct cmc_key_record cmc_get_key_record(struct tg_reader *in);
/* The record without its number, as a Master SAM's Put Key has it. */
void cmc_put_key_body(struct tg_writer *out, const struct cmc_key_record *record);

/* What Get Key makes of a super master key. `seed` is 24 bytes, or none for zeros. */
struct cmc_key cmc_derive_sam_key(const struct cmc_key *super_master, struct tg_span seed);

struct cmc_pin {
    uint8_t size;
    struct cmc_tries tries;
    uint8_t value[CMC_PIN_MAX];
};

/* A PIN block, which with the PIN's number before it is a record of the PIN file. */
void cmc_put_pin(struct tg_writer *out, const struct cmc_pin *pin);
/* False unless size and tries are in range. */
bool cmc_get_pin(struct tg_reader *in, struct cmc_pin *pin);
/* The data of PIN Set and PIN Change. A PIN of the wrong size spoils `out`. */
void cmc_seal_pin(struct tg_writer *out, struct tg_span card_master_key, struct tg_span pin,
                  uint8_t tries);

struct cmc_diversification {
    uint8_t id;
    uint8_t algorithm; /* enum cmc_algorithm */
    uint8_t diversifier[CMC_DIVERSIFIER_SIZE];
};

void cmc_put_diversification(struct tg_writer *out, const struct cmc_diversification *record);
struct cmc_diversification cmc_get_diversification(struct tg_reader *in);

/* No counter or TRP can be set to this. */
#define CMC_UNSET UINT32_C(0xFFFFFFFF)

/*
 * The answer to Get Card Info (80 6A 00 00 00), which a SAM gives only in USAGE: a blocked one says
 * 6983, one not yet issued 6985. Without PIN 2 it is the type, then the counter if there is one.
 * With PIN 2, counter and TRP are always there, as CMC_UNSET if absent, for otherwise they could
 * not be told from each other or from what follows. That is tapgate's own.
 */
struct cmc_sam_info {
    uint8_t type;
    uint32_t uses_left; /* or CMC_UNSET */
    bool detailed;      /* PIN 2 was verified, so the rest is known */
    uint32_t trp;       /* or CMC_UNSET */
    size_t diversification_count;
    struct {
        uint8_t id;
        uint8_t algorithm;
    } diversifications[CMC_DIVERSIFICATIONS_MAX];
};

void cmc_put_sam_info(struct tg_writer *out, const struct cmc_sam_info *info);
/* False if `answer` is malformed. */
bool cmc_parse_sam_info(struct tg_span answer, struct cmc_sam_info *info);

#endif
