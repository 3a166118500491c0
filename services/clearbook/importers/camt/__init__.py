"""ISO 20022 camt.054: a bank's notifications of debits and credits on the house's accounts."""
