/* SIR by igraph 0.10 or later, for compiled_peers.py. igraph aborts on any error. */

#include <igraph.h>
#include <stdint.h>
#include <time.h>

/* Run from one first case until an outbreak reaches more than the share `major` of people.
 * `result` gets that outbreak's CPU seconds, attack rate and peak. */
void outbreak(const int64_t *ends, int64_t count, int64_t people, double rate, double recovery,
              double major, int64_t seed, double *result) {
    igraph_t graph;
    igraph_vector_int_t edges;
    igraph_vector_ptr_t runs;

    igraph_vector_int_init(&edges, count);
    for (int64_t i = 0; i < count; i++) VECTOR(edges)[i] = ends[i];
    igraph_create(&graph, &edges, people, IGRAPH_UNDIRECTED);
    igraph_vector_int_destroy(&edges);
    /* igraph_sir checks this too, and then finds the answer cached: checking is part of building. */
    igraph_bool_t simple;
#if IGRAPH_VERSION_MAJOR >= 1
    igraph_is_simple(&graph, &simple, IGRAPH_UNDIRECTED);
#else
    igraph_is_simple(&graph, &simple);
#endif
    igraph_rng_seed(igraph_rng_default(), seed);
    igraph_vector_ptr_init(&runs, 0);
    do {
        clock_t start = clock();
        igraph_sir(&graph, rate, recovery, 1, &runs);
        result[0] = (double)(clock() - start) / CLOCKS_PER_SEC;
        igraph_sir_t *run = VECTOR(runs)[0];
        result[1] = (double)igraph_vector_int_tail(&run->no_r) / people;
        result[2] = (double)igraph_vector_int_max(&run->no_i) / people;
        igraph_sir_destroy(run);
        igraph_free(run);
    } while (result[1] <= major);
    igraph_vector_ptr_destroy(&runs);
    igraph_destroy(&graph);
}
