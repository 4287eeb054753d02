"""What a plugin sees: hooks, base classes, knowledge and beams."""

import time

LOADED_AT = time.time()
"""No plugin class is older, so a file unchanged since then is the code that is in memory."""
