"""Independent pieces of work, run in this process, in others, or on a Dask cluster.

IPOPT and MUMPS are not safe in threads, and solvers cannot be pickled. So each piece travels to a
process as plain data, and builds what it needs there.
"""

from colloc.batches.executor import Executor

__all__ = ["Executor"]
