"""The way to the core for every entry point, with this layer's checks and words."""

from .._binding._core import Driver
from . import _examiner, _messages
from ._settings import checked_settings
from ._watch import Watcher

DRIVER = Driver(checked_settings, _messages, Watcher, _examiner)
solve, run = DRIVER.solve, DRIVER.run
