"""Signatures on messages, proofs of lies, and whom to believe. Nothing here does I/O."""
