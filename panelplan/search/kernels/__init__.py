"""The inner loops of annealing, compiled by numba. They allocate nothing and release the interpreter's lock."""
