# Installs every package that the build, the tests and the figures need, on Debian or Ubuntu.

PACKAGES := gcc make libc6-dev pkg-config libfftw3-dev libhdf5-dev libarpack2-dev libsuperlu-dev \
	liblapack-dev liblapacke-dev libgsl-dev gnuplot-nox fonts-dejavu-core time \
	python3 python3-pytest python3-pytest-xdist python3-numpy python3-scipy python3-h5py python3-xarray python3-h5netcdf
MPI_PACKAGES := libopenmpi-dev openmpi-bin procps
LINT_PACKAGES := $(MPI_PACKAGES) clang clang-format clang-tidy libclang-rt-dev libomp-dev shellcheck python3-venv g++ git
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)

# $(call install_packages,LIST) leaves apt alone if nothing is missing. A package that provides a command
# which is there already, such as gnuplot, is kept.
install_packages = missing=; \
	for package in $(1); do \
	    [ $$package = gnuplot-nox ] && command -v gnuplot >/dev/null && continue; \
	    dpkg-query -W -f='$${Status}' $$package 2>/dev/null | grep -q 'ok installed' || missing="$$missing $$package"; \
	done; \
	[ -z "$$missing" ] || { $(SUDO) apt-get update && \
	    $(SUDO) env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends $$missing; }

.PHONY: setup setup-lint
setup:
	@$(call install_packages,$(PACKAGES) $(if $(filter 1,$(CHOSEN_MPI)),$(MPI_PACKAGES)))

setup-lint: setup
	@$(call install_packages,$(LINT_PACKAGES))

# In `make -j setup demo`, nothing compiles before the packages are there.
AFTER_SETUP := $(filter setup setup-lint,$(MAKECMDGOALS))
