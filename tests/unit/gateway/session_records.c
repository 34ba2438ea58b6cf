/* The store's contract for sessions, and for the notices that their end leaves. */
#include "gateway/store/notices.h"
#include "gateway/store/sessions.h"
#include "tests/unit/gateway/contract.h"

static struct session open_session(struct sql *sql, const char *sid, const char *entry_id)
{
    const struct proof proof = {"main", entry_id, "7", "pwd otp", 900, .dn = "cn=Zoë"};
    const struct session session = {sid, hash_of(sid), proof, "Zoë", "::1", EXPIRES_MS};
    sessions_add(sql, &session);
    return session;
}

static bool is_open(struct sql *sql, const char *sid)
{
    return sessions_find(sql, sid, ISSUED_MS, &(struct session){0});
}

static struct token enter_app(struct sql *sql, const struct session *session, const char *app)
{
    struct grant grant = grant_of("ann", "main", session->proof.entry_id);
    grant.client_id = app;
    grant.sid = grant.session = session->sid;
    assert_true(sessions_add_app(sql, &grant, ISSUED_MS));
    grants_add(sql, &grant);
    return add_token(sql, &grant);
}

static void a_session_comes_back_whole_until_it_expires(struct arena *arena)
{
    struct sql *sql = empty_store(arena);
    const struct session added = open_session(sql, "s1", "ann");
    struct session found;
    assert_false(sessions_find(sql, "s1", EXPIRES_MS, &found));
    assert_false(sessions_find(sql, "S1", ISSUED_MS, &found));
    assert_true(sessions_find(sql, "s1", EXPIRES_MS - 1, &found));
    assert_true(crypto_equal(&found.hash, &added.hash));
    assert_string_equal(text_format(arena, "%s|%s|%s|%s|%s", found.person, found.address,
                                    found.proof.entry_id, found.proof.password_stamp,
                                    found.proof.methods),
                        "Zoë|::1|ann|7|pwd otp");
    assert_string_equal(found.proof.dn, "cn=Zoë");
}

static void a_logout_ends_its_own_tokens_and_leaves_a_notice_for_each_app(struct arena *arena)
{
    struct sql *sql = empty_store(arena);
    const struct session session = open_session(sql, "s1", "ann");
    const struct session other = open_session(sql, "s2", "ann");
    const struct token ended = enter_app(sql, &session, "wiki");
    const struct token offline = enter_app(sql, &session, "mail");
    const struct token elsewhere = enter_app(sql, &other, "chat");
    enter_app(sql, &session, "wiki");
    grants_leave_session(sql, &offline.key.grant);
    sessions_end(sql, "s1", 2000);

    assert_false(is_open(sql, "s1") || is_found(sql, &ended, ISSUED_MS));
    assert_true(is_open(sql, "s2") && is_found(sql, &elsewhere, ISSUED_MS));
    assert_true(is_found(sql, &offline, ISSUED_MS));
    assert_false(sessions_add_app(sql, &(struct grant){.session = "s1"}, ISSUED_MS));
    assert_int_equal(notices_due(sql, 1999).count, 0);
    assert_int_equal(notices_due(sql, 2000).count, 2);
}

static void an_heir_takes_over_apps_and_tokens(struct arena *arena)
{
    struct sql *sql = empty_store(arena);
    const struct session old = open_session(sql, "old", "ann");
    const struct session heir = open_session(sql, "heir", "ann");
    const struct token token = enter_app(sql, &old, "wiki");
    sessions_hand_over(sql, "old", &heir);
    assert_false(is_open(sql, "old"));
    assert_true(is_found(sql, &token, ISSUED_MS));
    assert_string_equal(sessions_current(sql, "old"), "heir");
    assert_string_equal(sessions_current(sql, "unknown"), "unknown");

    sessions_end(sql, "heir", 2000);
    const notice_list due = notices_due(sql, 2000);
    assert_false(is_found(sql, &token, ISSUED_MS));
    assert_int_equal(due.count, 1);
    assert_string_equal(due.items[0].sid, "old");
}

static void a_notice_is_claimed_once_for_each_attempt(struct arena *arena)
{
    struct sql *sql = empty_store(arena);
    const struct session session = open_session(sql, "s1", "ann");
    enter_app(sql, &session, "wiki");
    sessions_end(sql, "s1", 2000);
    const struct notice notice = {"s1", "wiki", "ann", 0};
    assert_true(notices_claim(sql, &notice, 3000));
    assert_false(notices_claim(sql, &notice, 3000));
    assert_int_equal(notices_due(sql, 2999).count, 0);

    notices_postpone(sql, &notice, 2500);
    const notice_list again = notices_due(sql, 2500);
    assert_int_equal(again.count, 1);
    assert_int_equal(again.items[0].attempts, 1);
    assert_string_equal(again.items[0].subject, "ann");
    notices_remove(sql, &notice);
    assert_int_equal(notices_due(sql, KEPT_MS).count, 0);
}

static void an_app_is_offered_one_notice_at_a_time(struct arena *arena)
{
    static const char *const sids[] = {"a", "B"};
    struct sql *sql = empty_store(arena);
    for (size_t i = 0; i < COUNT_OF(sids); i++) {
        const struct session session = open_session(sql, sids[i], "ann");
        enter_app(sql, &session, "wiki");
        sessions_end(sql, sids[i], 2000);
    }
    const notice_list due = notices_due(sql, 2000);
    assert_int_equal(due.count, 1);
    assert_string_equal(due.items[0].sid, "B");
}

static void a_persons_holdings_are_listed_and_ended(struct arena *arena)
{
    struct sql *sql = empty_store(arena);
    const struct session anns = open_session(sql, "s1", "ann");
    const struct session bobs = open_session(sql, "s2", "bob");
    const struct token offline = enter_app(sql, &anns, "wiki");
    const struct token spent = enter_app(sql, &anns, "mail");
    const struct token other = enter_app(sql, &bobs, "wiki");
    grants_leave_session(sql, &offline.key.grant);
    tokens_spend(sql, &spent.key, ISSUED_MS, 0);

    struct holdings held = {.entry_id = "ann", .now_ms = ISSUED_MS};
    holdings_read(sql, &held);
    assert_int_equal(held.sessions.count, 1);
    assert_int_equal(held.grants.count, 1);
    holdings_end(sql, &held);
    assert_false(is_open(sql, "s1") || is_found(sql, &offline, ISSUED_MS));
    assert_true(is_open(sql, "s2") && is_found(sql, &other, ISSUED_MS));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_session_comes_back_whole_until_it_expires),
        TEST(a_logout_ends_its_own_tokens_and_leaves_a_notice_for_each_app),
        TEST(an_heir_takes_over_apps_and_tokens),
        TEST(a_notice_is_claimed_once_for_each_attempt),
        TEST(an_app_is_offered_one_notice_at_a_time),
        TEST(a_persons_holdings_are_listed_and_ended),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
