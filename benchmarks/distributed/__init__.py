"""One problem on MPI ranks: speed, memory, messages, and a model of many ranks."""
