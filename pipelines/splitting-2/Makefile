# What `make sweep` runs unless told otherwise: the infidelity against the duration.
ifndef KEY
ifndef SEEDS
KEY := time.duration
VALUES ?= 3ms 4ms 5ms 6ms 7ms
endif
endif

# For `make vary` and `make robust`.
SPREAD ?= atoms.number=10% potential.rabi=2%
ROBUST_SET ?= rung.1.goal=6e-4 rung.1.iterations=500

include $(or $(wildcard ../ladder.mk),$(shell bec-check --ladder))
