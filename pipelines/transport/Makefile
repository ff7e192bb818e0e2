# For `make vary` and `make robust`.
SPREAD ?= atoms.number=10% potential.V=2%

include $(or $(wildcard ../ladder.mk),$(shell bec-check --ladder))
