from ._errors import InputError as InputError
from .physics._beams import Beam as Beam
from .physics._radio import Radio as Radio
