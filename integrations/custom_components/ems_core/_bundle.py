"""Makes the bundled library importable as `ems_core`. This package is `custom_components.ems_core`, so both can be.

The bundle has its own metadata, so its plugins are found by entry point like those of any installed package.
"""

import sys
from pathlib import Path

if (_LIBRARY := str(Path(__file__).with_name("lib"))) not in sys.path:
    sys.path.insert(0, _LIBRARY)
