"""Abstract interpretation of the whole program (Cousot and Cousot, 1977), with no SMT solver. It only refutes.

Start at `range_analysis`, the decider, which runs `interpreter` at each level of `precision`. Calls are inlined.

| Looking for | Module | Name |
|---|---|---|
| Iteration order | `wto` | `weak_topological_order` |
| Fixpoint, unrolling, narrowing | `fixpoint_iterator` | `FixpointIterator` |
| Join | `join`, over `pairwise`, `numeric_join` and `relational_join` | `join` |
| Widening | `threshold_widening` | `Widening` |
| Inclusion test | `inclusion` | `includes` |
| Trace partitioning | `partitioning` | `limit_partitions` |
| Abstract state | `abstract_state` | `AbstractState`; bottom is the exception `Infeasible` |
| Numeric domain | `numeric_domain`, over `constraints`, `simplex` and `linear_forms` | `NumericState` |
| Pointers, strided intervals | `abstract_values` | `Pointer`, `ValueSet` |
| Memory domain | `objects`, over `abstract_bytes` and `byte_sets`; `string_ends` | `AbstractObject` |
| Summary objects | `summary_objects`, `garbage_collection` | `summarise_new_objects` |
| Transfer functions | `instruction_transfer` and the other `*_transfer`; `prepared_functions` | `InstructionTransfer` |
| Invariants, for the user | `observations` | `Observations` |
"""
