include $(or $(wildcard ../ladder.mk),$(shell bec-check --ladder))
