"""The families of weights: all physics that tells one kind of Pythia's draws from another.

`interface` says what a family answers, and `registry` is how all other code reaches them. Each has
its package here. docs/architecture.md shows how to add one.
"""

from lundweights.families.flavour.family import FlavourFamily
from lundweights.families.pt.family import PtFamily
from lundweights.families.registry import register
from lundweights.families.string_model import StringModel
from lundweights.families.underlying.family import UnderlyingFamily
from lundweights.families.underlying.series import InteractionModel
from lundweights.families.z.family import LundFamily
from lundweights.families.z.peterson import PetersonFamily

register(PetersonFamily(StringModel))
register(LundFamily(StringModel))
register(PtFamily(StringModel))
register(FlavourFamily(StringModel))
register(UnderlyingFamily(InteractionModel))
