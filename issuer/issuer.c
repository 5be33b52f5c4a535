#include "issuer/issuer.h"

#include <assert.h>
#include <stdarg.h>
#include <stdio.h>

static struct tg_fact *add_fact(struct tg_facts *facts, const char *key)
{
    assert(facts->count < TG_FACTS_MAX);
    struct tg_fact *fact = &facts->items[facts->count++];

    *fact = (struct tg_fact){ .key = key };
    return fact;
}

void tg_facts_number(struct tg_facts *facts, const char *key, int64_t number)
{
    struct tg_fact *fact = add_fact(facts, key);

    fact->is_number = true;
    fact->number = number;
}

void tg_facts_text(struct tg_facts *facts, const char *key, const char *format, ...)
{
    struct tg_fact *fact = add_fact(facts, key);
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(fact->text, sizeof fact->text, format, arguments);
    va_end(arguments);
}
