"""The stated limits. Each lies well above real use, and is checked before the costly work."""

MAX_CLIP_S = 120.0
"""The longest word or training sentence."""
MAX_NOISE_S = 3600.0
"""The longest file that is held in memory whole, such as a noise recording."""
MAX_RECORDING_S = 24 * 3600.0
"""The longest recording that clips are cut from."""
MIN_RATE_HZ = 4_000
MAX_RATE_HZ = 384_000
MAX_SAMPLES = 200_000_000
"""The most samples in one clip or noise file, over all its channels."""
MAX_FEATURE_FRAMES = 24_000
"""The most frames in one file of precomputed features: the longest clip at a 5 ms shift."""
MAX_FEATURE_DIMS = 8_192
MAX_TEXT_BYTES = 1 << 30
"""The largest manifest, word list or lexicon, after decompression."""
MAX_UNPACKED_BYTES = 500 * 10**9
"""The most that one archive or Parquet file may unpack to."""
MAX_UNPACKED_RATIO = 100
"""Nor may it unpack to more than this many times its size; speech packs to about a half."""
ALWAYS_UNPACKED_BYTES = 256 * 10**6
"""Up to this size, the ratio does not count."""
MAX_MEMBERS = 5_000_000
"""The most files in one archive, or rows in one Parquet file."""
MAX_VOCABULARY = 500_000
"""The most different words in a word list."""
MAX_SWEEP = 1_000
"""The most systems in one run, once every sweep is multiplied out."""
