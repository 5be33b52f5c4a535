#include "tests/support/rig.h"

#include <string.h>

#include "core/scheme/cipurse_purse.h"
#include "core/scheme/nrg_purse.h"
#include "core/scheme/pboc_wire.h"

static const struct {
    const char *scheme;
    int log_records;
    bool is_sealed;
} traits[] = {
    { "cmc", CMC_LOG_RECORDS, false },
    { "pboc", PBOC_LOG_RECORDS, false },
    { "cipurse", CIPURSE_LOG_RECORDS, true },
    { "nrg", NRG_LOG_RECORDS, true },
};

bool rig_is(const struct rig *fixture, const char *scheme)
{
    return strcmp(fixture->site->system->driver->scheme->name, scheme) == 0;
}

int rig_start(void **state)
{
    static struct rig fixture;
    const struct rig_setup *setup = *state;

    if (enter_scratch(state) != 0)
        return -1;
    fixture = (struct rig){ .site = any_site_bare(setup->scheme, setup->protocol, 1) };
    for (size_t i = 0; i < TG_COUNT(traits); i++) {
        if (rig_is(&fixture, traits[i].scheme)) {
            fixture.log_records = traits[i].log_records;
            fixture.is_sealed = traits[i].is_sealed;
        }
    }
    any_site_add_terminal(fixture.site);
    fixture.gate = any_site_gate(fixture.site, 1);
    fixture.card = rig_card(&fixture, "1000000000000001");
    assert_told(gate_run(fixture.gate, fixture.card, CREDIT(1000)), "approved 1000 1000");
    *state = &fixture;
    return 0;
}

void rig_finish(struct rig *fixture)
{
    gate_close(fixture->gate);
    if (fixture->other)
        gate_close(fixture->other);
    any_site_free(fixture->site);
}

struct tg_link *rig_card_of(struct rig *fixture, const struct tg_card_order *order)
{
    return any_site_card_of(fixture->site, order);
}

struct tg_link *rig_card(struct rig *fixture, const char *id)
{
    return any_site_card_numbered(fixture->site, id, 0);
}

static enum tg_status open_other_sam(void *site, const struct tg_scheme *scheme, enum tg_role role,
                                     struct tg_link **link, struct tg_error *error)
{
    (void)scheme;
    (void)role;
    (void)error;
    *link = ((struct rig *)site)->other_sam;
    return TG_OK;
}

struct gate *rig_other(struct rig *fixture)
{
    struct any_site *site = fixture->site;

    /* These two have a kind of SAM that serves every role. */
    if (rig_is(fixture, "cmc") || rig_is(fixture, "pboc")) {
        site->issuing.terminal = 2;
        fixture->other_sam = any_site_sam(site, "combo");
        site->issuing.terminal = 1;
        fixture->other = gate_open(fixture->gate->driver, site->profile,
                                   (struct tg_sams){ open_other_sam, fixture }, 2);
    } else {
        any_site_add_terminal(site);
        fixture->other = any_site_gate(site, 2);
    }
    return fixture->other;
}
