/* The common part of OpenMP's run-time interface. None of it has a model. */
#ifndef __TRIAGE_OMP_H
#define __TRIAGE_OMP_H
#ifdef __cplusplus
extern "C" {
#endif

typedef struct { void *opaque; } omp_lock_t;
typedef struct { void *opaque[2]; } omp_nest_lock_t;

int omp_get_thread_num(void), omp_get_num_threads(void), omp_get_max_threads(void), omp_get_num_procs(void);
int omp_get_thread_limit(void), omp_get_level(void), omp_get_dynamic(void), omp_get_nested(void), omp_in_parallel(void);
void omp_set_num_threads(int), omp_set_dynamic(int), omp_set_nested(int), omp_set_max_active_levels(int);
double omp_get_wtime(void), omp_get_wtick(void);
void omp_init_lock(omp_lock_t *), omp_destroy_lock(omp_lock_t *);
void omp_set_lock(omp_lock_t *), omp_unset_lock(omp_lock_t *);
void omp_init_nest_lock(omp_nest_lock_t *), omp_destroy_nest_lock(omp_nest_lock_t *);
void omp_set_nest_lock(omp_nest_lock_t *), omp_unset_nest_lock(omp_nest_lock_t *);
int omp_test_lock(omp_lock_t *), omp_test_nest_lock(omp_nest_lock_t *);

#ifdef __cplusplus
}
#endif
#endif
