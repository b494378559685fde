"""The errors, message pieces and versions that every part of the pipeline uses."""
