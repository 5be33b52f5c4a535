/* Which of a plan's keys a CIPURSE SAM gets, and the master SAM that hands them over. */
#ifndef TG_ISSUER_SCHEME_CIPURSE_SAM_KEYS_H
#define TG_ISSUER_SCHEME_CIPURSE_SAM_KEYS_H

#include "issuer/scheme/cipurse_sam_host.h"
#include "issuer/scheme/cipurse_sam_session.h"

struct cipurse_holdings {
    struct cipurse_holding {
        uint8_t set;
        uint16_t id;
        uint8_t use;
        bool counted;
        struct cipurse_key_source source;
    } items[CIPURSE_PLAN_KEYS_MAX + 4]; /* a master SAM also has the two keys below, twice each */
    size_t count;
};

struct cipurse_key_source cipurse_transport_key(const struct cipurse_sam_plan *plan);
struct cipurse_key_source cipurse_admin_key(const struct cipurse_sam_plan *plan, uint8_t mode);

/* `holders` is CIPURSE_FOR_... */
void cipurse_choose_keys(const struct cipurse_sam_plan *plan, uint8_t holders,
                         struct cipurse_holdings *keys);

/* Authorises the site's master SAM, and compares its keys with those whose values the plan has. */
enum tg_status cipurse_open_master(const struct tg_issuing *site,
                                   const struct cipurse_sam_plan *plan,
                                   const struct cipurse_holdings *keys, struct tg_link **link,
                                   struct tg_error *error);

#endif
