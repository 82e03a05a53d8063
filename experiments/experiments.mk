# Data sets, stages and experiments. Each is one line; experiments/rules.mk turns them into rules.

# set.NAME = a folder of audio and references, and perhaps how experiments.datasets prepares it
set.adc2004 = $(DATA)/adc2004
set.mirex05 = $(DATA)/mirex05
set.bach10 = $(DATA)/bach10
set.vocadito = $(DATA)/vocadito
set.mir1k_10dB = $(DATA)/mir1k/validation 10
set.mir1k_5dB = $(DATA)/mir1k/validation 5
set.mir1k = $(DATA)/mir1k/validation 0
set.mir1k_-5dB = $(DATA)/mir1k/validation -5
set.instruments = $(DATA)/instruments/validation
set.instruments_mixed = $(DATA)/instruments/validation over $(DATA)/mir1k/validation
set.voices_mixed = $(DATA)/voices/validation over $(DATA)/mir1k/validation
set.productions = $(DATA)/productions stems
set.productions_-6dB = $(DATA)/productions stems -6
set.steady_10dB = $(DATA)/voices/validation beside $(DATA)/samples 10
set.steady_5dB = $(DATA)/voices/validation beside $(DATA)/samples 5
set.steady = $(DATA)/voices/validation beside $(DATA)/samples 0
set.bach10_top = $(DATA)/bach10 top
set.ssvd = $(DATA)/ssvd/validation
set.karaoke = $(DATA)/karaoke
set.vocadito_notes = $(DATA)/vocadito marked _notesA1
set.arranged = $(DATA)/arranged marked REF
set.arranged_notes = $(DATA)/arranged unmarked REF
set.gtzan = $(DATA)/gtzan
set.beatles = $(DATA)/beatles suffixed .beats
set.beatles_chords = $(DATA)/beatles suffixed .chords

# task.NAME = a task of meltk-eval with flags
task.sung = notes --columns time,end,midi
task.keys = notes --keys --tolerance 0.1

# stage.NAME = a pipeline for meltk-batch, or a peer; meltk/studies/rules.mk has the usual ones
$(foreach p,basic_pitch librosa_beats,$(eval stage.$p = peer $p))
stage.melodia = peer melodia_guessing
stage.vad-paper = vad --paper
stage.vad-ref = vad --segments REF
stage.sep-plca-paper = sep -m plca --paper
stage.desolo = sep --melody REF
stage.desolo-paper = sep --melody REF --paper
stage.desolo-gsmm = sep -m gsmm --melody REF
stage.sep-voice = sep --target voice
stage.sep-net-ref = sep -m net --melody REF
stage.sep-paper = sep --paper
$(foreach m,cqt imm twm,$(eval stage.$m-paper = f0cands -m $m --paper))
$(foreach s,1 2 3 4,$(eval stage.imm-seed$s = f0cands -m imm --seed $s))
$(foreach k,1 8,$(eval stage.imm-K$k = f0cands -m imm --paper --filters $k))
$(foreach r,8 64,$(eval stage.imm-R$r = f0cands -m imm --paper --components $r))
$(foreach i,10 100 300,$(eval stage.imm-I$i = f0cands -m imm --paper --iterations $i))
$(foreach i,8 96,$(eval stage.gsmm-I$i = f0cands -m gsmm --paper --iterations $i))
stage.imm-flat = f0cands -m imm --paper --source flat
stage.track-paper = track --paper
$(foreach s,durrieu2008 durrieu2010 gsmm,$(eval stage.floored-$s = track --system $s --transition floored))
stage.floored-high = track --system durrieu2010 --transition floored --fmax 1100
stage.track-energy = track --voicing energy
stage.track-silence = track --voicing silence
stage.both = track -m dual --format npz
stage.both-all = track -m dual --credit all --format npz
stage.voice = track --target voice
stage.sung-notes = notes --target voice
stage.acf-notes = f0cands -m acf | notes
stage.librosa-beats = beats -m librosa --format beats
stage.multif0-paper = multif0 --paper

# scores.NAME = SET/STAGE/.../TASK for each row of an experiment's table
each = $(foreach set,$1,$(foreach path,$2,$(set)/$(path)/$3))

scores.default = $(call each,adc2004 mirex05,net/viterbi melodia voice,melody) vocadito/net/viterbi/melody
scores.validation = $(call each,arranged mir1k voices_mixed instruments instruments_mixed bach10_top,net/viterbi,melody) \
	$(call each,mir1k voices_mixed instruments_mixed,melodia,melody) instruments_mixed/voice/melody
scores.notes = $(call each,ssvd,notes acf-notes basic_pitch,sung) $(call each,arranged_notes,notes basic_pitch,sung) \
	$(call each,vocadito_notes,notes acf-notes basic_pitch,notes) $(call each,karaoke,sung-notes basic_pitch,keys)
scores.beats = $(call each,gtzan beatles,beats librosa-beats librosa_beats,beats) beatles_chords/chords/chords
scores.separation = $(call each,mir1k,sep-voice sep-net-ref sep-imm,separation)
scores.tachibana = $(call each,mirex05,system-tachibana cqt-paper/track-paper hpss/cqt/viterbi,melody)
scores.tachibana-figures = mirex05/system-tachibana/melody
scores.durrieu2010 = $(call each,adc2004,system-durrieu2010 floored-durrieu2010 floored-high,melody) \
	$(call each,adc2004,imm/viterbi imm/track-energy,melody) \
	$(call each,adc2004,system-gsmm floored-gsmm gsmm/viterbi gsmm/track-silence,melody) \
	$(call each,mirex05,imm/viterbi imm/track-energy gsmm/viterbi gsmm/track-silence,melody)
scores.seeds = $(call each,adc2004,$(addsuffix /viterbi,imm $(addprefix imm-seed,1 2 3 4)),melody)
scores.likelihood = $(call each,adc2004,system-durrieu2010 system-gsmm,candidates)
scores.iterations = $(call each,adc2004,imm-I10/track-paper system-durrieu2010 imm-I100/track-paper \
	imm-I300/track-paper gsmm-I8/track-paper system-gsmm gsmm-I96/track-paper,melody)
scores.chirp = $(call each,adc2004,system-gsmm system-durrieu2010,melody)
scores.sweep = $(call each,adc2004,system-durrieu2010 \
	$(addsuffix /track-paper,imm-K1 imm-K8 imm-R8 imm-R64 imm-flat),melody)
scores.desolo = $(call each,productions_-6dB productions,sep-paper desolo-paper sep-imm,separation) \
	$(call each,mir1k,sep-paper desolo-paper sep-imm desolo desolo-gsmm,separation) \
	$(call each,productions_-6dB productions mir1k,system-durrieu2010,melody)
scores.multif0 = $(call each,bach10,multif0-paper multif0,multipitch)
scores.durrieu2008 = $(call each,adc2004,system-durrieu2008 floored-durrieu2008,melody)
scores.synthetic = vocadito/acf/viterbi/melody
scores.rao-presence = $(call each,mir1k_10dB mirex05,twm-paper twm,candidates)
scores.rao-tracking = $(call each,mir1k_10dB,twm-paper/track-paper system-rao twm/viterbi twm/both,melody) \
	$(call each,mir1k mirex05 adc2004,twm/viterbi twm/both-all twm/both,melody)
scores.rao-steady = $(call each,steady_10dB steady_5dB steady,\
	twm-paper/track-paper system-rao twm/viterbi twm/both,melody)
scores.rao-levels = $(call each,mir1k_10dB mir1k_5dB mir1k mir1k_-5dB,twm-paper/track-paper,melody)
scores.han = $(call each,mirex05,system-han vad/sep-plca/viterbi,melody) \
	$(call each,mirex05,vad-ref/sep-plca-paper/track-paper vad-ref/sep-plca/viterbi,melody)
scores.han-marginals = vocadito/acf/viterbi/melody
scores.han-example = mir1k/net/viterbi/melody
scores.detector = $(call each,mir1k mirex05,vad-paper vad,segments) vocadito/acf/viterbi/melody

# The ablation: every front end with every kind of candidates and every tracker.
SETS = adc2004 mirex05
FRONTS = none hpss sep-imm sep-gsmm sep-plca
CANDIDATES = net cqt imm gsmm twm acf
TRACKERS = viterbi dual
scores.ablation = $(subst /none/,/,$(foreach f,$(FRONTS),$(foreach c,$(CANDIDATES),\
	$(call each,$(SETS),$(addprefix $f/$c/,$(TRACKERS)),melody))))

OURS = default validation notes beats separation
PAPERS = tachibana tachibana-figures durrieu2010 seeds likelihood iterations chirp sweep desolo multif0 \
	durrieu2008 synthetic rao-presence rao-tracking rao-steady rao-levels \
	han han-marginals han-example detector folds

-include experiments/local.mk
include experiments/rules.mk
$(foreach name,$(OURS) $(filter-out folds,$(PAPERS)) ablation,$(eval $(call experiment-rule,$(name))))

sheets-data = folders $(DATA)/arrangements/validation
$(TABLES)/sheets.md: experiments/sheets.py experiments/changes.py $(CODE) $(call watch,sheets-data) | $(call needs,train)
	@mkdir -p $(@D)
	$(PY) -m experiments.sheets $(DATA) $@

$(TABLES)/han-marginals.md: | $(call needs,train)

folds-data = folders $(DATA)/mir1k
$(TABLES)/folds.md: experiments/folds.py experiments/training/vocal.py $(LAY_OUT_FILES) $(TABLE_FILES) \
		$(CODE) $(call watch,folds-data) | $(call needs,detector)
	@mkdir -p $(@D)
	$(PY) -m experiments.folds $(DATA)/mir1k/train $(@D)

karaoke-data = folders $(DATA)/productions $(DATA)/songs
$(TABLES)/karaoke.md: experiments/karaoke.py $(TABLE_FILES) $(CODE) $(call watch,karaoke-data) | $(call needs,base)
	@mkdir -p $(@D)
	$(PY) -m experiments.karaoke $(DATA) $(@D)

words-data = folders $(DATA)/karaoke $(DATA)/jamendo
$(TABLES)/words.md: experiments/words.py $(TABLE_FILES) $(CODE) $(call watch,words-data) | $(call needs,lyrics)
	@mkdir -p $(@D)
	$(PY) -m experiments.words $(DATA) $@

pages-data = folders $(addprefix $(DATA)/,karaoke jamendo beatles songs)
$(TABLES)/pages.md: experiments/pages.py experiments/changes.py $(TABLE_FILES) $(CODE) \
		$(call watch,pages-data) | $(call needs,base)
	@mkdir -p $(@D)
	$(PY) -m experiments.pages $(DATA) $@

$(TABLES)/claims.md: $(PAPERS:%=$(TABLES)/%.md)
	$(PY) -m experiments.tables $(OUT) claims $(PAPERS)

.PHONY: reproduce results sheets karaoke words pages folds claims
karaoke words pages folds claims: %: $(TABLES)/%.md
	@cat $<
sheets: $(TABLES)/sheets.md ## score the written rhythm, the key and the chords on held-out arrangements
	@cat $<
reproduce: $(PAPERS) claims ## all the papers' experiments, on DATA=folder; they are also these targets:
tachibana: ##   Tachibana et al., Table 1
tachibana-figures: ##   Tachibana et al., Figs. 1 and 2
durrieu2010: ##   Durrieu et al. 2010, Table I
seeds: ##   the IMM over five seeds
likelihood: ##   Durrieu et al. 2010, Fig. 5
iterations: ##   Durrieu et al. 2010: the number of iterations
chirp: ##   Durrieu et al. 2010, Fig. 6
sweep: ##   Durrieu et al. 2010: K, R and flat combs
desolo: ##   Durrieu et al. 2010: de-soloing
multif0: ##   Durrieu et al. 2010: multi-F0
durrieu2008: ##   Durrieu et al. 2008, Table 1
synthetic: ##   Durrieu et al. 2008: the second synthetic test
rao-presence: ##   Rao and Rao, Table III
rao-tracking: ##   Rao and Rao, Table IV
rao-steady: ##   Rao and Rao: a voice beside a loud, steady instrument; Fig. 4
rao-levels: ##   Rao and Rao, Fig. 3
han: ##   Han and Chen, Table 1
han-marginals: ##   Han and Chen, Fig. 1
han-example: ##   Han and Chen, Fig. 3
detector: ##   Han and Chen: the voice detector, and autocorrelation on a solo voice
folds: ##   Han and Chen: the detector's cross-validation
claims: ##   one table of the papers' claims, from all of these
default: ## score meltk-track with no flags on the test sets, beside Melodia
validation: ## score it on the sets that choices are made on
notes: ## score the notes, beside basic-pitch
beats: ## score the beats and the chords, beside librosa
separation: ## score the learned mask on MIR-1K, beside de-soloing
karaoke: ## score the stems of studio mixes
words: ## score the timing of the words, and Whisper's draft
pages: ## score the lead sheets of whole songs
ablation: ## score every front end with all candidates and trackers

results: $(patsubst %,$(TABLES)/%.md,claims $(OURS) karaoke words sheets pages $(PAPERS) ablation) ## run all that; writes docs/results.md
	cat experiments/tables/preface.md $^ > docs/results.md
	cp $(TABLES)/*.png docs/
