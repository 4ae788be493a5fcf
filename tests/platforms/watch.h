/* The linker sends the core's calls of malloc, calloc, free and ps_start_threads through here. */
#ifndef WATCH_H
#define WATCH_H

/* Of those allocated since start_watching_memory. */
void start_watching_memory(void);
int blocks_not_freed(void);

int threads_started(void); /* so far */

#endif
