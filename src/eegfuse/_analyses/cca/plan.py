"""The plan of `cca`: fusion by canonical correlation."""

from ..fusion.plan import OnFeatures


class Cca(OnFeatures):
    name = "cca"
