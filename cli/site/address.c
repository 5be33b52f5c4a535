#include "cli/site/address.h"

#include <string.h>
#include <strings.h>
#include <sys/stat.h>

#include "chipos/image.h"
#include "cli/site/catalogue.h"
#include "cli/site/list.h"
#include "core/dump.h"
#include "hal-rpi/nfc.h"
#include "hal-rpi/pcsc.h"

struct tg_link_kind {
    const char *prefix;
    bool is_file; /* so it needs a target; a reader's is optional */
    enum tg_status (*open)(const char *target, struct tg_link **link, struct tg_error *error);
};

static enum tg_status open_image(const char *path, struct tg_link **link, struct tg_error *error)
{
    return tg_image_open(path, tg_catalogue_kind, tg_random_system(), link, error);
}

/* The first is also the kind of a bare file name. */
static const struct tg_link_kind kinds[] = {
    { "emu", true, open_image },
    { "dump", true, tg_dump_open },
    { "nfc", false, tg_nfc_open },
    { "pcsc", false, tg_pcsc_open },
};

static enum tg_status advise_kinds(struct tg_error *error)
{
    struct tg_list forms = { 0 };

    for (size_t i = 0; i < TG_COUNT(kinds); i++)
        tg_list_add(&forms, "%s%s", kinds[i].prefix, kinds[i].is_file ? ":FILE" : "[:NAME]");
    return tg_error_advise(error, "a link, as in --card LINK, is one of: FILE, %s", forms.text);
}

static const struct tg_link_kind *find_kind(const char *prefix, size_t length)
{
    for (size_t i = 0; i < TG_COUNT(kinds); i++)
        if (strlen(kinds[i].prefix) == length && strncasecmp(kinds[i].prefix, prefix, length) == 0)
            return &kinds[i];
    return NULL;
}

enum tg_status tg_address_parse(const char *text, const char *origin, struct tg_address *address,
                                struct tg_error *error)
{
    size_t length = strcspn(text, ":/.");
    bool has_colon = text[length] == ':';
    const struct tg_link_kind *named = has_colon || !text[length] ? find_kind(text, length) : NULL;
    const char *target = named ? text + length + has_colon : text;

    address->kind = named ? named : &kinds[0];
    if (has_colon && !named) {
        tg_fail(error, TG_ERR_INPUT, "\"%.*s:\" is not a kind of link", (int)length, text);
        return advise_kinds(error);
    }
    if (address->kind->is_file && !target[0]) {
        tg_fail(error, TG_ERR_INPUT, "the link \"%s\" names no file", text);
        return advise_kinds(error);
    }
    return tg_path_beside(address->kind->is_file ? origin : "", target, address->target, error);
}

enum tg_status tg_address_open(const struct tg_address *address, struct tg_link **link,
                               struct tg_error *error)
{
    return address->kind->open(address->target, link, error);
}

bool tg_address_is_file(const struct tg_address *address)
{
    return address->kind->is_file;
}

bool tg_address_is_image(const struct tg_address *address)
{
    return address->kind->open == open_image;
}

bool tg_address_is_pcsc(const struct tg_address *address)
{
    return address->kind->open == tg_pcsc_open;
}

bool tg_address_same(const struct tg_address *a, const struct tg_address *b)
{
    struct stat first;
    struct stat second;

    if (a->kind != b->kind)
        return false;
    if (strcmp(a->target, b->target) == 0)
        return true;
    return a->kind->is_file && stat(a->target, &first) == 0 && stat(b->target, &second) == 0 &&
           first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}
