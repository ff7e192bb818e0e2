# What the builder chose. Each choice holds until another is given, so that `make install` installs what was built.

CHOICES := MPI CUDA PORTABLE ARCH CUDA_ARCH NVCC
CHOICES_FILE := $(BUILD)/choices.mk

# Other software leaves these names in the environment (ARCH=x86_64, CUDA=/opt/cuda), so a value from there counts
# only if it has a form that is ours.
FORM_MPI := 0 1
FORM_CUDA := 0 1
FORM_PORTABLE := 0 1
FORM_ARCH := -%
FORM_CUDA_ARCH := sm_% compute_% native all all-major
FORM_NVCC := %nvcc
is_given = $(or $(filter command,$(origin $(1))),$(filter $(FORM_$(1)),$(firstword $($(1)))))
GIVEN := $(foreach name,$(CHOICES),$(if $(call is_given,$(name)),$(name)))

$(foreach name,$(CHOICES),$(eval CHOSEN_$(name) :=))
$(eval $(file <$(CHOICES_FILE)))
# PORTABLE and ARCH answer the same question, so a new answer in either replaces the old one in both.
ifneq ($(filter PORTABLE ARCH,$(GIVEN)),)
CHOSEN_PORTABLE :=
CHOSEN_ARCH :=
endif
$(foreach name,$(GIVEN),$(eval CHOSEN_$(name) := $$($(name))))

# nvcc is remembered by its whole path, since `sudo make install` has another PATH.
ifeq ($(CHOSEN_CUDA),1)
CHOSEN_NVCC := $(or $(shell command -v $(or $(CHOSEN_NVCC),nvcc)),$(CHOSEN_NVCC),nvcc)
endif

$(CHOICES_FILE): FORCE
	@mkdir -p $(@D); text=$$(printf '%s\n' $(foreach name,$(CHOICES),$(call quote,CHOSEN_$(name) := $(CHOSEN_$(name))))); \
	    [ "$$text" = "$$(cat $@ 2>/dev/null)" ] || printf '%s\n' "$$text" >$@
