site_name: wordbench
site_description: Evaluate isolated-word speech recognisers, speaker by speaker
strict: true
# Plain file names let the built site be opened from a disk.
use_directory_urls: false

theme:
  name: mkdocs
  highlightjs: false

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start:
      - Overview: index.md
      - Tutorial: tutorial.md
      - Glossary: glossary.md
  - Guides:
      - corpora.md
      - archives.md
      - experiments.md
      - keywords.md
      - lexicons.md
      - results.md
      - statistics.md
      - models.md
      - plugins.md
      - recognizer.md
      - features.md
      - cluster.md
      - reproductions.md
  - Methods:
      - dtw: methods/dtw.md
      - best: methods/best.md
      - Pretrained models: methods/pretrained.md
      - Fusion: methods/fusion.md
      - etp: methods/etp.md
      - phoneme-dp: methods/phoneme-dp.md
      - coarse: methods/coarse.md
      - fuzzy: methods/fuzzy.md
      - syllable: methods/syllable.md
  - Reference:
      - commands.md
      - api.md
      - matching.md
      - store.md
      - benchmarks.md
      - architecture.md
