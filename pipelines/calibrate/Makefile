# For `make fit` and `make export`. The shots are simulated.
DATA ?= shots.csv
CHANNEL ?= volts = 5*a
RATE ?= 100 kHz
BITS ?= 16
RANGE ?= -10,10

include $(or $(wildcard ../ladder.mk),$(shell bec-check --ladder))
