"""Importing this module loads Numba's compiler, which the first kernel would otherwise wait for.

The process that local workers are forked from imports it, so that they need not each do so.
"""

import gc

from numba.core.registry import cpu_target

cpu_target.target_context.refresh()
# Collections in the workers then skip all that was imported, and leave its pages shared.
gc.freeze()
