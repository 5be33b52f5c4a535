/* The platform's memory and session, and what its files offer each other. */
#ifndef TG_CHIPOS_GP_INTERNAL_H
#define TG_CHIPOS_GP_INTERNAL_H

#include "chipos/gp/platform.h"
#include "core/scheme/scp02.h"
#include "core/tlv.h"

enum {
    GP_CHANNELS = 2,
    GP_OBJECTS_MAX = 32,
    GP_KEYS_MAX = 14,
    GP_DATA_OBJECTS_MAX = 6,
    GP_DATA_OBJECT_MAX = 127,
    GP_PIN_BLOCK_SIZE = 8,
    GP_WORKSPACE_SIZE = 31 * 1024,
};

/* Why an application that is there cannot be selected. */
enum {
    GP_SW_NOT_RUN = GP_SW_SELECT_FAILED,
    GP_SW_OTHER_LAYOUT = TG_SW_DATA_UNUSABLE,
};

struct gp_key {
    uint8_t version; /* 0 for a free slot */
    uint8_t id;
    uint8_t type;
    uint8_t sequence[2]; /* of the key set, in its first key */
    uint8_t size;
    uint8_t value[GP_RSA_SIZE];
};

struct gp_data_object {
    uint8_t tag[2]; /* 0 for a free slot */
    uint8_t size;
    uint8_t value[GP_DATA_OBJECT_MAX];
};

/* The body of a security domain. */
struct gp_domain {
    struct gp_key keys[GP_KEYS_MAX];
    struct gp_data_object data[GP_DATA_OBJECTS_MAX];
};

/*
 * A load file or an application. Objects name each other by AID, never by position, and the empty
 * AID stands for the issuer's domain, whose own can change.
 */
struct gp_object {
    uint8_t subject; /* GP_OF_... */
    uint8_t state;
    uint8_t privileges;
    struct gp_aid aid;
    struct gp_aid package; /* of an application */
    struct gp_aid owner;
    uint8_t layout[2]; /* of a hosted chip's memory */
    uint8_t size[2];   /* of the body */
};

struct gp_pin {
    uint8_t limit; /* 0 until there is a PIN */
    uint8_t tries;
    uint8_t block[GP_PIN_BLOCK_SIZE];
};

struct gp_registry {
    uint8_t diversification[SCP02_DIVERSIFICATION_SIZE];
    uint8_t confirmations[2];
    struct gp_pin pin;
    uint8_t count;
    /* The first is the issuer's domain, and its state is the card's. */
    struct gp_object objects[GP_OBJECTS_MAX];
};

struct gp_memory {
    struct gp_registry registry;
    /* The objects' bodies, in their order and without gaps. The rest is zero. */
    uint8_t heap[GP_MEMORY_SIZE - sizeof(struct gp_registry)];
};

/* A secure channel, and the commands that are under way in it. */
struct gp_secure {
    enum {
        GP_CLOSED,
        GP_GREETED,
        GP_OPEN
    } phase;
    struct scp02_session scp;
    uint8_t version;
    /* The code of the command that may go on with what follows; 0 if none. */
    uint16_t expected;
    unsigned next;        /* block, or entry of a listing */
    uint8_t listed;       /* the subject of that listing */
    struct gp_aid target; /* what is being loaded or personalised */
    struct gp_aid owner;
    bool has_hash;
    uint8_t hash[TG_SHA1_SIZE];
    size_t loaded; /* bytes in the workspace */
};

struct gp_channel {
    bool open;
    struct gp_aid selected;
    struct gp_secure secure;
    /* A hosted chip's session, or the file that a domain is loading. */
    _Alignas(max_align_t) uint8_t workspace[GP_WORKSPACE_SIZE];
};

struct gp_session {
    bool pin_verified;
    struct gp_channel channels[GP_CHANNELS];
};

/* What one command works on. */
struct gp_card {
    const struct gp_rom *rom;
    struct tg_chip_context *chip;
    struct gp_memory *memory;
    struct gp_session *session;
    struct gp_object *issuer;
    struct gp_channel *channel;
    struct gp_object *current; /* selected on that channel */
    bool continues;            /* the command is the one that was expected */
};

typedef uint16_t gp_handler(struct gp_card *card, const struct tg_apdu *apdu,
                            struct tg_writer *out);

/* registry.c. All but the first rely on the first. */
bool gp_registry_is_sound(const struct gp_memory *memory);
size_t gp_free_space(const struct gp_card *card);
uint8_t *gp_body(const struct gp_card *card, const struct gp_object *object);
/* NULL unless the object, which may be NULL, is a security domain. */
struct gp_domain *gp_domain_of(const struct gp_card *card, const struct gp_object *object);
struct gp_object *gp_find(const struct gp_card *card, struct tg_span aid);
struct gp_aid gp_reference(const struct gp_card *card, const struct gp_object *object);
struct gp_object *gp_resolve(const struct gp_card *card, const struct gp_aid *reference);
struct gp_object *gp_default_application(const struct gp_card *card);
bool gp_is_selectable(const struct gp_card *card, const struct gp_object *object);
bool gp_is_selected(const struct gp_card *card, const struct gp_object *object);
bool gp_aid_is_free(const struct gp_card *card, struct tg_span aid);
/* With a body of zeros. NULL if there is no room. */
struct gp_object *gp_add(struct gp_card *card, const struct gp_object *object, size_t size);
/* Wipes it. Later objects move, and `card->current` follows. */
void gp_remove(struct gp_card *card, struct gp_object *object);

/* hosting.c */
const struct gp_builtin *gp_rom_at(const struct gp_card *card, size_t index);
const struct gp_builtin *gp_rom_find(const struct gp_card *card, struct tg_span aid);
/* Sets `*kind` to that of the chip which an application is, or says why it cannot run. */
uint16_t gp_hosted_kind(const struct gp_card *card, const struct gp_object *application,
                        const struct tg_chip_kind **kind);
struct tg_chip_context gp_hosted_context(const struct gp_card *card,
                                         const struct gp_object *application);

/* domain.c */
gp_handler gp_domain_process;

/* secure.c */
gp_handler gp_initialize_update, gp_external_authenticate;
void gp_end_secure_channel(struct gp_card *card);

/* keys.c */
gp_handler gp_put_key;
void gp_give_factory_keys(struct gp_domain *domain);
struct gp_key *gp_key_of_type(struct gp_domain *domain, uint8_t version, uint8_t type);
/* The first key of a whole set of that version, or of any; else NULL. `keys` may be NULL. */
struct gp_key *gp_key_set(struct gp_domain *domain, uint8_t version, struct scp02_keys *keys);
bool gp_rsa_verifies(struct gp_domain *domain, uint8_t version, struct tg_span message,
                     struct tg_span signature);
void gp_put_key_information(struct tg_writer *out, const struct gp_domain *domain);

/* data.c */
gp_handler gp_get_data, gp_store_data;
/* Empty if the domain has none. */
struct tg_span gp_stored(const struct gp_domain *domain, uint16_t tag);

/* status.c, pin.c, install.c, delete.c */
gp_handler gp_get_status, gp_set_status, gp_get_card_profile, gp_get_card_info;
gp_handler gp_change_pin, gp_verify_pin;
gp_handler gp_install, gp_delete;

/* load.c */
gp_handler gp_load;
bool gp_code_has_module(struct tg_span code, struct tg_span module);

/* delegation.c */
bool gp_may_manage(const struct gp_card *card, const struct gp_object *object);
uint16_t gp_check_token(const struct gp_card *card, const struct gp_install *install);
/* Answers a change of content: with a receipt for these AIDs if it was delegated, else with 00. */
uint16_t gp_confirm(struct gp_card *card, struct scp02_confirmation confirmation,
                    struct tg_writer *out);

#endif
