"""The register: breaks, sign-offs and claims, kept in a home's store.

model, state    what the register holds, and how it is read from the hash chain and added to
runs            a result of `validate` or `reconcile`, as the register keeps it
identity        which known break a finding is, and the IDs of new ones
tracking        opening and clearing breaks, with adjustments for those that a later file mends
breaks          listing and updating, with workbook and query for the files
signoff, claims the month's sign-off, and the claims made
"""
