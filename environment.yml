# conda env create -f environment.yml && conda activate patnb
name: patnb
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.14
  - pip
  # pyproject.toml lists the dependencies, once.
  - pip:
      - --editable .[lessons,bench]
