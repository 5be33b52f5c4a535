#include "tests/support/cmc_gate.h"

#include "terminal/scheme/cmc.h"

static int start(void **state, enum tg_protocol protocol)
{
    static struct cmc_gate fixture;

    if (enter_scratch(state) != 0)
        return -1;
    fixture = (struct cmc_gate){ .site = cmc_site_new(protocol, 1) };
    cmc_site_issue(fixture.site);
    fixture.gate = gate_open(&cmc_driver, &fixture.site->profile, fixture.site->issuing.sams, 1);
    fixture.card = cmc_site_card(fixture.site, "1000000000000001", 0);
    assert_told(gate_run(fixture.gate, fixture.card, CREDIT(1000)), "approved 1000 1000");
    *state = &fixture;
    return 0;
}

int cmc_gate_t1(void **state)
{
    return start(state, TG_PROTOCOL_T1);
}

int cmc_gate_t0(void **state)
{
    return start(state, TG_PROTOCOL_T0);
}

void cmc_gate_finish(struct cmc_gate *fixture)
{
    gate_close(fixture->gate);
    if (fixture->other)
        gate_close(fixture->other);
    cmc_site_free(fixture->site);
}

static enum tg_status open_other_sam(void *site, const struct tg_scheme *scheme, enum tg_role role,
                                     struct tg_link **link, struct tg_error *error)
{
    (void)scheme;
    (void)role;
    (void)error;
    *link = ((struct cmc_gate *)site)->other_sam;
    return TG_OK;
}

struct gate *cmc_gate_other(struct cmc_gate *fixture)
{
    struct cmc_site *site = fixture->site;

    site->issuing.terminal = 2;
    fixture->other_sam = cmc_site_sam(site, "combo");
    site->issuing.terminal = 1;
    fixture->other =
        gate_open(&cmc_driver, &site->profile, (struct tg_sams){ open_other_sam, fixture }, 2);
    return fixture->other;
}
