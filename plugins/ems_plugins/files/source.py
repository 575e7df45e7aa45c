"""The `csv` source."""

from ems_core import Series, SeriesRequest, SitePath, Source, read_table


class CsvSource(Source):
    """One column of a table."""

    kind = "csv"
    path: SitePath
    """The file."""
    column: str
    """The heading of the values."""
    unit: str | None = None
    """The unit of the values."""

    async def read(self, request: SeriesRequest) -> Series:
        return read_table(self.path).series(self.column, zone=request.zone, unit=self.unit, currency=request.currency)
