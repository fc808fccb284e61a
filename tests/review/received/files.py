"""Small received files for the commands that pass fees on."""

TWO_STAGES = (
    '[[rules]]\nfrom = 2021-01-01\nstage = "trial_1"\n[[rules]]\nfrom = 2021-05-26\nstage = "trial_2"\n'
)


def adjustments(folder, month, day, trade="OLD", refund="27.26"):
    """A ledger's adjustments file, which refunds a seller's whole fee."""
    header = "business_date,ledger,name,role,cuid,other_cuid,transaction_id,isin,currency,exchanged"
    line = f"{day},PTM20,Post,S,PTML,TATI,{trade},CA135087J397,CAD,Y,-{refund},0.00,{refund}"
    path = folder / f"adjustments_PTM20_{month}.csv"
    path.write_text(f"{header},billed_fee,corrected_fee,adjustment\n{line}\n")
    return path
