# `make help` lists the targets. Each one sets up .venv with what it needs.

PYTHON ?= python3
# VENV= (empty) uses the commands that are already on PATH.
VENV ?= .venv
DATA ?= $(or $(MELTK_DATA),data)
OUT ?= out

.DELETE_ON_ERROR:
.SUFFIXES:
.DEFAULT_GOAL := help
.PHONY: help demo test test-plain lint lint-page train-vad bench pictures clean

# $(call needs,EXTRA) is the prerequisite that installs meltk with an extra, or with none for `base`.
needs = $(if $(VENV),$(VENV)/$1.installed)
BIN := $(if $(VENV),$(abspath $(VENV))/bin/)
PY := $(if $(VENV),$(BIN)python,$(PYTHON))

help: ## list the targets
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "  make %-19s%s\n", $$1, $$2 }' $(MAKEFILE_LIST)

ifneq ($(VENV),)
$(VENV)/base.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(PY) -m pip install --quiet --editable .
	$(PY) -m compileall -q meltk tools
	@touch $@

$(VENV)/%.installed: $(VENV)/base.installed
	$(PY) -m pip install --quiet --editable '.[$*]'
	@touch $@

# basic-pitch asks for TensorFlow, which its ONNX model does not need. The peers import
# librosa unguarded, so it is compiled here, before `make -j` starts several of them.
$(VENV)/peers.installed: $(VENV)/bench.installed
	$(PY) -m pip install --quiet --no-deps basic-pitch==0.4.0
	$(PY) -c 'from meltk.runtime import guarded; guarded.librosa()'
	@touch $@
endif

# The song's name reaches the shell as a variable, never as text to be parsed.
override SONG := $(value SONG)
export SONG

demo: | $(call needs,base) ## run the pipeline on a synthesised song, or on SONG=file
	@mkdir -p $(OUT)/demo
ifeq ($(SONG),)
	$(PY) -m experiments.demo $(OUT)/demo
	$(BIN)meltk-hpss $(OUT)/demo/song.wav | $(BIN)meltk-track | $(BIN)meltk-eval $(OUT)/demo/songREF.txt
	$(BIN)meltk-track $(OUT)/demo/song.wav -o $(OUT)/demo/melody.npz
	$(BIN)meltk-eval $(OUT)/demo/songREF.txt $(OUT)/demo/melody.npz
else
	$(BIN)meltk-track -o $(OUT)/demo/melody.npz -- "$$SONG"
endif
	$(BIN)meltk-export $(OUT)/demo/melody.npz -o $(OUT)/demo/melody.txt
	$(BIN)meltk-export $(OUT)/demo/melody.npz -o $(OUT)/demo/melody.mid
	$(BIN)meltk-plot $(OUT)/demo/melody.npz -o $(OUT)/demo/melody.png
	@echo "The melody is in $(OUT)/demo, as melody.txt, melody.mid and melody.png."

test: | $(call needs,test) ## run the tests; MELTK_DATA=folder adds those on real music
	$(PY) -m pytest -q -n 2 --dist worksteal

# The kernels' own tests. Those that start commands are left out, as each process would compile.
KERNEL_TESTS := decode equations hpss net twm source_filter beats notes mask

test-plain: | $(call needs,test) ## run the kernels' tests with ordinary Numba functions
	MELTK_PLAIN_NUMBA=1 $(PY) -m pytest -q -n 2 --dist loadfile $(KERNEL_TESTS:%=tests/test_%.py) \
		-k 'not command and not folders'

lint: | $(call needs,lint) ## check style, types and the direction of imports
	$(PY) -m ruff check
	$(PY) -m ruff format --check
	$(PY) -m mypy
	$(BIN)lint-imports --no-cache

node_modules/installed: package.json
	npm install --silent
	@touch $@

lint-page: node_modules/installed ## check the editor's JavaScript; needs Node.js
	npm run --silent lint

bench: | $(call needs,peers) $(call needs,lyrics) ## time the commands against their peers; writes docs/performance.md
	$(PY) -m experiments.bench $(DATA)/songs/lets-go-fishin.ogg $(DATA)/karaoke/northern_star.ogg \
		$(OUT)/bench docs/performance.md

pictures: | $(call needs,test) $(call needs,lyrics) ## draw the score and the editor for the README; needs Chromium and Poppler
	$(PY) -m experiments.pictures $(DATA)/songs/lets-go-fishin.ogg docs

MUSIC ?= $(DATA)/mir1k/train
MODEL ?= $(OUT)/vocal.npz
FEATURES ?= full

train-vad: | $(call needs,detector) ## train a voice detector on MUSIC=folder, into MODEL=file
	@mkdir -p "$$(dirname "$(MODEL)")"
	$(PY) -m experiments.training.vocal "$(MUSIC)" "$(MODEL)" $(FEATURES)

clean: ## remove the results in out/, so that the next run starts afresh
	rm -rf $(addprefix $(OUT)/,bench demo runs settings tables watched)

include experiments/experiments.mk
include experiments/training/training.mk
