# The papers' experiments use meltk's rules for studies, with their own sets, peers and tables.

RULES_FOLDER := meltk/studies
INSTALLED := $(call needs,base)
LAY_OUT := $(PY) -m experiments.datasets
LAY_OUT_FILES := experiments/datasets.py experiments/mir1k.py experiments/mixes.py
TABLE_FILES := $(wildcard experiments/tables/*.py experiments/tables/papers/*.py)

# stage.NAME = peer PROGRAM, which is one of experiments/peers.py
KINDS := peer
suffix.basic_pitch := .mid
suffix.librosa_beats := .beats
peer-of = $(lastword $(stage.$(notdir $1)))
define peer-rule
$(call program-rule,$1,$(or $(suffix.$(call peer-of,$1)),.txt) $(PY) experiments/peers.py $(call peer-of,$1))
$(RUNS)/$1/done: experiments/peers.py | $(call needs,peers)
endef

include $(RULES_FOLDER)/rules.mk

# `make NAME` prints the table that experiments.tables makes of the scores in scores.NAME.
define experiment-rule
.PHONY: $1
$1: $(TABLES)/$1.md
	@cat $$<
$(TABLES)/$1.md: $(call scores,$(scores.$1)) $(call setting,scores.$1) $(TABLE_FILES)
	$(PY) -m experiments.tables $(OUT) $1
endef
