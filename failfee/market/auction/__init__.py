"""The Bank of Canada's Standard Terms for auctions.

"Section" cites the terms themselves, and "Schedule" their Schedule A, the terms of participation.
"""
