# Ranks, with MPI=1; and the tools that the tests start with mpirun, whatever was chosen.

MPICC := mpicc
MPI_CFLAGS = $(call once,MPI_CFLAGS,$(MPICC) --showme:compile | sed 's/-I/-isystem /g')
MPI_LIBS = $(call once,MPI_LIBS,$(MPICC) --showme:link)
MPI_OBJECT := $(BUILD)/obj/lib/base/mpi/ranks.o
$(MPI_OBJECT): OWN_FLAGS = $(MPI_CFLAGS)

ifeq ($(CHOSEN_MPI)$(filter clean,$(MAKECMDGOALS)),1)
ifeq ($(AFTER_SETUP)$(shell command -v $(MPICC)),)
$(error MPI=1 needs Open MPI: run 'make MPI=1 setup', or load its module; MPI=0 builds without it)
endif
DEVICE_OBJECTS += $(MPI_OBJECT)
DEVICE_LIBS = $(CUDA_LIBS) $(MPI_LIBS)
endif

MPI_BINARIES := $(if $(shell command -v $(MPICC)),$(addprefix $(BUILD)/mpi/bin/bec-,optimize adjoint vary fit check))

$(BUILD)/mpi/bin/bec-%: $$(call tool_objects,$$*) $(MPI_OBJECT) $(BUILD)/obj/lib/backend/cuda/absent.o $(LIBRARY)
	$(call brief,LD) $(LINK) -o $@ $^ $(LIBS) $(MPI_LIBS)

# Ranks over the stand-in for CUDA, to see which GPU each takes.
MPI_BINARIES += $(if $(MPI_BINARIES),$(BUILD)/mpi/standin/bec-adjoint)

$(BUILD)/mpi/standin/bec-%: $$(call tool_objects,$$*) $(MPI_OBJECT) $(STANDIN_OBJECTS) $(LIBRARY)
	$(call brief,LD) $(LINK) -o $@ $^ $(LIBS) $(MPI_LIBS)
