# Optimizes on a problem's rungs, from coarse to fine. A pipeline is a folder with problem.ini and a Makefile that
# includes this file. docs/reference/make-targets.md lists the targets and the variables.

PROBLEM ?= problem.ini
OUT ?= out
NOISE ?= 1e-4

ifeq ($(strip $(OUT)),)
override OUT := out
endif

.DEFAULT_GOAL := all
.PHONY: all control modes verify vary robust shortest paper-way sweep fit export clean FORCE
.DELETE_ON_ERROR:
.SUFFIXES:

# Idle threads soon sleep, so that jobs can share cores under make -j.
export GOMP_SPINCOUNT ?= 20000

# $(call quote,TEXT) is TEXT as one word for the shell.
quote = '$(subst ','\'',$(1))'

# $(call announce,TEXT) says what a stage does, and $(HUSH) hides its command. V=1 shows the command instead, and
# make -s neither.
IS_VERBOSE := $(filter 1,$(V))
IS_SILENT := $(findstring s,$(firstword -$(MAKEFLAGS)))
HUSH := $(if $(IS_VERBOSE),,@)
announce = $(if $(IS_VERBOSE)$(IS_SILENT),,@printf '== %s: %s\n' $(call quote,$@) $(call quote,$(1)))

# ---- Where the tools are

# They are those of the source tree or the installation that this file belongs to, else those on PATH. Its own path
# may have spaces, so it is taken both as the last word of the makefiles and as all but the first.
THIS_FILE := $(call quote,$(lastword $(MAKEFILE_LIST))) $(call quote,$(wordlist 2,99,$(MAKEFILE_LIST)))
BIN_IN_SOURCE := ../build/bin
BIN_INSTALLED := ../../../bin

define find_tools
for file in $(THIS_FILE); do \
    for place in $(BIN_IN_SOURCE) $(BIN_INSTALLED); do \
        folder="$$(dirname "$$file")/$$place"; \
        if [ -x "$$folder/bec-check" ]; then echo "$$folder"; exit; fi; \
    done; \
done; \
command -v bec-check | sed 's|/bec-check$$||'
endef

# $(call script,NAME) runs a script that lies beside this file.
script = sh $(call quote,$(shell for file in $(THIS_FILE); do ls "$$(dirname "$$file")/ladder.mk" 2>/dev/null && break; done | sed 's|ladder.mk$$||')$(1))

ifndef BIN
BIN := $(shell $(find_tools))
endif

# ---- What they are told

BEC = $(call quote,$(BIN))/bec-

SETTINGS = $(foreach setting,$(SET),--set $(call quote,$(setting)))
# A pipeline may add MORE_SETTINGS: options that can use the files listed in NEEDS.
# Every stage gets them, so they give a parameter its starting value, and must not replace the optimized one.
PROBLEM_FLAGS = $(SETTINGS) $(MORE_SETTINGS) $(if $(SET)$(MORE_SETTINGS)$(ROBUST_SET),--keep-parameters)
WHERE = $(if $(DEVICE),--device $(call quote,$(DEVICE))) $(if $(THREADS),--threads $(call quote,$(THREADS)))
COMPUTE = --problem $(call quote,$(PROBLEM)) $(PROBLEM_FLAGS) $(WHERE)
AGAIN = $(MAKE) --no-print-directory -f $(firstword $(MAKEFILE_LIST)) BIN=$(call quote,$(BIN))

ifneq ($(MAKECMDGOALS),clean)
ifeq ($(BIN),)
$(error cannot find bec-check: run make at the top of the source tree, put the tools on PATH, or set BIN)
endif
RUNGS := $(shell $(BEC)check $(call quote,$(PROBLEM)) $(SETTINGS) --rungs)
ifneq ($(.SHELLSTATUS),0)
$(error $(PROBLEM) cannot be used; see the message above)
endif
endif

# ---- The ladder

# Rung 0 is [grid] itself, and its files lie in $(OUT).
folder = $(OUT)$(if $(filter-out 0,$(1)),/rung$(1))
CONTROLS := $(foreach rung,$(RUNGS) 0,$(call folder,$(rung))/control.h5)

all: $(OUT)/control.csv $(OUT)/figure.png $(OUT)/ladder.txt
	@cat $(OUT)/ladder.txt
	@$(BEC)show $(OUT)/trajectory.h5 | grep '^trajectory'
	@$(BEC)compare --confirm $(OUT)/control.h5 $(OUT)/trajectory.h5

control: $(OUT)/control.h5

# A stage is rerun when the parameters that it depends on change, not when the problem file is touched.
# $(call stamp,COMMAND) keeps the command's output in the target, whose time changes only when its content does.
stamp = @mkdir -p $(@D) && text=$$($(1)) && { [ "$$text" = "$$(cat $@ 2>/dev/null)" ] || printf '%s\n' "$$text" >$@; }
stage = $(BEC)check $(call quote,$(PROBLEM)) $(PROBLEM_FLAGS) --stage $(1)

$(OUT)/stages/tools: FORCE
	$(call stamp,cat $(BEC)* | cksum)

$(addprefix $(OUT)/stages/,trajectory modes table): $(OUT)/stages/%: FORCE | $(NEEDS)
	$(call stamp,$(call stage,$*))

$(OUT)/stages/verify: FORCE
	$(call stamp,echo $(call quote,$(NOISE)))

# $(call rung_rules,RUNG,CONTROL OF THE RUNG BEFORE): its states, and its control. Leaves the latter in `before`.
define rung_rules
$(OUT)/stages/states-$(1): FORCE | $$(NEEDS)
	$$(call stamp,$$(call stage,states --rung $(1)))

$(OUT)/stages/control-$(1): FORCE | $$(NEEDS)
	$$(call stamp,$$(call stage,control --rung $(1)) && echo 'start = $(2)')

$(call folder,$(1))/states.h5: $(OUT)/stages/states-$(1) $(OUT)/stages/tools
	@mkdir -p $$(@D)
	$$(call announce,finding the states with bec-groundstate)
	$$(HUSH)$$(RUN) $$(BEC)groundstate $$(call quote,$$(PROBLEM)) --rung $(1) $$(PROBLEM_FLAGS) $$(WHERE) -o $$@

$(call folder,$(1))/control.h5: $(call folder,$(1))/states.h5 $(OUT)/stages/control-$(1) $(2)
	$$(call announce,optimizing the control with bec-optimize)
	$$(HUSH)$$(RUN) $$(RANKS) $$(BEC)optimize $$< $(if $(2),--control $(2)) $(if $(filter $(START),$(2)),--stretch) $$(COMPUTE) -o $$@

before := $(call folder,$(1))/control.h5
endef
# START, a result of any duration, takes the place of the first guess.
before := $(START)
$(foreach rung,$(RUNGS) 0,$(eval $(call rung_rules,$(rung),$(before))))

$(OUT)/control.csv: $(OUT)/control.h5 $(OUT)/stages/table
	$(call announce,writing the control as a table)
	$(HUSH)$(BEC)show $< --problem $(call quote,$(PROBLEM)) $(PROBLEM_FLAGS) --csv control -o $@

$(OUT)/trajectory.h5: $(OUT)/control.h5 $(OUT)/stages/trajectory
	$(call announce,running the control with bec-propagate)
	$(HUSH)$(RUN) $(BEC)propagate $< $(COMPUTE) -o $@

$(OUT)/figure.png: $(OUT)/trajectory.h5 $(BESIDE)
	$(call announce,drawing the run)
	$(HUSH)$(BEC)plot $< $(if $(BESIDE),--beside $(BESIDE)) -o $@

$(OUT)/ladder.txt: $(CONTROLS)
	$(call announce,listing the rungs)
	$(HUSH)$(BEC)show --ladder $^ -o $@

# ---- What is left excited

modes: $(OUT)/modes.png $(OUT)/deviation.png
	@$(BEC)show $(OUT)/modes.h5 | sed -n '/^modes/,$$p'
	@$(BEC)show $(OUT)/deviation.h5 | sed -n '/^deviation/,$$p'

$(OUT)/modes.h5: $(OUT)/states.h5 $(OUT)/stages/modes
	$(call announce,finding the modes with bec-bdg)
	$(HUSH)$(RUN) $(BEC)bdg $< $(COMPUTE) -o $@

$(OUT)/deviation.h5: $(OUT)/trajectory.h5 $(OUT)/modes.h5
	$(call announce,projecting on the modes with bec-extract)
	$(HUSH)$(RUN) $(BEC)extract $< --modes $(OUT)/modes.h5 $(WHERE) -o $@

$(OUT)/modes.png $(OUT)/deviation.png: %.png: %.h5
	$(call announce,drawing the figure)
	$(HUSH)$(BEC)plot $< -o $@

# ---- Checks of the result

# $(call replay,FILE,TITLE,ADVICE). A difference is a verdict, not a failure: bec-compare's status 1 passes.
replay = echo '$(2):' && $(BEC)show $(1) | grep '^trajectory' && \
	{ $(BEC)compare --replay $(OUT)/trajectory.h5 $(1) $(if $(VERIFY_TOLERANCE),--tolerance $(call quote,$(VERIFY_TOLERANCE))) || \
	{ [ $$? -eq 1 ] && verdict=missed && echo '$(3)'; }; }

NOISE_ADVICE := The cloud is unstable to noise, or the grid is too coarse. Try more grid.points. If the difference stays, \
	optimize with grid.symmetry = none and a gentler ramp. But the noise itself adds the square of NOISE: if that is the difference, lower NOISE.
STEP_ADVICE := The time step is too long. Halve grid.step or, where that is left out, lower grid.accuracy; then run make again.

verify: $(OUT)/trajectory.h5 $(OUT)/verify-unfolded.h5 $(OUT)/verify-half-step.h5
	@echo 'as optimized:' && $(BEC)show $< | grep '^trajectory'
	@verdict=passed && \
	$(call replay,$(OUT)/verify-unfolded.h5,unfolded and with noise,$(NOISE_ADVICE)) && \
	$(call replay,$(OUT)/verify-half-step.h5,at half the time step,$(STEP_ADVICE)) && \
	echo "verify: $$verdict"

$(OUT)/verify-unfolded.h5: $(OUT)/control.h5 $(OUT)/stages/trajectory $(OUT)/stages/verify
	$(call announce,running unfolded and with noise)
	$(HUSH)$(RUN) $(BEC)propagate $< $(COMPUTE) --set grid.symmetry=none --noise $(call quote,$(NOISE)) --no-guess -o $@

$(OUT)/verify-half-step.h5: $(OUT)/control.h5 $(OUT)/stages/trajectory
	$(call announce,running at half the time step)
	$(HUSH)$(RUN) $(BEC)propagate $< $(COMPUTE) --substeps 2 --no-guess -o $@

paper-way:
	+@$(AGAIN) OUT=$(OUT)-cg SET=$(call quote,$(SET) optimize.method=cg optimize.cost=infidelity)

# ---- The lab's scatter

# The finest rung is exact enough for the uncertain ranges, and saves most of its many runs' time. SPREAD adds to [uncertainty].
# Its runs end before the hold.
VARY_RUNG ?= $(or $(lastword $(RUNGS)),0)
VARY_FLAGS = --rung $(VARY_RUNG) --set time.hold= --set time.snapshots= \
	$(foreach setting,$(SPREAD),--set $(call quote,uncertainty.$(setting)))

vary: $(OUT)/variation.png
	@$(BEC)show $(OUT)/variation.h5 | grep '^variation'

$(OUT)/stages/variation: FORCE | $(NEEDS)
	$(call stamp,$(call stage,control $(VARY_FLAGS)))

$(OUT)/variation.h5 $(OUT)/robust/variation.h5: %variation.h5: %control.h5 $(OUT)/stages/variation
	$(call announce,running across the uncertain ranges with bec-vary)
	$(HUSH)$(RUN) $(RANKS) $(BEC)vary $(call quote,$(PROBLEM)) --control $< $(PROBLEM_FLAGS) $(VARY_FLAGS) $(WHERE) -o $@

$(OUT)/variation.png $(OUT)/robust/variation.png: %.png: %.h5
	$(call announce,drawing the figure)
	$(HUSH)$(BEC)plot $< -o $@

# From the first rung's control to one that holds over SPREAD. A finer grid has little to add to so large an infidelity,
# so the ensemble stays on that rung, and the result is validated as by `vary`.
FIRST_RUNG := $(firstword $(RUNGS) 0)
ROBUST := $(OUT)/robust
ROBUST_FLAGS = --rung $(FIRST_RUNG) $(foreach setting,$(addprefix uncertainty.,$(SPREAD)) $(ROBUST_SET),--set $(call quote,$(setting)))

robust: $(ROBUST)/control.csv $(ROBUST)/variation.png
	@$(BEC)show $(ROBUST)/variation.h5 | grep '^variation'
	@$(BEC)compare --confirm $(ROBUST)/control.h5 $(ROBUST)/variation.h5

$(OUT)/stages/robust: FORCE | $(NEEDS)
	$(call stamp,$(call stage,control $(ROBUST_FLAGS)))

$(ROBUST)/control.h5: $(call folder,$(FIRST_RUNG))/control.h5 $(OUT)/stages/robust
	@mkdir -p $(@D)
	$(call announce,optimizing across the uncertain ranges with bec-optimize)
	$(HUSH)$(RUN) $(RANKS) $(BEC)optimize $< $(COMPUTE) $(ROBUST_FLAGS) -o $@

$(ROBUST)/control.csv: $(ROBUST)/control.h5 $(OUT)/stages/table
	$(call announce,writing the control as a table)
	$(HUSH)$(BEC)show $< --problem $(call quote,$(PROBLEM)) $(PROBLEM_FLAGS) $(ROBUST_FLAGS) --csv control -o $@

# ---- From measured shots to an instrument

# The stamp has the checksums of the tables, and of every file that one of their cells names as a control.
DATA_FILES = $(foreach table,$(DATA),$(call quote,$(table)))
define data_checksums
for table in $(DATA_FILES); do \
    cksum "$$table" || exit; \
    tr -d '"\r' <"$$table" | tr ',;\t|' '\n' | sed -n 's/^ *//; s/ *$$//; /[[:alpha:]]/p' | sort -u | \
    (cd "$$(dirname "$$table")" && while read -r cell; do [ ! -f "$$cell" ] || cksum "./$$cell" 2>/dev/null || cksum "$$cell"; done); \
done
endef

fit: $(OUT)/fit.png $(OUT)/fitted.ini
	@$(BEC)show $(OUT)/fit.h5 | grep '^fit'

$(OUT)/stages/fit: FORCE | $(NEEDS)
	$(if $(DATA),,$(error make fit needs the shots: give their table as DATA=shots.csv))
	$(call stamp,$(call stage,fit) && $(data_checksums))

$(OUT)/fit.h5: $(OUT)/stages/fit $(OUT)/stages/tools
	$(call announce,fitting the shots with bec-fit)
	$(HUSH)$(RUN) $(RANKS) $(BEC)fit $(call quote,$(PROBLEM)) $(PROBLEM_FLAGS) $(WHERE) $(addprefix --data=,$(DATA_FILES)) -o $@

$(OUT)/fit.png: $(OUT)/fit.h5
	$(call announce,drawing the figure)
	$(HUSH)$(BEC)plot $< -o $@

$(OUT)/fitted.ini: $(OUT)/fit.h5
	$(call announce,writing the fitted problem)
	$(HUSH)$(BEC)show $< --problem-text -o $@

FORMAT ?= csv
EXPORTED := $(OUT)/export.$(or $(filter $(FORMAT),csv),$(word 2,$(subst :, ,$(filter $(FORMAT):%,cicero:txt labscript:py keysight:arb rigol:rigol.csv))),csv)
EXPORT_FLAGS = --channel $(call quote,$(CHANNEL)) --rate $(call quote,$(RATE)) --format $(call quote,$(FORMAT)) \
	$(if $(BITS),--bits $(call quote,$(BITS))) $(if $(RANGE),--range=$(call quote,$(RANGE)))

export: $(EXPORTED)
	@$(BEC)show $(OUT)/export.h5 | grep '^trajectory'

$(OUT)/stages/export: FORCE | $(NEEDS)
	$(if $(and $(CHANNEL),$(RATE)),,$(error make export needs the instrument: give CHANNEL='volts = 2.5*a' and RATE='100 kHz'))
	$(call stamp,$(call stage,table) && printf '%s\n' $(EXPORT_FLAGS))

$(EXPORTED): $(OUT)/control.h5 $(OUT)/stages/export $(OUT)/stages/trajectory
	$(call announce,writing the instrument's file with bec-export)
	$(HUSH)$(RUN) $(BEC)export $< $(COMPUTE) $(EXPORT_FLAGS) --replay $(OUT)/export.h5 -o $@

# ---- The shortest duration

# The search runs on the first rung. Its last good control is then optimized on all rungs.
SHORTEST := $(OUT)/shortest

$(OUT)/stages/shortest: FORCE | $(NEEDS)
	$(call stamp,$(call stage,control --rung $(FIRST_RUNG)) && $(call stage,control) && echo $(call quote,start = $(START)))

# The tries of an interrupted search stand for as long as the problem and the tools do.
$(OUT)/stages/tries: $(OUT)/stages/shortest $(OUT)/stages/tools $(START)
	@rm -f $(SHORTEST)/try-*.h5 $(SHORTEST)/round-*.h5* $(SHORTEST)/good.h5 $(SHORTEST)/duration
	@touch $@

$(SHORTEST)/duration: $(OUT)/stages/tries
	$(call announce,searching for the shortest duration)
	$(HUSH)BEC=$(BEC) RUN=$(call quote,$(RUN) $(RANKS)) START=$(call quote,$(START)) $(call script,shortest.sh) $(SHORTEST) $(FIRST_RUNG) \
	    $(call quote,$(PROBLEM)) $(PROBLEM_FLAGS) $(WHERE)

$(OUT)/shortest.csv: $(SHORTEST)/duration
	@$(BEC)show --sweep time.duration $(SHORTEST)/try-*.h5 -o $@

$(OUT)/shortest.png: $(SHORTEST)/duration
	@$(BEC)plot --sweep time.duration $(SHORTEST)/try-*.h5 -o $@

shortest: $(OUT)/shortest.csv $(OUT)/shortest.png
	+@$(AGAIN) OUT=$(SHORTEST) START=$(SHORTEST)/good.h5 SET=$(call quote,$(SET))" time.duration=$$(cat $(SHORTEST)/duration)"
	@cat $<
	@$(BEC)compare --goal $(SHORTEST)/control.h5 $(SHORTEST)/trajectory.h5
	@echo "the shortest duration that reaches the goal is $$(cat $(SHORTEST)/duration); its control is $(SHORTEST)/control.csv"

# ---- Sweeps

# A sweep is one pipeline for each of the VALUES of KEY and each of the SEEDS, up to SWEEP_RUNG.
ifneq ($(filter sweep $(OUT)/sweep%,$(MAKECMDGOALS)),)
SWEEP_BY_KEY := $(and $(KEY),$(VALUES))
SWEEP_BY_SEEDS_ALONE := $(if $(KEY)$(VALUES),,$(SEEDS))
ifeq ($(SWEEP_BY_KEY)$(SWEEP_BY_SEEDS_ALONE),)
$(error a sweep needs KEY and VALUES, or SEEDS, or all three: make sweep KEY=time.duration VALUES='4ms 6ms' SEEDS='1 2')
endif

# A run's folder is named for its settings, and made unique by their checksum.
readable = $(shell printf %s $(call quote,$(1)) | tr -c 'A-Za-z0-9.+-' _ | cut -c -60)
checksum = $(firstword $(shell printf %s $(call quote,$(1)) | cksum))
run_name = $(call readable,$(1))-$(call checksum,$(1))

SWEEP_FILE := $(if $(filter-out 0,$(SWEEP_RUNG)),rung$(SWEEP_RUNG)/)control.h5
SWEEP_RUNS :=

# Adds the run for `value` and `seed`, which the loops below set, to SWEEP_RUNS. An empty list is passed once, as "-".
define sweep_rule
settings := $$(strip $$(if $$(KEY),$$(KEY)=$$(value)) $$(if $$(SEEDS),optimize.seed=$$(seed)))
run := $$(OUT)/sweep/$$(call run_name,$$(settings))
SWEEP_RUNS += $$(run)/$$(SWEEP_FILE)
$$(run)/$$(SWEEP_FILE): RUN_SETTINGS := $$(settings)
endef
$(foreach value,$(or $(VALUES),-),$(foreach seed,$(or $(SEEDS),-),$(eval $(sweep_rule))))

# Side by side on one machine, runs are quickest with a thread each.
SWEEP_THREADS = $(if $(RUN)$(THREADS),,$(if $(filter -j%,$(MAKEFLAGS)),THREADS=1))

$(sort $(SWEEP_RUNS)): %/$(SWEEP_FILE): FORCE
	+@$(AGAIN) OUT=$* SET=$(call quote,$(SET) $(RUN_SETTINGS)) $(SWEEP_THREADS) $@

$(OUT)/stages/sweep: FORCE
	$(call stamp,echo $(SWEEP_RUNS))

$(OUT)/sweep.csv: $(SWEEP_RUNS) $(OUT)/stages/sweep
	@$(BEC)show --sweep $(call quote,$(or $(KEY),optimize.seed)) $(SWEEP_RUNS) -o $@

$(OUT)/sweep.png: $(SWEEP_RUNS) $(OUT)/stages/sweep
	@$(BEC)plot --sweep $(call quote,$(or $(KEY),optimize.seed)) $(SWEEP_RUNS) -o $@

sweep: $(OUT)/sweep.csv $(OUT)/sweep.png
	@cat $<
endif

# A pipeline may list in ALSO_CLEAN the files that its own rules write.
clean:
	@$(if $(ALSO_CLEAN),rm -f -- $(foreach file,$(ALSO_CLEAN),$(call quote,$(file))))
	@$(call script,clean.sh) $(call quote,$(OUT)) $(call quote,$(OUT)-cg)
