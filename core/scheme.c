#include "core/scheme.h"

const char *tg_role_name(enum tg_role role)
{
    static const char *const names[TG_ROLES] = { "debit", "credit", "product", "perso", "master" };

    return role < TG_ROLES ? names[role] : "unknown";
}
