#include <zip.h>

#include "issuer/gp_cap.h"
#include "tests/support/scratch.h"

#define HEADER "010011 DECAFFED 0102 04 0001 07D0D1D2D3D4D501"
#define APPLET "03000C 01 08D0D1D2D3D4D50101 000C"
#define LOAD_FILE HEADER "020001AA 040001AA" APPLET "060001AA 070001AA 080001AA 050001AA 090001AA"

static struct gp_cap cap;

static void put(const char *name, struct tg_span content)
{
    zip_t *zip = zip_open("a.cap", ZIP_CREATE, NULL);

    assert_true(zip_file_add(zip, name, zip_source_buffer(zip, content.data, content.size, 0),
                             ZIP_FL_OVERWRITE) >= 0);
    assert_int_equal(zip_close(zip), 0);
}

static void write_cap(void)
{
    put("a/javacard/Applet.cap", hex(APPLET));
    put("a/javacard/Class.cap", hex("060001AA"));
    put("a/javacard/ConstantPool.cap", hex("050001AA"));
    put("a/javacard/Debug.cap", hex("0C0001AA"));
    put("a/javacard/Descriptor.cap", hex("0B0001AA"));
    put("a/javacard/Directory.cap", hex("020001AA"));
    put("a/javacard/Header.cap", hex(HEADER));
    put("a/javacard/Import.cap", hex("040001AA"));
    put("a/javacard/Method.cap", hex("070001AA"));
    put("a/javacard/RefLocation.cap", hex("090001AA"));
    put("a/javacard/StaticField.cap", hex("080001AA"));
}

static void assert_refused(const char *why)
{
    struct tg_error error;

    assert_int_equal(gp_cap_read("a.cap", &cap, &error), TG_ERR_INPUT);
    assert_contains(error.message, why);
}

TEST(cap_and_raw_file_give_the_same_code_and_aids)
{
    static const char *const paths[] = { "a.cap", "a.ijc" };
    struct tg_error error;

    write_cap();
    write_file("a.ijc", hex(LOAD_FILE));
    for (size_t i = 0; i < TG_COUNT(paths); i++) {
        assert_ok(gp_cap_read(paths[i], &cap, &error), &error);
        assert_bytes(tg_span_of(cap.code, cap.size), LOAD_FILE);
        assert_bytes(gp_aid_bytes(&cap.package), "D0D1D2D3D4D501");
        assert_bytes(gp_aid_bytes(&cap.applet), "D0D1D2D3D4D50101");
    }
}

TEST(damaged_and_oversized_files_are_refused)
{
    static const uint8_t zeros[2 * GP_CODE_MAX];

    put("README", hex("00"));
    assert_refused("has no Header.cap");
    write_cap();
    put("a/javacard/Method.cap", hex("070002AA"));
    assert_refused("Method.cap is damaged");
    put("a/javacard/Method.cap", TG_SPAN(zeros));
    assert_refused("over 65535 bytes");
    put("b/javacard/Header.cap", hex(HEADER));
    assert_refused("more than one Header.cap");
    write_text("a.cap", "PK, and no more");
    assert_refused("damaged zip");
    write_file("a.cap", hex(HEADER "020009AA"));
    assert_refused("cut short");
    write_file("a.cap", TG_SPAN(zeros));
    assert_refused("over 65535 bytes");
    write_text("a.cap", "");
    assert_refused("empty");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(cap_and_raw_file_give_the_same_code_and_aids),
        scratch_test(damaged_and_oversized_files_are_refused),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
