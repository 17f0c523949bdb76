"""Where problems that were pickled by earlier releases look for these classes."""

from pointplace.assays.traces import Chromosome, Traces

__all__ = ["Chromosome", "Traces"]
