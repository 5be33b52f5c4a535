#include "terminal/statement.h"

#include "terminal/driver.h"

enum tg_status tg_statement_read(const struct tg_site_scheme *schemes, size_t count,
                                 struct tg_link *card, struct tg_statement *statement,
                                 struct tg_error *error)
{
    struct tg_error malformed = { .status = TG_OK };

    for (size_t i = 0; i < count; i++) {
        const struct tg_driver *driver = schemes[i].driver;

        *statement = (struct tg_statement){ .scheme = driver->scheme };
        enum tg_status status = driver->read_statement(card, schemes[i].profile, statement, error);

        /* One scheme's command may mean something else to another scheme's card. */
        if (status != TG_ERR_REFUSED && status != TG_ERR_ANSWER)
            return status;
        if (status == TG_ERR_ANSWER && malformed.status == TG_OK)
            malformed = *error;
    }
    if (malformed.status != TG_OK) {
        *error = malformed;
        return error->status;
    }
    return tg_fail(error, TG_ERR_REFUSED, "%s has no purse that tapgate knows", card->name);
}
