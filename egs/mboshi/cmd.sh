# shellcheck shell=bash
# On a cluster use queue.pl or slurm.pl, as in any Kaldi recipe.
export train_cmd="${train_cmd:-run.pl}"
export decode_cmd="${decode_cmd:-run.pl}"
