"""Measurements of Offblock beside its peers. Not installed with the package; run from a checkout."""
