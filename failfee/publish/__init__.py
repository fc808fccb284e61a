"""The files under out/: their layouts, netting and atomic writes."""
