# One chain of rules, from the public data to every file of weights. docs/training.md is its map.
#
# A run keeps its checkpoints in its own folder, and its finished files in results/ there, laid out
# as the package is. Only `make install-weights` writes to the package.

.PHONY: prepare train train-melody train-notes train-rhythm train-harmony train-mask tables install-weights fine-tune input-ablation

# A run is named after the settings that were changed, so a trial is never taken for the real one.
KNOBS := SHARE START BASE_STEPS STEPS SECOND_STEPS HEAD_STEPS EXAMPLES FIRST_STEPS RHYTHM_STEPS EARLY_STEPS HARMONY_STEPS MASK_STEPS LAST_MASK_STEPS
CHANGED := $(strip $(foreach k,$(KNOBS),$(if $(filter-out undefined,$(origin $k)),$k-$(notdir $($k)))))
RUN ?= $(or $(subst $() ,_,$(CHANGED)),full)
DEVICE ?= cpu
SHARE ?= 1

TRAINING := $(OUT)/training/$(RUN)
RESULTS := $(TRAINING)/results
# The pools of training examples depend on the data and SHARE alone, so runs share them.
SHARED_POOLS := $(OUT)/training/pools-$(SHARE)
# glibc keeps its memory, which saves PyTorch a page fault for each activation.
TRAINER := OMP_NUM_THREADS=1 MALLOC_MMAP_THRESHOLD_=1000000000 MALLOC_TRIM_THRESHOLD_=2000000000 $(PY) -m
TORCH := $(call needs,train)

DETECTORS := $(RESULTS)/vad/vocal.npz $(RESULTS)/vad/plain.npz

train: tables train-notes train-melody train-rhythm train-harmony train-mask $(DETECTORS) ## train everything from DATA, into out/training/RUN; resumes
	@echo "The results are in $(RESULTS). To ship them: make install-weights RUN=$(RUN)"

install-weights: | $(call needs,base) ## copy the finished files of RUN into the package
	$(PY) -m experiments.training.install $(RESULTS)

# What is derived from the public data. Each is made only if DATA lacks it.

ARRANGEMENTS := $(DATA)/arrangements
# The chords' public sources, each named after its arrangement.
CHORD_SOURCES ?= $(ARRANGEMENTS)/sources
MIR1K := $(DATA)/mir1k/train $(DATA)/mir1k/validation
CHORDS := $(OUT)/training/chords.done

prepare: $(MIR1K) $(CHORDS) $(DATA)/arranged ## label MIR-1K, write the arrangements' chords, and render `arranged`

$(MIR1K): | $(TORCH)
	$(TRAINER) experiments.preparation.mir1k $@

$(CHORDS): $(wildcard $(CHORD_SOURCES)/*) | $(TORCH)
	$(PY) -m experiments.preparation.chords $(ARRANGEMENTS) $(CHORD_SOURCES)
	@mkdir -p $(@D) && touch $@

$(DATA)/arranged: | $(TORCH)
	$(PY) -m experiments.preparation.arranged $(ARRANGEMENTS)/validation $@

# The tables, the network for a note's intended pitch, and the voice detectors.

tables: $(RESULTS)/chords/keys.npz ## count keys and rhythms in the arrangements
$(RESULTS)/chords/keys.npz: | $(CHORDS)
	$(PY) -m experiments.training.tables $(DATA) $(RESULTS)

train-notes: $(RESULTS)/notes/intended.npz ## train the network for a note's intended pitch
$(RESULTS)/notes/intended.npz: | $(CHORDS)
	@mkdir -p $(@D)
	$(TRAINER) experiments.training.intended $(DATA) $@

$(DETECTORS): | $(MIR1K) $(call needs,detector)
	@mkdir -p $(@D)
	$(PY) -m experiments.training.vocal $(DATA)/mir1k/train $@ $(if $(filter %/plain.npz,$@),mfcc,full)

# The melody network. Each round is a folder, whose net.npz is final once `done` is there.

STEMS := $(SHARED_POOLS)/train
POOLS := sung voices instruments solfege resung sung_covers synthesised played_covers sampled chorales bands low drones
POOL_FILES := $(POOLS:%=$(STEMS)/%.npz)
VALIDATION := arranged instruments_mixed mir1k voices_mixed
MELODY_SETS := $(VALIDATION:%=$(RUNS)/%)
MELODY := $(TRAINING)/melody
BASE_STEPS ?= 47000
STEPS ?= 6500
SECOND_STEPS ?= 4500
HEAD_STEPS ?= 3000
EXAMPLES ?= 8000
SECOND_SHARES := voices=0.1 resung=0.03 played_covers=0.28 low=0.085 instruments=0.19 drones=0.02 chorales=0.035
# START=file takes the place of the base round, and START= leaves that round out.
START ?= $(MELODY)/base/net.npz
TRAIN_MELODY = $(TRAINER) experiments.training.train $(STEMS) $(@D) --device $(DEVICE) --sets $(MELODY_SETS)

# This step also labels the clean stems.
$(POOL_FILES): | $(MIR1K) $(CHORDS)
	$(TRAINER) experiments.training.stems $(DATA) $@ $(SHARE)
$(STEMS)/resung.npz: $(STEMS)/sung.npz $(STEMS)/voices.npz
$(STEMS)/sung_covers.npz: $(STEMS)/sung.npz $(STEMS)/voices.npz $(STEMS)/solfege.npz
$(STEMS)/low.npz: $(STEMS)/instruments.npz

MELODY_DATA := $(POOL_FILES) | $(foreach set,$(VALIDATION),$(call run,$(set)))
ifneq ($(filter train train-melody input-ablation,$(MAKECMDGOALS)),)
$(VALIDATION:%=$(RUNS)/%/done): | $(MIR1K) $(DATA)/arranged
endif

$(MELODY)/base/done: $(MELODY_DATA)
	$(TRAIN_MELODY) --steps $(BASE_STEPS) --seed 2
	@touch $@

$(MELODY)/first/done: $(patsubst $(MELODY)/base/net.npz,$(MELODY)/base/done,$(START)) $(MELODY_DATA)
	$(TRAIN_MELODY) --steps $(STEPS) $(if $(START),--start $(START) --rate 0.002)
	@touch $@

$(MELODY)/second/done: $(MELODY)/first/done
	$(TRAIN_MELODY) --steps $(SECOND_STEPS) --start $(<D)/net.npz --rate 0.0015 --seed 1 \
		--rests 0.12 --shares $(SECOND_SHARES)
	@touch $@

$(MELODY)/trunk.npz: $(MELODY)/second/done
	$(PY) -m experiments.training.average $(<D)/net.npz $(or $(START),$(MELODY)/first/net.npz) 0.1 $@

$(MELODY)/head/done: $(MELODY)/trunk.npz
	$(TRAINER) experiments.training.head $(STEMS) $(@D) --start $< --steps $(HEAD_STEPS) \
		--examples $(EXAMPLES) --device $(DEVICE) --sets $(MELODY_SETS)
	@touch $@

$(MELODY)/final.npz: $(MELODY)/head/done
	$(PY) -m experiments.training.average $(<D)/net.npz $(MELODY)/trunk.npz 0.5 $@

$(RESULTS)/models/net/net.npz: $(MELODY)/final.npz
	@mkdir -p $(@D)
	$(TRAINER) experiments.training.rescore $< $@ $(MELODY_SETS)

train-melody: $(RESULTS)/models/net/net.npz ## train the melody network; WEIGHTS=file gets a copy
	$(if $(WEIGHTS),cp $< "$(WEIGHTS)")

input-ablation: $(patsubst %,$(TRAINING)/inputs/%/done,mix hpss imm) ## train briefly with each of the papers' stages as an input
$(TRAINING)/inputs/%/done: $(MELODY_DATA)
	$(TRAIN_MELODY) --inputs $* --steps 1000
	@touch $@

OWN := $(TRAINING)/own

fine-tune: STEPS = 300
fine-tune: WEIGHTS = $(OUT)/mine.npz
fine-tune: | $(TORCH) ## go on from the shipped melody network on MUSIC=folder, into WEIGHTS
	rm -rf $(OWN)
	$(TRAINER) experiments.training.stems "$(MUSIC)" $(OWN)/own.npz
	$(TRAINER) experiments.training.train $(OWN) $(OWN)/run --steps $(STEPS) --rate 0.0005 \
		--start meltk/models/net/net.npz --device $(DEVICE)
	cp $(OWN)/run/net.npz "$(WEIGHTS)"

# The rhythm network. A first round labels the recorded bands, and a second learns from them too.

RHYTHM := $(TRAINING)/rhythm
RHYTHM_POOLS := $(SHARED_POOLS)/rhythm/rendered.npz $(SHARED_POOLS)/rhythm/annotated.npz
RHYTHM_SETS := $(DATA)/gtzan $(DATA)/beatles
FIRST_STEPS ?= 4000
RHYTHM_STEPS ?= 2500
EARLY_STEPS ?= 500
TRAIN_RHYTHM = $(TRAINER) experiments.training.rhythm.train $(RHYTHM) $(@D) --device $(DEVICE) --sets $(RHYTHM_SETS)

$(RHYTHM_POOLS): | $(CHORDS)
	$(TRAINER) experiments.training.rhythm.stems $(DATA) $@ $(SHARE)

$(RHYTHM)/first/done: $(RHYTHM_POOLS) $(STEMS)/sung.npz
	@mkdir -p $(RHYTHM) && rm -f $(RHYTHM)/recorded.npz && ln -f $^ $(RHYTHM)
	$(TRAIN_RHYTHM) --steps $(FIRST_STEPS)
	@touch $@

$(RHYTHM)/recorded.npz: $(RHYTHM)/first/done
	$(TRAINER) experiments.training.rhythm.stems $(DATA) $@ $(SHARE)

$(RHYTHM)/second/done: $(RHYTHM)/recorded.npz
	$(TRAIN_RHYTHM) --steps $(RHYTHM_STEPS) --start $(RHYTHM)/first/net.npz --rate 0.003 --seed 2 \
		--validate-every $(EARLY_STEPS)
	@touch $@

$(RHYTHM)/second/averaged.npz: $(RHYTHM)/second/done
	$(PY) -m experiments.training.average $(<D)/net.npz $(<D)/step-$(EARLY_STEPS).npz 0.5 $@

$(RESULTS)/models/rhythm/rhythm.npz: $(RHYTHM)/second/averaged.npz
	@mkdir -p $(@D)
	$(TRAINER) experiments.training.rescore $< $@ $(RHYTHM_SETS)

train-rhythm: $(RESULTS)/models/rhythm/rhythm.npz ## train the network for beats and chords; RHYTHM_WEIGHTS=file gets a copy
	$(if $(RHYTHM_WEIGHTS),cp $< "$(RHYTHM_WEIGHTS)")

# The chord network. It starts from the rhythm network's harmony branch.

HARMONY := $(TRAINING)/harmony
HARMONY_STEPS ?= 4000
HARMONY_HALF = $(shell expr $(HARMONY_STEPS) / 2)

$(SHARED_POOLS)/harmony/rendered.npz: | $(CHORDS)
	$(TRAINER) experiments.training.harmony.stems $(DATA) $@ $(SHARE)

$(RESULTS)/models/harmony/harmony.npz: $(SHARED_POOLS)/harmony/rendered.npz $(STEMS)/sung.npz \
		$(RESULTS)/models/rhythm/rhythm.npz
	@mkdir -p $(HARMONY) $(@D) && ln -f $(wordlist 1,2,$^) $(HARMONY)
	$(TRAINER) experiments.training.harmony.train $(HARMONY) $(HARMONY)/run --device $(DEVICE) \
		--sets $(DATA)/beatles --start $(lastword $^) --steps $(HARMONY_STEPS) --validate-every $(HARMONY_HALF)
	$(PY) -m experiments.training.average $(HARMONY)/run/net.npz $(HARMONY)/run/step-$(HARMONY_HALF).npz \
		0.5 $(HARMONY)/run/averaged.npz
	$(TRAINER) experiments.training.rescore $(HARMONY)/run/averaged.npz $@ $(DATA)/beatles

train-harmony: $(RESULTS)/models/harmony/harmony.npz ## train the network for all kinds of chord and their bass

# The mask network. A second round adds dry singers and duets, of which the first takes too much.

MASK := $(TRAINING)/mask
MASK_STEMS := $(SHARED_POOLS)/mask
MASK_POOLS := $(patsubst %,$(MASK_STEMS)/%.npz,sung voices solfege instruments bands games rendered)
MASK_SETS := productions mir1k
MASK_STEPS ?= 8000
LAST_MASK_STEPS ?= 1100
TRAIN_MASK = $(TRAINER) experiments.training.mask.train $(MASK_STEMS) $(@D) --device $(DEVICE) --sets $(MASK_SETS:%=$(RUNS)/%)

$(MASK_POOLS): | $(MIR1K) $(TORCH)
	$(TRAINER) experiments.training.mask.stems $(DATA) $@ $(SHARE)

$(MASK)/first/done: $(MASK_POOLS) | $(foreach set,$(MASK_SETS),$(call run,$(set)))
	$(TRAIN_MASK) --steps $(MASK_STEPS)
	@touch $@

$(MASK)/second/done: $(MASK)/first/done
	$(TRAIN_MASK) --steps $(LAST_MASK_STEPS) --start $(<D)/net.npz --rate 0.0015 --seed 1 \
		--dry 0.22 --duets 0.22
	@touch $@

$(MASK)/averaged.npz: $(MASK)/second/done
	$(PY) -m experiments.training.average $(<D)/net.npz $(MASK)/first/net.npz 0.5 $@

$(RESULTS)/models/mask/mask.npz: $(MASK)/averaged.npz
	@mkdir -p $(@D)
	$(TRAINER) experiments.training.rescore $< $@ $(MASK_SETS:%=$(RUNS)/%)

train-mask: $(RESULTS)/models/mask/mask.npz ## train the network that separates a singer
