# The rules for studies. A Makefile defines its sets, stages, studies and sweeps, and then ends with
#
#     include $(shell meltk-info --rules)
#
# A run is a data set and a chain of stages, written as a path: adc2004/hpss/cqt/viterbi. Its results
# are $(RUNS)/PATH/files/*, made from those of the path one step shorter, so runs share what they
# have in common. `done` is written once every clip has succeeded. A score is a run and a task:
# adc2004/hpss/cqt/viterbi/melody.json.
#
# make only finds the steps that may be out of date. Each step then compares checksums, and redoes
# just the clips that are. Every recipe uses one core, so that make -jN uses N.

.DELETE_ON_ERROR:
.SECONDEXPANSION:
.PHONY: changed studies
studies: # every study and sweep; it is the default goal, unless the Makefile has one

OUT ?= out
RUNS := $(OUT)/runs
SETTINGS := $(OUT)/settings
TABLES := $(OUT)/tables

quoted = '$(subst ','\'',$1)'
same = $(and $(findstring x$1,x$2),$(findstring x$2,x$1))
rest = $(wordlist 2,$(words $1),$1)
set-of = $(firstword $(subst /, ,$1))
parent = $(patsubst %/,%,$(dir $1))

# A project that installs meltk itself sets these, and INSTALLED to the target that does so.
ifndef RULES_FOLDER
PY := $(call quoted,$(shell meltk-info --python))
BIN :=
RULES_FOLDER := $(shell $(PY) -P -c 'import importlib.util as u; print(*u.find_spec("meltk").submodule_search_locations)')/studies
endif
STEP = $(PY) -P -m meltk_tools.study
WATCH = $(PY) -P $(call quoted,$(RULES_FOLDER)/watch.py)
LAY_OUT ?= $(STEP) set
KEEPING := $(filter-out 0 no,$(KEEP))

# stage.NAME = a pipeline for meltk-batch, `estimates FOLDER`, or `program SUFFIX COMMAND`
$(foreach s,hpss vad notes multif0,$(eval stage.$s ?= $s))
$(foreach m,net cqt imm gsmm twm acf,$(eval stage.$m ?= f0cands -m $m))
$(foreach s,tachibana durrieu2008 durrieu2010 gsmm rao han,\
	$(eval stage.system-$s ?= track --system $s --format npz))
stage.sep-imm ?= sep
stage.sep-gsmm ?= sep -m gsmm
stage.sep-plca ?= sep -m plca
stage.viterbi ?= track
stage.dual ?= track -m dual
stage.beats ?= beats --format beats
stage.chords ?= chords --format chords

# task.NAME = a task of meltk-eval, with any flags
$(foreach t,melody notes beats chords candidates segments separation multipitch,$(eval task.$t ?= $t))

# A file that holds the variable $1, and is rewritten only when its value changes.
define setting-rule
$(SETTINGS)/$1: $$(if $$(call same,$$(strip $$($1)),$$(strip $$(file <$(SETTINGS)/$1))),,changed)
	$$(if $$($1),,$$(error $1 is not defined))
	@mkdir -p $$(@D)
	@printf '%s\n' $$(call quoted,$$(strip $$($1))) > $$@
endef

# `changed`, unless the files that the words $1 name are as they were when $2 was written. The rules
# that use it are patterns, so that only what a goal needs is looked at.
if-changed = $(if $(call same,$(shell $(WATCH) $1 2> /dev/null),$(or $(file <$2),nothing)),,changed)

# The code, and the files that each stage names.
watched = $(if $(filter code,$1),--code KEEP=$(KEEPING),$(call quoted,--stage=$($1)))
CODE := $(OUT)/watched/code
$(OUT)/watched/%: $$(call if-changed,$$(call watched,$$*),$$@) | $(INSTALLED)
	@mkdir -p $(@D) && $(WATCH) $(call watched,$*) > $@

# A set's `done` is rewritten only if its clips or references have changed.
set-words = --code $(LAY_OUT_FILES) $(set.$1)
$(RUNS)/%/done: $$(call if-changed,$$(call set-words,$$*),$(RUNS)/$$*/seen) \
		$$(if $$(wildcard $(RUNS)/$$*/files),,changed) | $(INSTALLED)
	@mkdir -p $(@D) && rm -f $(@D)/seen && $(WATCH) $(call set-words,$*) > $(@D)/.seen
	@$(LAY_OUT) $(@D) $(set.$*)
	@mv $(@D)/.seen $(@D)/seen

define set-rule
$(RUNS)/$1/done: | $(call setting,set.$1)
endef

# What a run's step depends on. Its own folder of results is there in case one is deleted.
sources = $(call run,$(call parent,$1)) $(call setting,stage.$(notdir $1)) $(CODE) \
	$(call watch,stage.$(notdir $1)) $(or $(wildcard $(RUNS)/$1/files),changed)
define watch-rule
$(OUT)/watched/$1:
endef

# REF in a stage stands for the clip's reference.
with-references = $(patsubst REF,$(RUNS)/$(call set-of,$1)/references/{}.txt,$(stage.$(notdir $1)))
define stage-rule
$(RUNS)/$1/done: $(call sources,$1)
	@rm -f $$@
	$(BIN)meltk-batch $$(call quoted,$$(call with-references,$1)) $$(<D)/files -o $$(@D)/files \
		--threads 1 --quiet --checksum --explain --prune $(if $(KEEPING),--keep-older)
	@touch $$@
endef

# $2 is the suffix of the results and the command, if the stage does not say them itself.
define program-rule
$(RUNS)/$1/done: $(call sources,$1)
	@rm -f $$@
	@$$(STEP) program $$(@D)/files $$(<D)/files '$(KEEPING)' $(or $2,$$(call rest,$$(stage.$(notdir $1))))
	@touch $$@
endef
multif0-rule = $(call program-rule,$1,.txt $(BIN)meltk-$$(stage.$(notdir $1)) --threads 1)

define estimates-rule
$(RUNS)/$1/done: $(call sources,$1)
	@$$(STEP) estimates $$(@D) $(RUNS)/$(call set-of,$1)/references $$(call rest,$$(stage.$(notdir $1)))
endef

define score-rule
$(RUNS)/$1.json: $(call run,$(call parent,$1)) $(call setting,task.$(notdir $1))
	@$$(STEP) score $(OUT) $1 $$(task.$(notdir $1))
endef

# Each of these defines a file's rule, the first time that it is asked for, and returns its name.
KINDS += program multif0 estimates
once = $(if $(defined.$1.$2),,$(eval defined.$1.$2 := yes)$(eval $(call $1-rule,$2)))
kind = $(if $(findstring /,$1),$(or $(filter $(KINDS),$(firstword $(stage.$(notdir $1)))),stage),set)
setting = $(call once,setting,$1)$(SETTINGS)/$1
watch = $(call once,watch,$1)$(OUT)/watched/$1
run = $(call once,$(call kind,$1),$1)$(RUNS)/$1/done
scores = $(foreach path,$1,$(call once,score,$(path))$(RUNS)/$(path).json)
$(CODE):

# `make NAME` prints the table of the scores $2. $3 is a sweep's flag and values.
define table-rule
.PHONY: $1
studies: $1
$1: $(TABLES)/$1.md
	@cat $$<
table.$1 := $2 $3
$(TABLES)/$1.md: $(call scores,$2) $$(call setting,table.$1) \
		$(foreach end,tex csv pdf json,$(if $(wildcard $(TABLES)/$1.$(end)),,changed))
	@$$(STEP) table $(OUT) $1 '$2' $3
endef

# study.NAME = SET/STAGE/... for each run;  scoring.NAME = its task, if that is not melody
scored = $(addsuffix /$(or $(scoring.$1),melody),$2)
$(foreach name,$(sort $(patsubst study.%,%,$(filter study.%,$(.VARIABLES)))),\
	$(eval $(call table-rule,$(name),$(call scored,$(name),$(study.$(name))))))

# sweep.NAME = SET/STAGE/... STAGE FLAGS --FLAG VALUE...;  then.NAME = the stages after that one
leading-paths = $(if $(set.$(call set-of,$(firstword $1))),$(firstword $1) $(call leading-paths,$(call rest,$1)))
after-last-flag = $(if $(filter --%,$1),$(call after-last-flag,$(call rest,$1)),$1)
after = $(wordlist $(words x $1),$(words $2),$2)
before = $(wordlist 1,$(words $(call after,$1,$2)),$2)
swept = $1-$(subst /,_,$2)

define sweep-rule
sweep-paths := $$(call leading-paths,$$(sweep.$1))
sweep-values := $$(call after-last-flag,$$(sweep.$1))
sweep-stage := $$(call after,$$(sweep-paths),$$(call before,$$(sweep-values),$$(sweep.$1)))
$$(if $$(and $$(sweep-paths),$$(sweep-values),$$(call rest,$$(sweep-stage))),,\
	$$(error sweep.$1 needs a set that is defined, a stage, a --flag and its values))
sweep-stage := $$(or $$(stage.$$(firstword $$(sweep-stage))),$$(firstword $$(sweep-stage))) $$(call rest,$$(sweep-stage))
$$(foreach value,$$(sweep-values),$$(eval stage.$$(call swept,$1,$$(value)) := $$(sweep-stage) $$(value)))
then.$1 ?= $$(if $$(filter hpss vad sep f0cands,$$(firstword $$(sweep-stage))),viterbi)
sweep-runs := $$(foreach path,$$(sweep-paths),$$(foreach value,$$(sweep-values),$$(path)/$$(call swept,$1,$$(value))$$(then.$1:%=/%)))
$$(eval $$(call table-rule,$1,$$(call scored,$1,$$(sweep-runs)),$$(lastword $$(sweep-stage)) $$(sweep-values)))
endef
$(foreach name,$(sort $(patsubst sweep.%,%,$(filter sweep.%,$(.VARIABLES)))),$(eval $(call sweep-rule,$(name))))
