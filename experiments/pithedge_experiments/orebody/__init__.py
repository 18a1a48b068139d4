"""The orebody stage: any kind of deposit in, one Dataset of blocks out."""

from pithedge_experiments.orebody.build import Orebody, build_orebody

__all__ = ["Orebody", "build_orebody"]
