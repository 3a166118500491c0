"""The house's side of evidence: it works out commitments, heads, bundles and proofs."""
