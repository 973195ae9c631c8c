# shellcheck shell=bash
# shellcheck disable=SC2034  # as in Kaldi, options are run.sh's variables
# The functions and the options that every run.sh has.
recipe=$(cd "$(dirname "$0")" && pwd)
common=$(cd "$recipe/../common" && pwd)
# shellcheck source=egs/common/functions.sh
. "$common/functions.sh"
# shellcheck source=egs/common/work_folder.sh
. "$common/work_folder.sh"

work=work systems=stock,smooth last_model=tri1 stage=0 nj=4 runs=1 every=1 test_every=1 decode_timeout=7200
schedule='' # if not given: as the work folder was made, or else kaldi
