from ._errors import InputError as InputError
from .physics._beams import Beam as Beam
from .physics._radio import Radio as Radio
from .physics._beams import TwoBitCodebook as TwoBitCodebook
from .physics._bounds import Bounds as Bounds
from .physics._bounds import bounds as bounds
