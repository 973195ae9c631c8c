from kaldi_mdl.cli.main import run

run()
