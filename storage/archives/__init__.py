"""ZIP, tar and Parquet files as folders, so that every layout can be read inside one.

The names are imported on first use, so that listing a plain folder needs no NumPy.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
