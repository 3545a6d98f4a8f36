"""What a signature covers, proofs of lies, and whom to believe. No I/O."""
