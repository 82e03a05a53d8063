name: test

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 40
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - if: runner.os == 'Linux'
        run: sudo apt-get update && sudo apt-get install -y ffmpeg sox
      - if: runner.os == 'macOS'
        run: brew install ffmpeg sox make && echo "$(brew --prefix make)/libexec/gnubin" >> "$GITHUB_PATH"
      - if: runner.os == 'Windows'
        run: choco install -y ffmpeg make
      - run: python -m pip install --editable '.[test]'
      - run: make test VENV= PYTHON=python
        env:
          PYTHONUTF8: "1"

  wheel:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.15"
      - run: sudo apt-get update && sudo apt-get install -y ffmpeg
      - run: .ci/wheel python

  lint:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make lint lint-page
