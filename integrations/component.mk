# The Home Assistant component. $(VENV) is the main environment.
VENV ?= .venv
EMS_TOOLS ?= $(HOME)/.cache/ems-core
HA_VENV = $(if $(wildcard $(EMS_TOOLS)/ha-pytest/.provided),$(EMS_TOOLS)/ha-pytest,$(CURDIR)/.tools/ha-pytest)
HA_PLUGIN = pytest-homeassistant-custom-component==$(shell sed -n 's/^PYTEST_PLUGIN_VERSION=\([0-9.]*\).*/\1/p' .ci/provide)

.PHONY: component component-test component-check

component: $(VENV)  ## Build the Home Assistant component into dist/
	PYTHONPATH=integrations $(VENV)/bin/python -m builder dist --repository "$(REPOSITORY)"

component-test: $(HA_VENV)/.provided  ## Test the component inside Home Assistant's test harness
	$(HA_VENV)/bin/pytest -q -c tests/integrations/pytest.ini tests/integrations

component-check: component $(HA_VENV)/.provided  ## Type-check the component, and check its requirements' wheels
	MYPYPATH=integrations:.:plugins $(HA_VENV)/bin/mypy --config-file integrations/mypy.ini -p custom_components.ems_core -p builder
	$(VENV)/bin/python integrations/builder/wheels.py dist/hacs/custom_components/ems_core/manifest.json \
		$(HA_VENV) $(wildcard $(EMS_TOOLS)/hass)

$(CURDIR)/.tools/ha-pytest/.provided: pyproject.toml .ci/requirements.py | $(VENV)
	@$(VENV)/bin/python -m uv python find '>=3.14.2' >/dev/null 2>&1 || { \
		echo "The component's tests need Python 3.14.2 or newer. Get one with:"; \
		echo "  $(VENV)/bin/python -m uv python install 3.14     (or, as root on Debian: .ci/provide)"; exit 1; }
	$(VENV)/bin/python -m uv venv -q --clear -p '>=3.14.2' $(@D)
	$(VENV)/bin/python -m uv pip install -q -p $(@D) $(HA_PLUGIN) homeassistant-stubs mypy types-openpyxl types-PyYAML
	$(@D)/bin/python .ci/requirements.py pytest >$(@D)/requirements.txt
	$(VENV)/bin/python -m uv pip install -q -p $(@D) --compile-bytecode -r $(@D)/requirements.txt \
		-c $(@D)/lib/python3*/site-packages/homeassistant/package_constraints.txt
	touch $@
