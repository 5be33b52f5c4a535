#include "cli/site/links.h"

#include <stdlib.h>
#include <string.h>

#include "cli/site/slots.h"

struct tg_open_link {
    struct tg_open_link *next;
    struct tg_address address;
    struct tg_address chosen; /* with a reader's full name */
    bool for_cards;
    struct tg_link *link;
};

static bool serves(const struct tg_open_link *open, const struct tg_address *address,
                   bool for_cards)
{
    return tg_address_same(&open->address, address) &&
           (open->for_cards == for_cards || !tg_address_is_pcsc(address));
}

static enum tg_status open_chosen(const struct tg_links *links, struct tg_open_link *open,
                                  struct tg_error *error)
{
    if (tg_slots_choose(links->config, open->for_cards, &open->chosen, error) != TG_OK)
        return error->status;
    for (const struct tg_open_link *other = links->first; other; other = other->next) {
        if (tg_address_same(&other->chosen, &open->chosen)) {
            tg_fail(error, TG_ERR_INPUT, "%s is named in two ways", other->link->name);
            return tg_error_advise(error, "roles that share a SAM must spell its link alike");
        }
    }
    return tg_address_open(&open->chosen, &open->link, error);
}

enum tg_status tg_links_open(struct tg_links *links, const struct tg_address *address,
                             const char *party, struct tg_link **link, struct tg_error *error)
{
    struct tg_open_link *open = links->first;
    bool for_cards = strcmp(party, "card") == 0;

    while (open && !serves(open, address, for_cards))
        open = open->next;
    if (open) {
        *link = open->link;
        return TG_OK;
    }
    open = calloc(1, sizeof *open);
    if (!open)
        return tg_fail_memory(error);
    open->chosen = *address;
    open->for_cards = for_cards;
    enum tg_status status = open_chosen(links, open, error);

    if (status == TG_OK && links->wrap &&
        (status = links->wrap(&open->link, party, error)) != TG_OK)
        tg_link_close(open->link);
    if (status != TG_OK) {
        free(open);
        return status;
    }
    open->address = *address;
    open->next = links->first;
    links->first = open;
    *link = open->link;
    return TG_OK;
}

bool tg_links_hold(const struct tg_links *links, const struct tg_link *link)
{
    for (const struct tg_open_link *open = links->first; open; open = open->next)
        if (open->link == link)
            return true;
    return false;
}

void tg_links_drop(struct tg_links *links, struct tg_link *link)
{
    struct tg_open_link **place = &links->first;

    while ((*place)->link != link)
        place = &(*place)->next;
    struct tg_open_link *open = *place;

    *place = open->next;
    tg_link_close(link);
    free(open);
}

void tg_links_close(struct tg_links *links)
{
    while (links->first)
        tg_links_drop(links, links->first->link);
}
