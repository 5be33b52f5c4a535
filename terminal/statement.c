#include "terminal/statement.h"

#include "terminal/driver.h"

enum tg_status tg_statement_read(const struct tg_driver *const *drivers, size_t count,
                                 struct tg_link *card, struct tg_statement *statement,
                                 struct tg_error *error)
{
    for (size_t i = 0; i < count; i++) {
        *statement = (struct tg_statement){ .scheme = drivers[i]->scheme };
        enum tg_status status = drivers[i]->read_statement(card, statement, error);

        if (status != TG_ERR_REFUSED)
            return status;
    }
    tg_fail(error, TG_ERR_REFUSED, "%s has no purse that tapgate knows", card->name);
    return tg_error_advise(error, "if it is a blank card, issue it with `tapgate card issue`");
}
