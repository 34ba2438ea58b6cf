#include "ldap/recent.h"

#include "base/encoding.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

enum { SLOT_BYTES = 96 /* of a table, with the room that it has outgrown */ };

/* Only a person's `began_ms` changes once it is there, so the rest is read without the lock. */
struct shelf {
    struct arena *arena;
    atomic_size_t holders;
    uint64_t generation;
    size_t bytes;
    struct table people;
    struct table groups;
    const struct table *group_matches;
};

struct kept_person {
    int64_t began_ms;
    const char *dn;
    const char *directory;
    enum directory_kind kind;
    struct account account;
    /* For each attribute its name, its values and an empty text; then another empty text. */
    struct bytes attributes;
    size_t group_count;
    const struct group *groups[];
};

struct recent {
    pthread_mutex_t lock;
    size_t max_bytes;
    struct shelf *shelf;
};

struct recent *recent_new(size_t max_bytes)
{
    struct recent *recent = must_exist(calloc(1, sizeof *recent));
    recent->max_bytes = max_bytes;
    pthread_mutex_init(&recent->lock, NULL);
    return recent;
}

static void release_shelf(void *object)
{
    struct shelf *shelf = object;
    if (shelf != NULL && --shelf->holders == 0) {
        arena_free(shelf->arena);
    }
}

void recent_free(struct recent *recent)
{
    if (recent != NULL) {
        release_shelf(recent->shelf);
        pthread_mutex_destroy(&recent->lock);
        free(recent);
    }
}

static const char *keep_text(struct shelf *shelf, const char *text)
{
    shelf->bytes += text != NULL ? strlen(text) + 1 : 0;
    return text != NULL ? text_copy(shelf->arena, text) : NULL;
}

static bool is_same_way_in(const struct group *left, const struct group *right)
{
    return left->is_primary == right->is_primary &&
           (left->via == right->via || text_equal(left->via, right->via));
}

static const struct group *keep_group(struct shelf *shelf, const struct group *group)
{
    struct group *known = table_get(&shelf->groups, group->dn);
    if (known != NULL && is_same_way_in(known, group)) {
        return known;
    }
    struct group *kept = ARENA_NEW(shelf->arena, struct group);
    *kept = known != NULL
                ? *known
                : (struct group){keep_text(shelf, group->dn), keep_text(shelf, group->key),
                                 .name = keep_text(shelf, group->name)};
    kept->via = keep_text(shelf, group->via);
    kept->is_primary = group->is_primary;
    table_put(shelf->arena, &shelf->groups, kept->dn, kept);
    shelf->bytes += sizeof *kept + SLOT_BYTES;
    return kept;
}

/* They are the same for everyone in a generation. */
static void keep_group_matches(struct shelf *shelf, const struct table *matches)
{
    struct table *kept = ARENA_NEW(shelf->arena, struct table);
    const char *key = NULL;
    const struct group_match *match = NULL;
    for (size_t at = 0; (match = table_next(matches, &at, &key)) != NULL;) {
        struct group_match *copy = ARENA_NEW(shelf->arena, struct group_match);
        *copy = (struct group_match){match->count, keep_text(shelf, match->key)};
        table_put(shelf->arena, kept, keep_text(shelf, key), copy);
    }
    shelf->group_matches = kept;
}

static struct buffer pack_attributes(struct arena *arena, const struct person *person)
{
    struct buffer packed = {.arena = arena};
    const char *name = NULL;
    const text_list *values = NULL;
    for (size_t at = 0; (values = table_next(&person->attributes, &at, &name)) != NULL;) {
        buffer_add(&packed, name, strlen(name) + 1);
        for (size_t i = 0; i < values->count; i++) {
            buffer_add(&packed, values->items[i], strlen(values->items[i]) + 1);
        }
        buffer_add_char(&packed, '\0');
    }
    return packed;
}

static void keep_person(struct shelf *shelf, const struct reading *reading,
                        struct buffer attributes)
{
    const struct person *person = &reading->person;
    const size_t size = sizeof(struct kept_person) + person->groups.count * sizeof(struct group *);
    struct kept_person *kept = arena_alloc(shelf->arena, 1, size);
    *kept = (struct kept_person){
        reading->began_ms,
        keep_text(shelf, person->dn),
        person->directory,
        person->kind,
        reading->account,
        {arena_copy(shelf->arena, attributes.data, attributes.size), attributes.size},
        person->groups.count};
    kept->account.password_stamp = keep_text(shelf, reading->account.password_stamp);
    for (size_t i = 0; i < person->groups.count; i++) {
        kept->groups[i] = keep_group(shelf, &person->groups.items[i]);
    }
    if (shelf->group_matches == NULL) {
        keep_group_matches(shelf, &person->group_matches);
    }
    table_put(shelf->arena, &shelf->people, keep_text(shelf, person->entry_id), kept);
    shelf->bytes += size + attributes.size + SLOT_BYTES;
}

static bool is_unchanged(const struct kept_person *kept, const struct reading *reading,
                         struct buffer attributes)
{
    const struct person *person = &reading->person;
    bool is_same = text_equal(kept->dn, person->dn) &&
                   kept->account.state == reading->account.state &&
                   kept->account.password_set_ms == reading->account.password_set_ms &&
                   text_equal(kept->account.password_stamp, reading->account.password_stamp) &&
                   kept->attributes.size == attributes.size &&
                   memcmp(kept->attributes.data, buffer_text(&attributes), attributes.size) == 0 &&
                   kept->group_count == person->groups.count;
    for (size_t i = 0; is_same && i < kept->group_count; i++) {
        is_same = text_equal(kept->groups[i]->dn, person->groups.items[i].dn) &&
                  is_same_way_in(kept->groups[i], &person->groups.items[i]);
    }
    return is_same;
}

void recent_put(struct recent *recent, const struct reading *reading)
{
    if (recent == NULL) {
        return;
    }
    struct arena *scratch = arena_new();
    const struct buffer attributes = pack_attributes(scratch, &reading->person);
    struct shelf *outdated = NULL;
    pthread_mutex_lock(&recent->lock);
    struct shelf *shelf = recent->shelf;
    if (shelf == NULL || shelf->generation < reading->generation ||
        (shelf->generation == reading->generation && shelf->bytes >= recent->max_bytes)) {
        struct arena *arena = arena_new();
        outdated = shelf;
        shelf = recent->shelf = ARENA_NEW(arena, struct shelf);
        *shelf = (struct shelf){arena, 1, .generation = reading->generation};
    }
    struct kept_person *before = table_get(&shelf->people, reading->person.entry_id);
    if (shelf->generation == reading->generation &&
        (before == NULL || before->began_ms <= reading->began_ms)) {
        if (before != NULL && is_unchanged(before, reading, attributes)) {
            before->began_ms = reading->began_ms;
        } else {
            keep_person(shelf, reading, attributes);
        }
    }
    pthread_mutex_unlock(&recent->lock);
    release_shelf(outdated);
    arena_free(scratch);
}

void recent_forget(struct recent *recent, const char *entry_id)
{
    if (recent == NULL) {
        return;
    }
    pthread_mutex_lock(&recent->lock);
    struct shelf *shelf = recent->shelf;
    if (shelf != NULL && table_get(&shelf->people, entry_id) != NULL) {
        table_put(shelf->arena, &shelf->people, keep_text(shelf, entry_id), NULL);
    }
    pthread_mutex_unlock(&recent->lock);
}

static void unpack(struct arena *arena, const struct kept_person *kept, struct person *person)
{
    for (const char *at = kept->attributes.data; *at != '\0'; at++) {
        text_list *values = ARENA_NEW(arena, text_list);
        table_put(arena, &person->attributes, at, values);
        for (at += strlen(at) + 1; *at != '\0'; at += strlen(at) + 1) {
            LIST_ADD(arena, values, at);
        }
    }
    person->groups.count = person->groups.capacity = kept->group_count;
    person->groups.items = arena_alloc(arena, kept->group_count, sizeof(struct group));
    for (size_t i = 0; i < kept->group_count; i++) {
        person->groups.items[i] = *kept->groups[i];
    }
}

bool recent_get(struct recent *recent, const char *entry_id, struct arena *arena,
                struct reading *reading)
{
    if (recent == NULL) {
        return false;
    }
    pthread_mutex_lock(&recent->lock);
    struct shelf *shelf = recent->shelf;
    const struct kept_person *kept = shelf != NULL && shelf->generation == reading->generation
                                         ? table_get(&shelf->people, entry_id)
                                         : NULL;
    if (kept != NULL) {
        shelf->holders++;
        reading->began_ms = kept->began_ms;
    }
    pthread_mutex_unlock(&recent->lock);
    if (kept == NULL) {
        return false;
    }
    arena_defer(arena, release_shelf, shelf);
    reading->account = kept->account;
    reading->person = (struct person){kept->dn, kept->directory, entry_id, kept->kind,
                                      .group_matches = *shelf->group_matches};
    unpack(arena, kept, &reading->person);
    return true;
}
