/* Times as text. */
#include "base/clock.h"
#include "tests/unit/support.h"

static const char *in_utc(struct arena *arena, const char *text)
{
    int64_t seconds = 0;
    return clock_parse(text, &seconds) ? clock_format(arena, seconds) : NULL;
}

static void seconds_count_from_1970(struct arena *arena)
{
    assert_string_equal(clock_format(arena, 0), "1970-01-01T00:00:00Z");
    assert_string_equal(clock_format(arena, 1523657325), "2018-04-13T22:08:45Z");
    assert_string_equal(clock_format(arena, INT64_C(1) << 31), "2038-01-19T03:14:08Z");
}

static void both_notations_are_read_with_their_zone(struct arena *arena)
{
    static const struct row rows[] = {
        {"20180413220845Z", "2018-04-13T22:08:45Z"},
        {"20180413220845.0Z", "2018-04-13T22:08:45Z"},
        {"20180413220845,999999Z", "2018-04-13T22:08:45Z"},
        {"201804132208Z", "2018-04-13T22:08:00Z"},
        {"2018041322Z", "2018-04-13T22:00:00Z"},
        {"20180413220845-0530", "2018-04-14T03:38:45Z"},
        {"20180413220845+02", "2018-04-13T20:08:45Z"},
        {"2018-04-13T22:08:45.5+02:00", "2018-04-13T20:08:45Z"},
        {"20240229000000Z", "2024-02-29T00:00:00Z"},
        {"20161231235960Z", "2017-01-01T00:00:00Z"},
        {"16010101000000.0Z", "1601-01-01T00:00:00Z"},
        {"00010101000000Z", "0001-01-01T00:00:00Z"},
        {"99991231235959Z", "9999-12-31T23:59:59Z"},
    };
    EXPECT_ROWS(arena, in_utc, rows);
}

static void what_is_no_time_is_refused(struct arena *arena)
{
    static const char *const texts[] = {
        "",
        "19000",
        "2018-04-13",
        "20180413220845",
        "20181313220845Z",
        "20180013220845Z",
        "20180400220845Z",
        "20180413240845Z",
        "20180413226045Z",
        "20230231120000Z",
        "20180413220845Zx",
        "20180413220845+2",
    };
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        expect_text(texts[i], in_utc(arena, texts[i]), NULL);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(seconds_count_from_1970),
        TEST(both_notations_are_read_with_their_zone),
        TEST(what_is_no_time_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
