#include "cardside/gemclub/store.h"

#include <string.h>

_Static_assert(sizeof(struct gemclub_object) == GEMCLUB_FILE_OVERHEAD, "as the manual counts it");

static size_t end_of(const struct gemclub_store *store, const struct gemclub_object *object)
{
    return object ? (size_t)((const uint8_t *)object - store->bytes) + TG_LOAD(object->size) : 0;
}

struct gemclub_object *gemclub_next(struct gemclub_store *store, struct gemclub_object *object)
{
    size_t offset = end_of(store, object);
    size_t room = sizeof store->bytes - offset;

    if (room < sizeof *object)
        return NULL;
    struct gemclub_object *next = (struct gemclub_object *)&store->bytes[offset];
    size_t size = TG_LOAD(next->size);

    return next->type != 0 && size >= sizeof *next && size <= room ? next : NULL;
}

/* 0 if there can be no such object. Only a record file has a say in its size. */
static size_t size_for(uint8_t type, uint8_t attribute, size_t wanted)
{
    bool linear = attribute == GEMCLUB_LINEAR_FILE || attribute == GEMCLUB_LINEAR_FILE + 1;

    switch (type) {
    case GEMCLUB_SYSTEM:
        return sizeof(struct gemclub_system);
    case GEMCLUB_RECORDS:
        return linear && wanted >= GEMCLUB_FILE_OVERHEAD + GEMCLUB_RECORD_SPACE(1) ? wanted : 0;
    case GEMCLUB_COUNTER:
        return attribute <= GEMCLUB_ALL_OPTIONS ? sizeof(struct gemclub_counter) : 0;
    case GEMCLUB_RULE:
        return attribute >= 1 && attribute <= GEMCLUB_MACROS_MAX
                   ? sizeof(struct gemclub_rule) + (size_t)attribute * GEMCLUB_MACRO_SIZE
                   : 0;
    case GEMCLUB_CODE:
        return sizeof(struct gemclub_secret) + GEMCLUB_MAC_SIZE;
    case GEMCLUB_KEY:
        return sizeof(struct gemclub_secret) + GEMCLUB_KEY_SIZE;
    default:
        return 0;
    }
}

uint16_t gemclub_find(struct gemclub_store *store, uint8_t type, uint8_t sfi,
                      struct gemclub_object **found)
{
    *found = NULL;
    for (struct gemclub_object *at = gemclub_next(store, NULL); at; at = gemclub_next(store, at)) {
        size_t size = TG_LOAD(at->size);

        if (at->type != type || (sfi != GEMCLUB_ANY_SFI && at->sfi != sfi))
            continue;
        if (size != size_for(type, at->attribute, size))
            return GEMCLUB_SW_INVALID;
        *found = at;
        return TG_SW_OK;
    }
    return TG_SW_NO_FILE;
}

static size_t used(struct gemclub_store *store)
{
    size_t size = 0;

    for (struct gemclub_object *at = gemclub_next(store, NULL); at; at = gemclub_next(store, at))
        size = end_of(store, at);
    return size;
}

uint16_t gemclub_add(struct gemclub_store *store, uint8_t type, uint8_t sfi,
                     struct tg_span attributes, struct gemclub_object **made)
{
    struct tg_reader in = tg_reader_of(attributes);
    uint8_t attribute = tg_get_u8(&in);
    size_t size = size_for(type, attribute, tg_get_u16(&in));
    size_t offset = used(store);
    bool secret = type == GEMCLUB_CODE || type == GEMCLUB_KEY;
    struct gemclub_object *object;

    if (size == 0 || (secret && (attribute == 0 || attribute > GEMCLUB_TRIES_MAX)))
        return TG_SW_WRONG_DATA;
    if (gemclub_find(store, type, type == GEMCLUB_SYSTEM ? GEMCLUB_ANY_SFI : sfi, &object) !=
        TG_SW_NO_FILE)
        return TG_SW_WRONG_DATA;
    if (size > sizeof store->bytes - offset)
        return TG_SW_NO_SPACE;

    memset(&store->bytes[offset], 0, sizeof store->bytes - offset);
    object = (struct gemclub_object *)&store->bytes[offset];
    *object = (struct gemclub_object){ .type = type, .sfi = sfi, .attribute = attribute };
    TG_STORE(object->size, (uint32_t)size);
    if (secret)
        ((struct gemclub_secret *)object)->tries = attribute;
    *made = object;
    return TG_SW_OK;
}

void gemclub_remove(struct gemclub_store *store, struct gemclub_object *object)
{
    size_t size = TG_LOAD(object->size);
    size_t end = end_of(store, object);

    memmove(object, &store->bytes[end], sizeof store->bytes - end);
    memset(&store->bytes[sizeof store->bytes - size], 0, size);
}
