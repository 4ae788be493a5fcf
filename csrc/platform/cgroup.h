/* The limits that Linux's control groups, version 1 or 2, put on this process: the least over its
 * own group and every ancestor that is mounted. Infinite where there is none.
 *
 * `root` is put before every path: "" for the running system.
 */
#ifndef PS_CGROUP_H
#define PS_CGROUP_H

double ps_cgroup_memory(const char *root); /* bytes */
double ps_cgroup_cores(const char *root);  /* CPU time over wall time; positive */

#endif
