/* The limits that Linux's control groups, version 1 or 2, put on this process: the least over its
 * own group and every ancestor that is mounted. Infinite where there is none.
 *
 * `root` is put before every path: "" for the running system.
 */
#ifndef PS_CGROUP_H
#define PS_CGROUP_H

/* Bytes left: the limit, less what all the group's processes use and the kernel cannot reclaim. */
double ps_cgroup_memory(const char *root);

/* CPU time over wall time; positive. */
double ps_cgroup_cores(const char *root);

#endif
