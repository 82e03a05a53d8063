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
ENSEMBLE_STEPS ?= 400
HEAD_STEPS ?= 4000
EXAMPLES ?= 10400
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
	$(TRAIN) $(TRAINING)/ensembles --steps $(ENSEMBLE_STEPS) --start $(TRAINING)/melody/net.npz \
		--rate 0.0005 --seed 1 --shares chorales=0.04 instruments=0.2 voices=0.1 $(VALIDATE)
	$(RUN) experiments.training.average $(TRAINING)/ensembles/net.npz \
		$(or $(START),$(TRAINING)/melody/net.npz) 0.25 $(TRAINING)/averaged.npz
	$(RUN) experiments.training.head $(STEMS) $(TRAINING)/head --start $(TRAINING)/averaged.npz \
		--steps $(HEAD_STEPS) --examples $(EXAMPLES) $(VALIDATE)
	cp $(TRAINING)/head/net.npz $(WEIGHTS)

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
FIRST_STEPS ?= 1500
RHYTHM_STEPS ?= 2500
RHYTHM_WEIGHTS ?= meltk/models/rhythm/rhythm.npz
TRAIN_RHYTHM := $(RUN) experiments.training.rhythm.train $(RHYTHM)
VALIDATE_RHYTHM := --sets $(DATA)/gtzan $(DATA)/beatles

$(RHYTHM)/rendered.npz $(RHYTHM)/annotated.npz $(RHYTHM)/recorded.npz: | $(call needs,train)
	$(RUN) experiments.training.rhythm.stems $(DATA) $@ $(SHARE)
$(RHYTHM)/recorded.npz: $(RHYTHM)/first/done

$(RHYTHM)/first/done: $(RHYTHM)/rendered.npz $(RHYTHM)/annotated.npz $(STEMS)/sung.npz
	ln -f $(STEMS)/sung.npz $(RHYTHM)/sung.npz
	$(TRAIN_RHYTHM) $(@D) --steps $(FIRST_STEPS) $(VALIDATE_RHYTHM)
	@touch $@

train-rhythm: $(RHYTHM)/recorded.npz ## train the network for beats and chords, into RHYTHM_WEIGHTS
	$(TRAIN_RHYTHM) $(TRAINING)/rhythm --steps $(RHYTHM_STEPS) $(VALIDATE_RHYTHM) \
		--start $(RHYTHM)/first/net.npz --rate 0.003 --seed 1
	cp $(TRAINING)/rhythm/net.npz $(RHYTHM_WEIGHTS)
