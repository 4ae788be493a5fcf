/* The formats are those of the manual pages cgroups(7) and proc(5). */
#include "platform/cgroup.h"

#include <fcntl.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { LONGEST_PATH = 4096 };

typedef struct {
    const char *root, *controller;
    int version;               /* of the hierarchy that has the controller; 0 until found */
    char name[LONGEST_PATH];   /* within that hierarchy */
    char folder[LONGEST_PATH]; /* where it is mounted */
    size_t mount_length;       /* of the folder of the highest ancestor in sight */
} cgroup;

static bool join(char path[LONGEST_PATH], const char *first, const char *second,
                 const char *third) {
    int length = snprintf(path, LONGEST_PATH, "%s%s%s", first, second, third);
    return length >= 0 && length < LONGEST_PATH;
}

/* Whether a list with commas has this item. */
static bool lists(const char *list, const char *item) {
    size_t length = strlen(item);
    for (const char *at = list; (at = strstr(at, item)); at += length)
        if ((at == list || at[-1] == ',') && (at[length] == ',' || !at[length]))
            return true;
    return false;
}

/* Shows the lines of a file to `take`, until that answers true. */
static bool search_lines(cgroup *group, const char *name, bool (*take)(cgroup *, char *line)) {
    char path[LONGEST_PATH], *line = NULL;
    FILE *file = join(path, group->root, "/proc/self/", name) ? fopen(path, "re") : NULL;
    if (!file)
        return false;
    bool found = false;
    for (size_t room = 0; !found && getline(&line, &room, file) > 0;) {
        line[strcspn(line, "\n")] = '\0';
        found = take(group, line);
    }
    free(line);
    fclose(file);
    return found;
}

/* "number:controllers:name". Version 2 lists none, and has those that version 1 does not take. */
static bool take_membership(cgroup *group, char *line) {
    strsep(&line, ":");
    const char *controllers = strsep(&line, ":");
    if (!line || (*controllers && !lists(controllers, group->controller)))
        return false;
    group->version = !join(group->name, line, "", "") ? 0 : *controllers ? 1 : 2;
    return *controllers;
}

/* Spaces and backslashes are written in octal, as in \040. */
static char *unescaped(char *text) {
    char *to = text;
    for (const char *from = text; *from; to++) {
        bool octal = *from == '\\' && strspn(from + 1, "01234567") >= 3;
        *to = octal ? (char)((from[1] - '0') * 64 + (from[2] - '0') * 8 + from[3] - '0') : *from;
        from += octal ? 4 : 1;
    }
    *to = '\0';
    return text;
}

/* The rest of a name after an ancestor's, or NULL if that is none. A group outside the process's
 * namespace begins with "/..". */
static const char *below(const char *ancestor, const char *name) {
    size_t length = strcmp(ancestor, "/") ? strlen(ancestor) : 0;
    if (strncmp(name, ancestor, length))
        return NULL;
    const char *rest = name + length;
    bool outside = !strncmp(rest, "/..", 3) && (rest[3] == '/' || !rest[3]);
    if (outside || (*rest && *rest != '/'))
        return NULL;
    return strcmp(rest, "/") ? rest : "";
}

/* "id parent device top folder options ... - type source controllers", where `top` is the group
 * that the folder shows. */
static bool take_mount(cgroup *group, char *line) {
    char *tail = strstr(line, group->version == 1 ? " - cgroup " : " - cgroup2 ");
    if (!tail || (group->version == 1 && !lists(strrchr(tail, ' ') + 1, group->controller)))
        return false;
    *tail = '\0';
    for (int skipped = 0; skipped < 3; skipped++)
        strsep(&line, " ");
    char *top = strsep(&line, " "), *folder = strsep(&line, " ");
    const char *rest = folder ? below(unescaped(top), group->name) : NULL;
    if (!rest || !join(group->folder, group->root, unescaped(folder), rest))
        return false;
    group->mount_length = strlen(group->folder) - strlen(rest);
    return true;
}

/* The first two numbers of a file, and 0 for what is missing or a word such as "max". */
typedef struct {
    double first, second;
} numbers;

static numbers numbers_in(const cgroup *group, const char *name) {
    char path[LONGEST_PATH], text[64] = "", *rest;
    int file = join(path, group->folder, "/", name) ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    if (file < 0)
        return (numbers){0};
    if (read(file, text, sizeof text - 1) < 0)
        text[0] = '\0';
    close(file);
    double first = (double)strtoll(text, &rest, 10);
    return (numbers){first, (double)strtoll(rest, NULL, 10)};
}

/* Cached files, which the kernel drops before it kills. Shared memory is not among them. */
static double reclaimable(const cgroup *group) {
    char path[LONGEST_PATH], key[64];
    FILE *file = join(path, group->folder, "/", "memory.stat") ? fopen(path, "re") : NULL;
    if (!file)
        return 0;
    const char *keys = group->version == 1 ? "total_active_file,total_inactive_file"
                                           : "active_file,inactive_file,slab_reclaimable";
    double total = 0;
    for (unsigned long long bytes; fscanf(file, "%63s %llu", key, &bytes) == 2;)
        total += lists(keys, key) ? (double)bytes : 0;
    fclose(file);
    return total;
}

static double memory_left(const cgroup *group) {
    bool first = group->version == 1;
    double limit = numbers_in(group, first ? "memory.limit_in_bytes" : "memory.max").first;
    if (limit <= 0 || limit >= 0x1p62) /* version 1 has nearly 2^63 for none */
        return INFINITY;
    double used = numbers_in(group, first ? "memory.usage_in_bytes" : "memory.current").first;
    return fmax(limit - fmax(used - reclaimable(group), 0), 0);
}

static double cpu_limit(const cgroup *group) {
    numbers quota = numbers_in(group, group->version == 1 ? "cpu.cfs_quota_us" : "cpu.max");
    if (quota.first <= 0)
        return INFINITY;
    double period =
        group->version == 1 ? numbers_in(group, "cpu.cfs_period_us").first : quota.second;
    return period > 0 ? quota.first / period : INFINITY;
}

static double least_limit(const char *root, const char *controller,
                          double (*limit)(const cgroup *)) {
    cgroup group = {.root = root, .controller = controller};
    search_lines(&group, "cgroup", take_membership);
    if (!group.version || !search_lines(&group, "mountinfo", take_mount))
        return INFINITY;
    double least = limit(&group);
    for (char *slash; (slash = strrchr(group.folder + group.mount_length, '/'));) {
        *slash = '\0';
        least = fmin(least, limit(&group));
    }
    return least;
}

double ps_cgroup_memory(const char *root) {
    return least_limit(root, "memory", memory_left);
}

double ps_cgroup_cores(const char *root) {
    return least_limit(root, "cpu", cpu_limit);
}
