"""``dtw``: whole-word templates, made by modified K-means and matched by dynamic time warping."""
