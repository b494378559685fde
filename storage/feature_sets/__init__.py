"""A corpus's features as one Zarr data set. docs/features.md gives the format."""
