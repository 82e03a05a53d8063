# The rules behind every experiment.
#
# A run is a data set and a chain of stages, written as a path: adc2004/hpss/cqt/track. Its results
# are $(RUNS)/PATH/files/*, made from those of the path one step shorter, so runs share what they
# have in common. `done` is written once every clip has succeeded. A score is a run and a task:
# adc2004/hpss/cqt/track/melody.json.
#
# Every recipe uses one core, so that make -jN uses N.

RUNS := $(OUT)/runs
SETTINGS := $(OUT)/settings
TABLES := $(OUT)/tables

.PHONY: changed

set-of = $(firstword $(subst /, ,$1))
parent = $(patsubst %/,%,$(dir $1))
same = $(and $(findstring x$1,x$2),$(findstring x$2,x$1))

# A file that holds the variable $1, and is rewritten only when its value changes.
define setting-rule
$(SETTINGS)/$1: $$(if $$(call same,$$(strip $$($1)),$$(strip $$(file <$(SETTINGS)/$1))),,changed)
	$$(if $$($1),,$$(error $1 is not defined in experiments/experiments.mk))
	@mkdir -p $$(@D)
	@echo '$$(strip $$($1))' > $$@
endef

define set-rule
$(RUNS)/$1/done: $(call setting,set.$1) $(wildcard $(firstword $(set.$1))) | $(call needs,base)
	$(PY) -m experiments.datasets $$(@D) $$(set.$1)
	@touch $$@
endef

# REF in a stage stands for the clip's reference.
define stage-rule
$(RUNS)/$1/done: $(call run,$(call parent,$1)) $(call setting,stage.$(notdir $1))
	@rm -rf $$@ $$(@D)/files
	$(BIN)meltk-batch '$$(subst REF,$(RUNS)/$(call set-of,$1)/references/{}.txt,$$(stage.$(notdir $1)))' \
		$$(<D)/files -o $$(@D)/files --threads 1 --quiet
	@touch $$@
endef

define multif0-rule
$(RUNS)/$1/done: $(call run,$(call parent,$1)) $(call setting,stage.$(notdir $1))
	@rm -rf $$(@D) && mkdir -p $$(@D)/files
	for clip in $$(<D)/files/*; do name=$$$${clip##*/}; \
		$(BIN)meltk-$$(stage.$(notdir $1)) "$$$$clip" -o "$$(@D)/files/$$$${name%.*}.txt" --threads 1 || exit; done
	@touch $$@
endef

define peer-rule
$(RUNS)/$1/done: $(call run,$(call parent,$1)) $(call setting,stage.$(notdir $1)) | $(call needs,peers)
	@rm -rf $$(@D) && mkdir -p $$(@D)/files
	$(PY) -m experiments.peers $$(lastword $$(stage.$(notdir $1))) $$(@D)/files $$(<D)/files/* > /dev/null
	@touch $$@
endef

# A task is one of meltk-eval's, or else task.NAME gives it with its flags.
define score-rule
$(RUNS)/$1.json: $(call run,$(call parent,$1))
	$(BIN)meltk-eval $(RUNS)/$(call set-of,$1)/$(if $(filter separation,$(notdir $1)),stems,references) \
		$$(@D)/files --task $(or $(task.$(notdir $1)),$(notdir $1)) --threads 1 -o $$@
endef

# Each of these defines a file's rule, the first time that it is asked for, and returns its name.
once = $(if $(defined.$1.$2),,$(eval defined.$1.$2 := yes)$(eval $(call $1-rule,$2)))
kind = $(if $(findstring /,$1),$(or $(filter multif0 peer,$(stage.$(notdir $1))),stage),set)
setting = $(call once,setting,$1)$(SETTINGS)/$1
run = $(call once,$(call kind,$1),$1)$(RUNS)/$1/done
scores = $(foreach path,$1,$(call once,score,$(path))$(RUNS)/$(path).json)

# `make NAME` prints the table that experiments.tables makes of the scores in scores.NAME.
define experiment-rule
.PHONY: $1
$1: $(TABLES)/$1.md
	@cat $$<
$(TABLES)/$1.md: $(call scores,$(scores.$1)) $(call setting,scores.$1) $(wildcard experiments/tables/*.py)
	$(PY) -m experiments.tables $(OUT) $1
endef
