/* The people who were lately read. */
#include "ldap/recent.h"
#include "tests/unit/support.h"

enum { SMALL_BYTES = 4096 };

static void release_recent(void *recent)
{
    recent_free(recent);
}

static struct recent *small_recent(struct arena *arena)
{
    struct recent *recent = recent_new(SMALL_BYTES);
    arena_defer(arena, release_recent, recent);
    return recent;
}

/* From "dn stamp mail group via", where the last two may be missing. */
static struct reading reading_of(struct arena *arena, const char *id, const char *facts,
                                 int64_t began_ms)
{
    const text_list words = text_split(arena, facts, ' ');
    struct reading reading = {1, began_ms, .person = {.dn = words.items[0], .entry_id = id},
                              .account = {.password_stamp = words.items[1]}};
    person_add_values(arena, &reading.person, "mail", &(text_list){&words.items[2], 1, 1});
    if (words.count > 3) {
        LIST_ADD(arena, &reading.person.groups,
                 (struct group){words.items[3], words.items[3],
                                .via = words.count > 4 ? words.items[4] : NULL});
    }
    return reading;
}

static void put(struct arena *arena, struct recent *recent, const char *id, const char *facts,
                int64_t began_ms)
{
    const struct reading reading = reading_of(arena, id, facts, began_ms);
    recent_put(recent, &reading);
}

/* As for reading_of, and then "at" and the time. */
static const char *recalled(struct arena *arena, struct recent *recent, const char *id)
{
    struct reading reading = {.generation = 1};
    struct buffer facts = {.arena = arena};
    if (!recent_get(recent, id, arena, &reading)) {
        return NULL;
    }
    buffer_format(&facts, "%s %s %s", reading.person.dn, reading.account.password_stamp,
                  text_list_first(person_values(&reading.person, "mail")));
    for (size_t i = 0; i < reading.person.groups.count; i++) {
        const struct group *group = &reading.person.groups.items[i];
        buffer_format(&facts, " %s%s%s", group->dn, group->via != NULL ? " " : "",
                      group->via != NULL ? group->via : "");
    }
    buffer_format(&facts, " at %d", (int)reading.began_ms);
    return buffer_text(&facts);
}

static void a_later_reading_counts_whatever_has_changed(struct arena *arena)
{
    static const char first[] = "uid=a 1 a@x cn=g";
    static const char *const later[] = {
        first,         "uid=b 1 a@x cn=g", "uid=a 2 a@x cn=g",     "uid=a 1 b@x cn=g",
        "uid=a 1 a@x", "uid=a 1 a@x cn=h", "uid=a 1 a@x cn=g cn=h"};
    for (size_t i = 0; i < COUNT_OF(later); i++) {
        struct recent *recent = small_recent(arena);
        put(arena, recent, "ann", first, 10);
        put(arena, recent, "ann", later[i], 30);
        put(arena, recent, "ann", first, 20);
        expect_text(later[i], recalled(arena, recent, "ann"),
                    text_format(arena, "%s at 30", later[i]));
    }
}

static void only_changes_take_room(struct arena *arena)
{
    struct recent *recent = small_recent(arena);
    put(arena, recent, "bob", "uid=b 1 b@x", 1);
    for (int64_t turn = 0; turn < 100; turn++) {
        put(arena, recent, "ann", "uid=a 1 a@x cn=g", turn);
    }
    expect_text("unchanged", recalled(arena, recent, "bob"), "uid=b 1 b@x at 1");
    for (int turn = 100; turn < 200; turn++) {
        put(arena, recent, "ann", text_format(arena, "uid=a %d a@x", turn), turn);
    }
    expect_text("changed", recalled(arena, recent, "bob"), NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_later_reading_counts_whatever_has_changed),
        TEST(only_changes_take_room),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
