#include "ldap/groups.h"

#include "base/dn.h"
#include "base/unicode.h"
#include "ldap/cache.h"
#include "ldap/filter.h"
#include "ldap/group_source.h"
#include "ldap/profile.h"
#include "ldap/search.h"

/* In the cache, an ignored group has this in place of its parents. It is no DN. */
#define IGNORED_MARK "ignored"

struct walk {
    struct visit *visit;
    const struct group_source *source;
    struct person *person;
    struct table visited;
    group_node_list next_level;
};

group_node_list group_batch(const group_node_list *nodes, size_t number)
{
    const size_t start = number * GROUPS_PER_REQUEST;
    if (start >= nodes->count) {
        return (group_node_list){0};
    }
    const size_t left = nodes->count - start;
    const size_t count = left < GROUPS_PER_REQUEST ? left : GROUPS_PER_REQUEST;
    return (group_node_list){nodes->items + start, count, count};
}

bool groups_search_parents(struct visit *visit, const group_node_list *nodes,
                           const char *(*filter_for_member)(struct arena *, const char *dn))
{
    const text_list *bases = &visit->profile->walk_bases;
    search_list searches = {0};
    for (size_t i = 0; i < nodes->count; i++) {
        const char *filter = filter_for_member(visit->arena, nodes->items[i]->group.dn);
        search_add_subtrees(visit->arena, &searches, bases, (struct search){.filter = filter});
    }
    if (!search_run_all(visit, &searches)) {
        return false;
    }
    for (size_t i = 0; i < searches.count; i++) {
        text_list *parents = &nodes->items[i / bases->count]->parents;
        for (size_t j = 0; j < searches.items[i].entries.count; j++) {
            LIST_ADD(visit->arena, parents, searches.items[i].entries.items[j].dn);
        }
    }
    return true;
}

/* Most people share most of their groups, and parsing those is the larger part of a walk. */
bool group_parse(struct visit *visit, const char *text, struct group *group)
{
    text_list parts = {0};
    struct dn dn;
    if (cache_get(visit->parsed_dns, visit->parsed_dns_generation, text, visit->arena, &parts)) {
        dn = (struct dn){parts.items[0], .value = parts.count > 1 ? parts.items[1] : NULL};
    } else if (dn_parse(visit->arena, text, &dn)) {
        const size_t count = dn.value != NULL ? 2 : 1;
        cache_put(visit->parsed_dns, visit->parsed_dns_generation, text,
                  &(text_list){(const char *[]){dn.key, dn.value}, count, count});
    } else {
        return false;
    }
    *group = (struct group){text, dn.key, .name = dn.value};
    return true;
}

static bool reach(struct walk *walk, text_list dns, const char *via, bool is_primary)
{
    struct arena *arena = walk->visit->arena;
    /* Sorted, so that the chain that explains a membership is the same from every server. */
    text_list_sort(&dns);
    for (size_t i = 0; i < dns.count; i++) {
        struct group group;
        if (!group_parse(walk->visit, dns.items[i], &group)) {
            return error_set(&walk->visit->error, "the group \"%s\" has no valid DN", dns.items[i]);
        }
        if (table_add(arena, &walk->visited, group.key)) {
            struct group_node *node = ARENA_NEW(arena, struct group_node);
            node->group = (struct group){group.dn, group.key, group.name, via, is_primary};
            LIST_ADD(arena, &walk->next_level, node);
        }
    }
    return true;
}

static bool fill_in(struct walk *walk, const group_node_list *level)
{
    struct visit *visit = walk->visit;
    group_node_list unknown = {0};
    for (size_t i = 0; i < level->count; i++) {
        struct group_node *node = level->items[i];
        if (cache_get(visit->cache, visit->cache_generation, node->group.key, visit->arena,
                      &node->parents)) {
            node->is_ignored = text_equal(text_list_first(&node->parents), IGNORED_MARK);
        } else {
            LIST_ADD(visit->arena, &unknown, node);
        }
    }
    if (unknown.count > 0 && !walk->source->read_nodes(visit, &unknown)) {
        return false;
    }
    for (size_t i = 0; i < unknown.count; i++) {
        const struct group_node *node = unknown.items[i];
        const text_list mark = {(const char *[]){IGNORED_MARK}, 1, 1};
        cache_put(visit->cache, visit->cache_generation, node->group.key,
                  node->is_ignored ? &mark : &node->parents);
    }
    return true;
}

static bool climb(struct walk *walk)
{
    struct visit *visit = walk->visit;
    while (walk->next_level.count > 0) {
        const group_node_list level = walk->next_level;
        walk->next_level = (group_node_list){0};
        if (!fill_in(walk, &level)) {
            return false;
        }
        for (size_t i = 0; i < level.count; i++) {
            const struct group_node *node = level.items[i];
            if (node->is_ignored) {
                continue;
            }
            if (dn_is_under_any(node->group.key, &visit->profile->group_base_keys)) {
                LIST_ADD(visit->arena, &walk->person->groups, node->group);
            }
            if (visit->settings->nested_groups &&
                !reach(walk, node->parents, node->group.dn, false)) {
                return false;
            }
        }
    }
    return true;
}

bool groups_read(struct visit *visit, const struct entry *entry, struct person *person)
{
    const bool is_active_directory = visit->profile->kind == DIRECTORY_ACTIVE_DIRECTORY;
    const struct group_source *other =
        visit->group_index != NULL ? &indexed_groups : &searched_groups;
    struct walk walk = {visit, is_active_directory ? &active_directory_groups : other, person,
                        .visited = {0}};
    struct direct_groups direct = {0};
    text_list further = {0};
    person->groups.count = 0;
    const bool complete = walk.source->read_direct(visit, entry, &direct) &&
                          reach(&walk, direct.dns, NULL, false) &&
                          reach(&walk, direct.primary_dns, NULL, true) && climb(&walk) &&
                          (walk.source->read_further == NULL || direct.leaves_nothing_further ||
                           walk.source->read_further(visit, entry, &walk.visited, &further)) &&
                          reach(&walk, further, NULL, false) && climb(&walk);
    person_sort_groups(person);
    return complete;
}

/* A group's name is the first component of its DN, whichever attribute that is. */
static const char *filter_for_named(struct arena *arena, const struct named_group *named)
{
    struct dn dn;
    if (named->is_dn && dn_parse(arena, named->text, &dn) && dn.value != NULL) {
        return filter_equal(arena, dn.attribute, dn.value);
    }
    return filter_equal(arena, "cn", named->text);
}

static void count_match(struct arena *arena, struct table *matches, const char *named_key,
                        const char *group_key)
{
    struct group_match *match = table_get(matches, named_key);
    if (match == NULL) {
        match = ARENA_NEW(arena, struct group_match);
        match->key = group_key;
        table_put(arena, matches, named_key, match);
    }
    match->count++;
}

static bool search_named(struct visit *visit, text_list *dns)
{
    struct arena *arena = visit->arena;
    const named_group_list *named = &visit->settings->named_groups;
    search_list searches = {0};
    text_list filters = {0};
    for (size_t i = 0; i < named->count; i++) {
        LIST_ADD(arena, &filters, filter_for_named(arena, &named->items[i]));
        if (filters.count == GROUPS_PER_REQUEST || i + 1 == named->count) {
            const char *filter =
                filter_both(arena, filter_any(arena, &filters), visit->profile->group_filter);
            search_add_subtrees(arena, &searches, &visit->profile->group_bases,
                                (struct search){.filter = filter});
            filters.count = 0;
        }
    }
    if (!search_run_all(visit, &searches)) {
        return false;
    }
    const entry_list entries = search_entries(arena, &searches);
    for (size_t i = 0; i < entries.count; i++) {
        LIST_ADD(arena, dns, entries.items[i].dn);
    }
    return true;
}

bool groups_match_named(struct visit *visit, struct table *matches)
{
    static const char cache_key[] = "named groups";
    text_list dns = {0};
    *matches = (struct table){0};
    if (visit->settings->named_groups.count > 0 &&
        !cache_get(visit->cache, visit->cache_generation, cache_key, visit->arena, &dns)) {
        if (!search_named(visit, &dns)) {
            return false;
        }
        cache_put(visit->cache, visit->cache_generation, cache_key, &dns);
    }
    for (size_t i = 0; i < dns.count; i++) {
        struct dn dn;
        if (!dn_parse(visit->arena, dns.items[i], &dn)) {
            continue;
        }
        count_match(visit->arena, matches, dn.key, dn.key);
        /* A name that reads as a DN is never looked up by name, and must not pass for that DN. */
        if (dn.value != NULL && dn_key(visit->arena, dn.value) == NULL) {
            count_match(visit->arena, matches, unicode_fold(visit->arena, dn.value), dn.key);
        }
    }
    return true;
}
