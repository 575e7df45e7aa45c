# This release added no key to a community file.
version: 1
site: neighbour.yaml
set: {period: {start: 2026-10-28, end: 2026-10-29}}
houses: {usual: neighbour.yaml}
scenarios: {flat: {per_kwh: 24}}
