# SPDX-License-Identifier: GPL-2.0-only
# The report's page, made into one file and built into the tool.

$(BUILD)/report.html: $(wildcard $(addprefix userspace/report/*.,html css js awk))
	@mkdir -p $(@D)
	$(call quiet,HTML)(cd userspace/report && awk -f inline.awk index.html) >$@

$(BUILD)/userspace/output/html.o: $(BUILD)/report.html
# With LTO the assembler would run at the link, and not be told where the page is.
$(BUILD)/userspace/output/html.o: OWN_FLAGS := -Wa,-I$(BUILD) -fno-lto
