# make            builds build/bin/bec-*
# make CUDA=1     adds the GPU back end
# make PORTABLE=1 builds for any CPU of this architecture, not just this one
# make MPI=1      lets mpirun and srun share the members of an ensemble
# Each is remembered, until it is set to 0.
# make setup | demo | test | bench | paper | install | uninstall | dist | fuzz | clean

# Not from the environment, where conda and others put a BUILD of their own.
BUILD := build
TOOLS := $(notdir $(wildcard tools/*))
BINARIES := $(TOOLS:%=$(BUILD)/bin/bec-%)

.PHONY: all clean demo paper FORCE
.DELETE_ON_ERROR:
.SECONDARY:
all: $(BINARIES)

quote = '$(subst ','\'',$(1))'

include mk/choices.mk
include mk/setup.mk
include mk/compile.mk
include mk/cuda.mk
include mk/mpi.mk
include mk/test.mk
include mk/bench.mk
include mk/install.mk

# Builds on all cores, unless make was given its own number of jobs.
ON_ALL_CORES = $(MAKE) --no-print-directory $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))

demo: | $(AFTER_SETUP)
	+@$(ON_ALL_CORES) all
	$(MAKE) -C pipelines/harmonic BIN='$(abspath $(BUILD))/bin'

paper: all
	$(MAKE) -C pipelines BIN='$(abspath $(BUILD))/bin'

clean:
	rm -rf $(BUILD)
