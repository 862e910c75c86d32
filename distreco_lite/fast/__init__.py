"""Only speed. Without this folder, or without numba, every result is the same.

``running.py`` enters it through ``batches`` and ``look_ahead``. Each module says what plain
computation it equals, and uses only those below it in this list.

- ``batches``: the paper's policies, for several experiments and all sample sizes together.
- ``look_ahead``: a trial that values an inline policy's coming rounds in one table.
- ``elimination``: sequential elimination at all sample sizes, from one table of values.
- ``headcount``: bounds that spare most of that table for the headcount ratio.
- ``tables``: the values of many candidates at many points of some experiments.
- ``statistics``: the statistics of mixtures, updated with each outcome.
- ``kernels``, ``running_kernels``: the loops that numba compiles, by way of ``compiling``.

Throughout, b numbers the experiments, s the sample sizes, t the points of a table (such as rounds),
c the candidates, i the treatments and m their outcomes.
"""
