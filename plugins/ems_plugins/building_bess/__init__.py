"""A building's battery, after Matsunami (2023): controllers, fits to logs, and sizing."""

from ems_core import hookimpl


@hookimpl
def ems_controllers() -> list[type]:
    from ems_plugins.building_bess.leveling import LoadLeveling
    from ems_plugins.building_bess.peak_cut import PeakCut

    return [PeakCut, LoadLeveling]


@hookimpl
def ems_commands() -> list[type]:
    from ems_plugins.building_bess.fitting.commands import FitBattery, FitPv
    from ems_plugins.building_bess.sizing.command import Size
    from ems_plugins.building_bess.study_command import StudyBuilding

    return [FitBattery, FitPv, Size, StudyBuilding]
