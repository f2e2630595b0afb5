# The types of the compiled module, with a file for each of its parts.
from .bufr import *  # noqa: F403
from .gate import *  # noqa: F403
from .levels import *  # noqa: F403
from .netcdf import *  # noqa: F403
from .roex import *  # noqa: F403
from .tables import *  # noqa: F403

__version__: str
RELEASE_BUILD: bool

class Error(ValueError): ...
class DataWarning(UserWarning): ...
