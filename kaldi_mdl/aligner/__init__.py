"""Training inside the Montreal Forced Aligner, which calls Kaldi through kalpy."""
