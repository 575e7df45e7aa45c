"""Builds the Home Assistant component: `python -m builder`, from `integrations/`."""
