"""Standing in for the programs of Kaldi: handing a call over, and doing the work of its pipes."""
