"""The seeded synthetic market and custodian behind the demo and the samples."""

from failfee.synthetic.files import write_market
from failfee.synthetic.received import write_participant

__all__ = ["write_market", "write_participant"]
