"""The commands that users run, and that recipes run under Kaldi's names. One module each."""
