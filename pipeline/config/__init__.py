"""From options and recipes to validated systems. Nothing here reads audio or uses Dask."""
