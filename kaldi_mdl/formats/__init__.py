"""One module a Kaldi format, on one token layer and one stream opener."""
