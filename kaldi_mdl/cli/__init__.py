"""Kaldi's option syntax, logging and exit codes; a thin module a command."""
