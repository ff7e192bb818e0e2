# Runs every example, the paper's with their modes, plays each across its spread, and gathers the figures and the table of results in out/.
PIPELINES := harmonic toroidal splitting-1 splitting-2 splitting-1d shake-up dipole-trap transport collimation shake-1d feshbach droplet
VARIED := $(filter-out splitting-1d collimation,$(PIPELINES))

.PHONY: all harmonic-lbfgs $(PIPELINES)
.DELETE_ON_ERROR:

all: $(PIPELINES) harmonic-lbfgs
	@mkdir -p out
	@for name in $(PIPELINES); do cp $$name/out/figure.png out/$$name.png || exit; done
	@cp splitting-1/out/modes.png splitting-1/out/deviation.png out
	@sh results.sh >out/results.md.part && mv out/results.md.part out/results.md
	@cat out/results.md

$(PIPELINES):
	+$(MAKE) -C $@ all $(if $(filter harmonic toroidal splitting-%,$@),modes) \
	    $(if $(filter $(VARIED),$@),vary VARY_RUNG='$$(FIRST_RUNG)')

harmonic-lbfgs:
	+$(MAKE) -C harmonic lbfgs
