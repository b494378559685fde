"""ZIP, tar and Parquet files as folders, so that every layout can be read inside one."""

from .archive import Archive, DamagedMember, kept_in, open_archive
from .kinds import kind_of, refuse_foreign

__all__ = ["Archive", "DamagedMember", "kept_in", "kind_of", "open_archive", "refuse_foreign"]
