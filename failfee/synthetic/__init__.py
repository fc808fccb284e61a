"""The seeded synthetic market behind the demo and the samples."""

from failfee.synthetic.files import write_market

__all__ = ["write_market"]
