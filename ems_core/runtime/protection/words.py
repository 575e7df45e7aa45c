"""The reasons and alerts of protection."""

from ems_core.text import Text

UNDER_LIMIT = Text("to keep import under its limit of {limit:.3g} kW")
UNDER_CAP = Text("to keep import within its limit")
UNDER_INVERTER = Text("to keep within the inverter's {limit:.3g} kW")
BLIND = Text("as the grid's meter gives no fresh value")
STOPPED = Text("Stopped, {why}.")
SLOWED = Text("Charging at no more than {kw:.1f} kW, {why}.")
DISCHARGING = Text("Discharging at {kw:.1f} kW, {why}.")
COVERING = Text("Powering the home by itself, {why}.")

BACKUP = Text("Left to its own control, to back up the site in the outage.")
OUTAGE = Text("Off until the grid is back, or there is power to spare.")
UNSEEN = Text("On, as its temperature is not known.")
WARM = Text("On: at {celsius:.1f} °C it has to cool to keep its limit of {limit:g} °C.")
RESTED = Text("On: it had been off for {hours:.1f} h, which is its longest rest.")
RUNNING = Text("On until the compressor's least run is over.")
RESTING = Text("Off until the compressor's least rest is over.")

OVER = Text("import is {kw:.1f} kW, over its limit of {limit:.3g} kW. Switch something off.")
PHASE_OVER = Text("phase {phase} carries {share:.0%} of its fuse's rating. Switch something off.")
INVERTER_OVER = Text("the inverter is giving {kw:.1f} kW, over its {limit:.3g} kW. Switch something off.")
METER_LOST = Text(
    "the grid's meter gives no fresh value, so the limit of {limit:.3g} kW cannot be watched and charging is held back."
    " If the meter is only slow, raise `meter_timeout`."
)
TOO_WARM = Text("it is at {celsius:.1f} °C, over its limit of {limit:g} °C. Check its door and its power.")
LAST_TOO_WARM = Text(
    "it was at {celsius:.1f} °C, over its limit of {limit:g} °C, and now cannot be read. Check it and its thermometer."
)
STUCK_OFF = Text("it is off, and commands are not reaching it. Switch it on by hand.")
STUCK_ON = Text("it cannot be stopped, and may drain the batteries in this outage. Switch it off by hand.")
