from .archive import DamagedMember as DamagedMember
from .archive import kept_in as kept_in
from .archive import open_archive as open_archive
from .kinds import kind_of as kind_of
from .kinds import refuse_foreign as refuse_foreign
from .parquet import read_columns as read_columns
