# The networks, and the tables of keys and rhythms. docs/data.md says what they need.

.PHONY: train train-melody train-notes train-rhythm tables fine-tune input-ablation

TRAINING := $(OUT)/training
SHARE ?= 1
# glibc keeps its memory, which saves PyTorch a page fault for each activation.
RUN := OMP_NUM_THREADS=1 MALLOC_MMAP_THRESHOLD_=1000000000 MALLOC_TRIM_THRESHOLD_=2000000000 $(PY) -m

train: tables train-notes train-melody train-rhythm ## rebuild the tables and the networks from DATA; resumes

tables: | $(call needs,train) ## count keys and rhythms in the arrangements
	$(PY) -m experiments.training.tables $(DATA)

train-notes: | $(call needs,train) ## train the network for a note's intended pitch
	$(RUN) experiments.training.intended $(DATA) meltk/notes/intended.npz

# The melody network.

STEMS := $(TRAINING)/stems/train
POOLS := sung voices instruments solfege resung sung_covers synthesised played_covers sampled chorales bands low drones
VALIDATION := arranged instruments_mixed mir1k voices_mixed
STEPS ?= 6500
SECOND_STEPS ?= 4500
SECOND_SHARES := voices=0.1 resung=0.03 played_covers=0.28 low=0.085 instruments=0.19 drones=0.02 chorales=0.035
# The weights of meltk 0.2. With START= and STEPS=50000, training begins from nothing.
START ?= meltk/editor/version_1.npz
WEIGHTS ?= meltk/models/net/net.npz

# This step also labels the clean stems.
$(POOLS:%=$(STEMS)/%.npz): | $(call needs,train)
	$(RUN) experiments.training.stems $(DATA) $@ $(SHARE)
$(STEMS)/resung.npz: $(STEMS)/sung.npz $(STEMS)/voices.npz
$(STEMS)/sung_covers.npz: $(STEMS)/sung.npz $(STEMS)/voices.npz $(STEMS)/solfege.npz
$(STEMS)/low.npz: $(STEMS)/instruments.npz

MELODY_DATA := $(POOLS:%=$(STEMS)/%.npz) $(foreach set,$(VALIDATION),$(call run,$(set)))
TRAIN := $(RUN) experiments.training.train $(STEMS)
VALIDATE := --sets $(VALIDATION:%=$(RUNS)/%)

train-melody: $(MELODY_DATA) ## train the melody network for STEPS, and then its head, into WEIGHTS
	$(TRAIN) $(TRAINING)/melody --steps $(STEPS) $(if $(START),--start $(START) --rate 0.002) $(VALIDATE)
	$(TRAIN) $(TRAINING)/second --steps $(SECOND_STEPS) --start $(TRAINING)/melody/net.npz \
		--rate 0.0015 --seed 1 --rests 0.12 --shares $(SECOND_SHARES) $(VALIDATE)
	$(RUN) experiments.training.average $(TRAINING)/second/net.npz \
		$(or $(START),$(TRAINING)/melody/net.npz) 0.1 $(TRAINING)/averaged.npz
	$(RUN) experiments.training.head $(STEMS) $(TRAINING)/head --start $(TRAINING)/averaged.npz \
		$(HEAD_STEPS:%=--steps %) $(EXAMPLES:%=--examples %) $(VALIDATE)
	$(RUN) experiments.training.average $(TRAINING)/head/net.npz $(TRAINING)/averaged.npz 0.5 $(WEIGHTS)
	$(RUN) experiments.training.rescore $(WEIGHTS) $(VALIDATION:%=$(RUNS)/%)

input-ablation: $(MELODY_DATA) ## train briefly with each of the papers' stages as an input
	for input in mix hpss imm; do $(TRAIN) $(TRAINING)/$$input --inputs $$input --steps 1000 || exit; done

OWN := $(TRAINING)/own

fine-tune: STEPS = 300
fine-tune: WEIGHTS = $(OUT)/mine.npz
fine-tune: | $(call needs,train) ## go on from the shipped melody network on MUSIC=folder, into WEIGHTS
	rm -rf $(OWN)
	$(RUN) experiments.training.stems "$(MUSIC)" $(OWN)/own.npz
	$(RUN) experiments.training.train $(OWN) $(OWN)/run --steps $(STEPS) --rate 0.0005 --start meltk/models/net/net.npz
	cp $(OWN)/run/net.npz "$(WEIGHTS)"

# The rhythm network. A first round labels the recorded bands, and a second learns from them too.

RHYTHM := $(TRAINING)/stems/rhythm
FIRST_STEPS ?= 4000
RHYTHM_STEPS ?= 2500
EARLY_STEPS ?= 500
RHYTHM_WEIGHTS ?= meltk/models/rhythm/rhythm.npz
TRAIN_RHYTHM := $(RUN) experiments.training.rhythm.train $(RHYTHM)
RHYTHM_SETS := $(DATA)/gtzan $(DATA)/beatles

$(RHYTHM)/rendered.npz $(RHYTHM)/annotated.npz $(RHYTHM)/recorded.npz: | $(call needs,train)
	$(RUN) experiments.training.rhythm.stems $(DATA) $@ $(SHARE)
$(RHYTHM)/recorded.npz: $(RHYTHM)/first/done

$(RHYTHM)/first/done: $(RHYTHM)/rendered.npz $(RHYTHM)/annotated.npz $(STEMS)/sung.npz
	ln -f $(STEMS)/sung.npz $(RHYTHM)/sung.npz
	$(TRAIN_RHYTHM) $(@D) --steps $(FIRST_STEPS) --sets $(RHYTHM_SETS)
	@touch $@

train-rhythm: $(RHYTHM)/recorded.npz ## train the network for beats and chords, into RHYTHM_WEIGHTS
	$(TRAIN_RHYTHM) $(TRAINING)/rhythm --steps $(RHYTHM_STEPS) --start $(RHYTHM)/first/net.npz \
		--rate 0.003 --seed 2 --validate-every $(EARLY_STEPS) --sets $(RHYTHM_SETS)
	$(RUN) experiments.training.average $(TRAINING)/rhythm/net.npz \
		$(TRAINING)/rhythm/step-$(EARLY_STEPS).npz 0.5 $(RHYTHM_WEIGHTS)
	$(RUN) experiments.training.rescore $(RHYTHM_WEIGHTS) $(RHYTHM_SETS)
