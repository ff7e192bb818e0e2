# make bench [PARTS='step ladder ...']: see bench/run.py.

BENCH_OBJECTS := $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard bench/*.c))

$(BUILD)/bench/step: $(BENCH_OBJECTS) $$(DEVICE_OBJECTS) $(LIBRARY) $(BUILD)/link-flags
	$(call brief,LD) $(LINK) -o $@ $(filter %.o %.a,$^) -lfftw3_omp $(LIBS) $(DEVICE_LIBS)

.PHONY: bench
bench: all $(BUILD)/bench/step
	$(PYTHON) bench/run.py --build $(BUILD) $(PARTS)
