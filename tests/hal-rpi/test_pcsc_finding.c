/* How the pcsc link finds its reader, and what it says when it cannot. */
#include <pthread.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>
#include <winscard.h>

#include "hal-rpi/pcsc.h"
#include "tests/support/pcscd.h"

static struct tg_link *sam;
static struct tg_error error;

TEST(missing_pcscd_and_missing_reader_are_told_apart)
{
    assert_int_equal(tg_pcsc_open("", &sam, &error), TG_ERR_DEVICE);
    assert_contains(error.message, "pcscd is not running");
    pcscd_start();
    assert_int_equal(tg_pcsc_open("", &sam, &error), TG_ERR_DEVICE);
    assert_contains(error.message, "pcscd has no reader");
}

TEST(name_picks_one_reader_or_lists_the_choice)
{
    struct tg_pcsc_readers readers = {
        { { .name = "ACR PICC 00 00" }, { .name = "SAM 00 00" }, { .name = "ACR SAM 00 00" } },
        3,
    };
    size_t index = 0;

    assert_ok(tg_pcsc_choose(&readers, "SAM 00 00", TG_PCSC_REFUSE_TIE, &index, &error), &error);
    assert_int_equal(index, 1);
    assert_int_equal(tg_pcsc_choose(&readers, "sam", TG_PCSC_PREFER_CHIP, &index, &error),
                     TG_ERR_INPUT);
    assert_contains(error.message, "any of \"SAM 00 00\", \"ACR SAM 00 00\"");
    assert_int_equal(tg_pcsc_choose(&readers, "x", TG_PCSC_PREFER_CHIP, &index, &error),
                     TG_ERR_DEVICE);
    assert_contains(error.message, "pcscd has \"ACR PICC 00 00\", \"SAM 00 00\", ");
    readers.items[2].slot = TG_PCSC_CHIP;
    assert_ok(tg_pcsc_choose(&readers, "sam", TG_PCSC_PREFER_CHIP, &index, &error), &error);
    assert_int_equal(index, 2);
    assert_int_equal(tg_pcsc_choose(&readers, "sam", TG_PCSC_REFUSE_TIE, &index, &error),
                     TG_ERR_INPUT);
}

/* A client opens with a header, its version and room for a return code. */
static void *refuse_client(void *listener)
{
    uint32_t words[5] = { 0 };
    int client = accept(*(int *)listener, NULL, NULL);

    recv(client, words, sizeof words, MSG_WAITALL);
    words[4] = (uint32_t)SCARD_W_SECURITY_VIOLATION;
    send(client, &words[2], 3 * sizeof words[0], MSG_NOSIGNAL);
    close(client);
    return NULL;
}

TEST(refusal_by_polkit_is_explained)
{
    struct sockaddr_un address = { AF_UNIX, PCSCD_SOCKET };
    int listener = socket(AF_UNIX, SOCK_STREAM, 0);
    pthread_t daemon;

    assert_int_equal(mkdir("pcscd-run", 0700) | mkdir("pcscd-run/pcscd", 0700), 0);
    assert_int_equal(bind(listener, (struct sockaddr *)&address, sizeof address), 0);
    assert_int_equal(listen(listener, 1), 0);
    assert_int_equal(pthread_create(&daemon, NULL, refuse_client, &listener), 0);
    assert_int_equal(tg_pcsc_open("", &sam, &error), TG_ERR_DEVICE);
    pthread_join(daemon, NULL);
    close(listener);
    assert_contains(error.message, "polkit");
    assert_contains(error.remedy, "org.debian.pcsc-lite.access_card");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        pcscd_test(missing_pcscd_and_missing_reader_are_told_apart),
        pcscd_test(name_picks_one_reader_or_lists_the_choice),
        pcscd_test(refusal_by_polkit_is_explained),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
