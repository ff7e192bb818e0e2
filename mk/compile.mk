# The library and the tools. Whatever asks the compiler or pkg-config is expanded late, after `make setup`.

# $(call once,NAME,COMMAND) is the command's output, kept from the first time that there is any. Make expands a
# variable early if the environment has one of its name, and the packages may not be there yet.
once = $(or $(KEPT_$(1)),$(eval KEPT_$(1) := $$(shell $(2)))$(KEPT_$(1)))

ifeq ($(origin CC),default)
CC := gcc
endif
CFLAGS ?= -O3 -g
WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Wformat=2 -Wstrict-prototypes -Wmissing-prototypes -Wvla -Wundef \
	-Wcast-qual -Wfloat-conversion -Wno-missing-field-initializers -Wno-format-zero-length

ifeq ($(shell uname -m),x86_64)
DEFAULT_TARGET := $(if $(filter 1,$(CHOSEN_PORTABLE)),-march=x86-64-v2,-march=native -mprefer-vector-width=512)
else ifeq ($(shell uname -m),aarch64)
DEFAULT_TARGET := $(if $(filter 1,$(CHOSEN_PORTABLE)),,-mcpu=native)
else
DEFAULT_TARGET :=
endif

# None of these changes a result beyond rounding: NaN and the order of sums are kept.
MATHS := -fno-math-errno -fno-trapping-math -ffp-contract=fast
HDF5_CFLAGS = $(call once,HDF5_CFLAGS,pkg-config --cflags hdf5 | sed 's/-I/-isystem /g')
HDF5_LIBS = $(call once,HDF5_LIBS,pkg-config --libs hdf5)
C_DIALECT = -std=c11 -D_XOPEN_SOURCE=700 -D_DEFAULT_SOURCE -fopenmp -Ilib $(HDF5_CFLAGS)
COMPILE = $(CC) $(C_DIALECT) $(WARNINGS) $(MATHS) $(or $(CHOSEN_ARCH),$(DEFAULT_TARGET)) $(CPPFLAGS) $(CFLAGS)
LIBS = -Wl,--as-needed $(HDF5_LIBS) -lhdf5_hl -lfftw3_threads -lfftw3f_threads -lfftw3 -lfftw3f -larpack -lsuperlu -lgsl -llapacke -llapack -lm
LINK = $(CC) -fopenmp $(CFLAGS) $(LDFLAGS)

SOURCES := $(filter-out lib/backend/cuda/% lib/base/mpi/%,$(wildcard lib/*/*.c lib/*/*/*.c))
BOTH_PRECISIONS := $(addprefix lib/backend/cpu/,stepper.c step_loop.c kinetic.c tile_fft.c)
OBJECTS := $(SOURCES:%.c=$(BUILD)/obj/%.o) $(BOTH_PRECISIONS:%.c=$(BUILD)/obj/%.single.o)
LIBRARY := $(BUILD)/libbecsteer.a
DEVICE_OBJECTS := $(BUILD)/obj/lib/backend/cuda/absent.o
CUDA_LIBS :=
DEVICE_LIBS = $(CUDA_LIBS)
OWN_FLAGS :=

# $(call remember,TEXT) rewrites the target only if the text differs, so that changed flags rebuild.
remember = @mkdir -p $(@D); text=$(call quote,$(1)); [ "$$text" = "$$(cat $@ 2>/dev/null)" ] || echo "$$text" >$@
# Says what is made, in place of the long command, unless V=1.
brief = $(if $(filter 1,$(V)),,@echo '  $(1) $@';) mkdir -p $(@D);

# For clang-tidy and for editors.
.PHONY: print-language
print-language:
	@echo $(C_DIALECT) $(if $(MPI_BINARIES),$(MPI_CFLAGS))

$(BUILD)/flags: FORCE | $(AFTER_SETUP) $(CHOICES_FILE)
	$(call remember,$(COMPILE))

$(BUILD)/link-flags: FORCE | $(AFTER_SETUP)
	$(call remember,$(LINK) $(DEVICE_OBJECTS) $(DEVICE_LIBS))

$(BUILD)/obj/%.o: %.c $(BUILD)/flags
	$(call brief,CC) $(COMPILE) $(OWN_FLAGS) -MMD -MP -c $< -o $@

$(BUILD)/obj/%.single.o: %.c $(BUILD)/flags
	$(call brief,CC) $(COMPILE) $(OWN_FLAGS) -DBEC_SINGLE -MMD -MP -c $< -o $@

$(LIBRARY): $(OBJECTS)
	$(call brief,AR) rm -f $@; $(AR) rcs $@ $^

# $(call tool_objects,NAME) are those of all sources in tools/NAME.
tool_objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard tools/$(1)/*.c))

.SECONDEXPANSION:
$(BUILD)/bin/bec-%: $$(call tool_objects,$$*) $$(DEVICE_OBJECTS) $(LIBRARY) $(BUILD)/link-flags
	$(call brief,LD) $(LINK) -o $@ $(filter %.o %.a,$^) $(LIBS) $(DEVICE_LIBS)

-include $(shell find $(BUILD) -name '*.d' -path '*/obj/*' 2>/dev/null)
