"""The reproduction of the paper lives in `mmw_gym`. Released programs import it from here."""

from mmw_gym import Claim, Reproduction, reproduce

__all__ = ["Claim", "Reproduction", "reproduce"]
