# The Home Assistant component. $(VENV) is the main environment.
VENV ?= .venv
EMS_TOOLS ?= $(HOME)/.cache/ems-core
HA_VENV = $(if $(wildcard $(EMS_TOOLS)/ha-pytest/.provided),$(EMS_TOOLS)/ha-pytest,.tools/ha-pytest)
HA_PYTHON = >=3.14.2,<3.15
HA_LOG = $(VENV)/component-set-up.log
HA_PLUGIN = pytest-homeassistant-custom-component==$(shell sed -n 's/^PYTEST_PLUGIN_VERSION=\([0-9.]*\).*/\1/p' .ci/provide)

.PHONY: component component-test component-check release release-test

component: $(VENV)  ## Build the Home Assistant component into dist/
	PYTHONPATH=integrations $(VENV)/bin/python -m builder dist --repository "$(REPOSITORY)"

release: $(VENV)  ## Build the zip and the wheel, and tag the tree that HACS needs; REMOTE=origin pushes the tag
	PYTHONPATH=integrations $(VENV)/bin/python -m builder.release dist --repository "$(REPOSITORY)" --remote "$(REMOTE)"
	rm -f dist/*.whl
	$(VENV)/bin/python -m uv build -q --wheel --out-dir dist

release-test: $(VENV)  ## Release to a local repository, and let Home Assistant install the requirements; needs .ci/provide
	.ci/released $(abspath $(VENV)) $(EMS_TOOLS)/hass

component-test: $(VENV)  ## Test the component inside Home Assistant's test harness, or say what that lacks
	@$(MAKE) -sq $(HA_VENV)/.provided || echo "Setting up Home Assistant's test harness; the log is $(HA_LOG)"
	@if $(MAKE) -s $(HA_VENV)/.provided >$(HA_LOG) 2>&1; then \
		$(HA_VENV)/bin/pytest -q -n 2 -c tests/integrations/pytest.ini $(or $(COMPONENT_TESTS),tests/integrations); \
	else \
		if $(VENV)/bin/python -m uv python find '$(HA_PYTHON)' >/dev/null 2>&1; \
		then why="Home Assistant's test harness (the component's tests): see $(HA_LOG); it needs the network and a C compiler"; \
		else why="Python 3.14, from 3.14.2 on (the component's tests): $(VENV)/bin/python -m uv python install 3.14"; fi; \
		echo "$$why; or, as root on Debian, .ci/provide" | tee -a $(EMS_SKIPPED); \
		[ -z "$$CI" ] || { cat $(HA_LOG); echo "CI provides every part, so a skip is a failure"; exit 1; }; \
	fi

component-check: component $(HA_VENV)/.provided  ## Type-check the component, and check its requirements' wheels
	MYPYPATH=integrations:.:plugins $(HA_VENV)/bin/mypy --config-file integrations/mypy.ini -p custom_components.ems_core -p builder
	$(VENV)/bin/python integrations/builder/wheels.py dist/hacs/custom_components/ems_core/manifest.json \
		$(HA_VENV) $(wildcard $(EMS_TOOLS)/hass)

# uv downloads that Python if the machine has none, unless UV_PYTHON_DOWNLOADS=never.
.tools/ha-pytest/.provided: pyproject.toml .ci/requirements.py | $(VENV)
	$(VENV)/bin/python -m uv venv -q --clear -p '$(HA_PYTHON)' $(@D)
	$(VENV)/bin/python -m uv pip install -q -p $(@D) $(HA_PLUGIN) homeassistant-stubs mypy types-openpyxl types-PyYAML
	$(@D)/bin/python .ci/requirements.py pytest >$(@D)/requirements.txt
	$(VENV)/bin/python -m uv pip install -q -p $(@D) --compile-bytecode -r $(@D)/requirements.txt \
		-c $(@D)/lib/python3*/site-packages/homeassistant/package_constraints.txt
	touch $@
