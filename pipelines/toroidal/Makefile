# For `make vary` and `make robust`.
SPREAD ?= atoms.number=10% potential.waist=2%
ROBUST_SET ?= rung.1.goal=4e-5 rung.1.iterations=400

include $(or $(wildcard ../ladder.mk),$(shell bec-check --ladder))
