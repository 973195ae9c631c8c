# shellcheck shell=dash
# What the stand-ins decide without starting Python. kaldi_mdl/dropin/handover.py has the rest.

# find_kaldi_program NAME: prints the first NAME on PATH that is not in a folder of stand-ins.
find_kaldi_program() {
  local rest="$PATH:" folder
  while [ -n "$rest" ]; do
    folder=${rest%%:*} rest=${rest#*:}
    [ "${folder:=.}" -ef "${0%/*}" ] && break
  done
  rest=$rest$PATH:
  while [ -n "$rest" ]; do
    folder=${rest%%:*} rest=${rest#*:}
    [ ! -e "${folder:=.}/kaldi-mdl" ] || [ -e "$folder/gmm-copy" ] || continue
    [ ! -x "$folder/$1" ] || { printf %s "$folder/$1" && return; }
  done
  return 1
}

# is_small_table RSPECIFIER KILOBYTES: whether its last word names a file of less than that size.
is_small_table() {
  local file="${1%|}"
  file=${file% } && file=${file##*[ :]}
  case $file in /*) ;; *) file=./$file ;; esac
  [ -f "$file" ] && [ -n "$(find -L "$file" -prune -size "-$2k")" ]
}
