# For `make vary` and `make robust`.
SPREAD ?= atoms.number=10% potential.tight=2%

include $(or $(wildcard ../ladder.mk),$(shell bec-check --ladder))

# The same ladder with L-BFGS, which gets further, into its own folder.
.PHONY: lbfgs
lbfgs:
	+@$(AGAIN) OUT=$(OUT)-lbfgs SET=$(call quote,rung.1.goal=2e-7 rung.2.goal=1e-6 $(SET) optimize.method=lbfgs)
